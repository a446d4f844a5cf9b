"""What all cells share is learnt at some and used at the others."""

import numpy as np
import pytest

from reconstruction import FusedObserver, observe
from reconstruction.fused.neighbourhoods import lay_out
from reconstruction.fused.pooled_regression import PooledRegression
from reconstruction.fused.road_state import RoadState
from reconstruction.fused.settings import FusedSettings
from reconstruction.observers import SlotBatch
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


def test_the_coefficients_are_those_within_cells_whatever_the_stations_own_offsets():
    random, day = np.random.default_rng(0), readings({"c0": [1000] * SLOTS}, minutes=5)
    layout = lay_out(ROAD, ROAD.positions(SENSORS), SlotBatch.recorded(ROAD, day, None), None)
    road = RoadState(np.full((SLOTS, len(ROAD), 2), 4.0), np.zeros((SLOTS, len(ROAD))))
    # Between cells the predictor goes with the offsets, the other way from how it acts within each.
    offsets = random.normal(0, 0.2, len(ROAD))
    predictor = random.normal(-5 * offsets, 1, (SLOTS, len(ROAD))).astype(np.float32)
    residuals = np.stack([0.05 * predictor + offsets] * 2, axis=-1)
    pooled = PooledRegression(layout, road, predictor[None], residuals, slot_hours=1 / 12, scale=10.0)
    change = pooled(road, predictor[None]).logs - road.logs
    assert change[..., 1] / predictor == pytest.approx(0.05, rel=0.1)
