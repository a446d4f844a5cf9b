"""What all cells share is learnt at some and used at the others."""

import numpy as np
import pytest

from reconstruction import FusedObserver, observe
from reconstruction.fused.settings import FusedSettings
from tests.reconstruction.small_roads import line, readings

ROAD, SLOTS = line(61), 600
SENSORS, UNSEEN = ROAD.cells[::4], np.arange(6, 56, 4)
SURVEYED = ROAD.cells[~np.isin(np.arange(len(ROAD)), UNSEEN)]


def error_at_unseen_cells(flow, **settings):
    """Learn from the first half of the `flow`, slots by cells, on all but the unseen; replay the second."""
    days = readings(
        *(dict(zip(ROAD.cells, values.T, strict=True)) for values in (flow, flow / 80)), minutes=5
    )
    history, day = days.at(slice(SLOTS // 2)).on(SURVEYED), days.at(slice(SLOTS // 2, None))
    observer = FusedObserver(
        ROAD, SENSORS, slot_hours=1 / 12, history=history, settings=FusedSettings(**settings)
    )
    return np.abs(observe(observer, day).flow_vph - day.flow_vph)[:, UNSEEN].mean()


@pytest.mark.parametrize("shift", [0, 3], ids=["behind", "ahead"])
def test_cells_that_were_never_counted_follow_the_sensor_on_the_side_that_the_others_do(shift):
    at_sensors = np.random.default_rng(0).normal(1200, 150, (SLOTS, len(SENSORS)))
    flow = at_sensors[:, (np.arange(len(ROAD)) + shift) // 4]
    assert error_at_unseen_cells(flow) < 0.6 * error_at_unseen_cells(flow, pooled_scale=0)


def test_the_surveyed_stations_own_offsets_are_not_passed_on():
    flow = np.random.default_rng(0).normal(1200, 10, (SLOTS, len(ROAD)))
    flow[:, 1::2] *= 0.7
    # The noise alone is 8 veh/h on average, and the offsets are 360.
    assert error_at_unseen_cells(flow) < 15
