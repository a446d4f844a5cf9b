"""Tell occupancy in percent from occupancy as a fraction, without reading ahead."""

import numpy as np

from roadnet.arrays import Flags, Floats

DECIDING_READINGS = 15
# The two readings of one number imply speeds a hundred times apart: under this, or over 400 km/h.
CRAWL_KMH = 4.0


def is_percent(occupancy: Floats, flow_vph_a_lane: Floats, vehicle_length_km: float) -> Flags:
    """For each reading, times by sensors, what most of its sensor's first readings so far say."""
    moving = (flow_vph_a_lane > 0) & (occupancy > 0)
    crawling = moving & (flow_vph_a_lane * vehicle_length_km < CRAWL_KMH * occupancy)
    votes = np.where((occupancy > 1) | crawling, 1, -moving.astype(np.int8))
    votes[(occupancy > 100) | (np.cumsum(votes != 0, axis=0) > DECIDING_READINGS)] = 0
    return np.cumsum(votes, axis=0) > 0
