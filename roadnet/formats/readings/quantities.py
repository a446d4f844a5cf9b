"""Flow and density from counts, occupancy or speed. No guess of a unit reads ahead."""

import numpy as np

from roadnet.errors import counted
from roadnet.formats.readings.sheet import Sheet
from roadnet.support.arrays import Flags, Floats

DECIDING_READINGS = 15
# The two readings of one number imply speeds a hundred times apart: under this, or over 400 km/h.
CRAWL_KMH = 4.0


def flow_and_density(
    sheet: Sheet, lanes: np.ndarray, slot: int, vehicle_length_m: float, notes: list[str]
) -> tuple[Floats, Floats]:
    """Both as times by sensors, each from the most direct measure that a reading has."""
    values, length_km = sheet.values, vehicle_length_m / 1000
    flow, density = (
        values.get(name, np.full(sheet.explained.shape, np.nan)) for name in ("flow_vph", "density_vpkm")
    )
    if "count" in values:
        flow = np.where(np.isnan(flow), values["count"] * (3600 / slot), flow)
    occupancy = values.get("occupancy")
    if (raw := values.get("raw_occupancy")) is not None:
        percent = _is_percent(raw, flow / lanes, length_km)
        guessed = np.where(percent, raw / 100, raw)
        occupancy = guessed if occupancy is None else np.where(np.isnan(occupancy), guessed, occupancy)
        notes.append(_occupancy_note(percent[-1][(raw > 0).any(axis=0)]))
    if occupancy is not None:
        # Infinity leaves a share above the whole for the health check to list.
        derived = np.where(occupancy > 1, np.inf, occupancy * lanes / length_km)
        density = np.where(np.isnan(density), derived, density)
        notes.append(f"Density is occupancy over a vehicle length of {vehicle_length_m:g} m.")
    elif "density_vpkm" not in values and (speed := values.get("speed_kmh")) is not None:
        density = flow / np.where((speed > 0) & (flow >= 0), speed, np.nan)
        notes.append("Density is flow over the detectors' own speed.")
    return flow, density


def _occupancy_note(percent: np.ndarray) -> str:
    if percent.any() and not percent.all():
        reading = f"percent on {counted(int(percent.sum()), 'sensor')} and as a fraction on the others"
    else:
        reading = "percent" if percent.any() else "a fraction"
    return f"Occupancy is read as {reading}. To say which, call it occupancy_pct or occupancy_fraction."


def _is_percent(occupancy: Floats, flow_vph_a_lane: Floats, vehicle_length_km: float) -> Flags:
    """For each reading, times by sensors, what most of its sensor's first readings so far say."""
    moving = (flow_vph_a_lane > 0) & (occupancy > 0)
    crawling = moving & (flow_vph_a_lane * vehicle_length_km < CRAWL_KMH * occupancy)
    votes = np.where((occupancy > 1) | crawling, 1, -moving.astype(np.int8))
    votes[(occupancy > 100) | (np.cumsum(votes != 0, axis=0) > DECIDING_READINGS)] = 0
    return np.cumsum(votes, axis=0) > 0
