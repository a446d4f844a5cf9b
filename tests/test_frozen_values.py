"""Caches share our models and results, so nobody may be able to write to their arrays."""

import dataclasses
import pickle
from functools import cached_property
from importlib import import_module

import numpy as np
import pytest
from scipy.sparse import issparse

from flowmodel import flow_model, with_likely_traffic
from loopwise import (
    Constraints,
    History,
    PlaceRequest,
    Project,
    ReplaySettings,
    Settings,
    assess_sensors,
    place,
    replay,
    simulated_day,
)
from reconstruction import Slot, SlotEstimate
from roadnet import load_example
from roadnet.support.arrays import ReadOnlyArrays

PACKAGES = [
    "roadnet",
    "flowmodel",
    "placement",
    "reconstruction",
    "reconstruction.simulation",
    "loopwise",
]
PUBLIC = {
    getattr(module, name)
    for module in map(import_module, PACKAGES)
    for name in module.__all__
    if dataclasses.is_dataclass(getattr(module, name))
}
# Made for one slot of a live feed and never cached, these are not worth a copy each.
PASSING = {Slot, SlotEstimate}


def writable(value, path):
    """The paths to writable arrays, through public fields and cached properties."""
    if issparse(value):
        value = (value.data, value.indices, value.indptr)
    if isinstance(value, np.ndarray):
        return [path] if value.flags.writeable else []
    if isinstance(value, dict):
        value = tuple(value.values())
    if isinstance(value, tuple | list):
        return [found for item in value for found in writable(item, f"{path}[]")]
    if not dataclasses.is_dataclass(value):
        return []
    cached = [name for name, member in vars(type(value)).items() if isinstance(member, cached_property)]
    names = [
        name for name in (*(field.name for field in dataclasses.fields(value)), *cached) if name[0] != "_"
    ]
    return [found for name in names for found in writable(getattr(value, name), f"{path}.{name}")]


@pytest.mark.parametrize("kind", sorted(PUBLIC - PASSING, key=repr))
def test_a_public_value_is_frozen_with_its_arrays(kind):
    assert kind.__dataclass_params__.frozen
    if any(
        "ndarray" in str(field.type) or "csr_array" in str(field.type) for field in dataclasses.fields(kind)
    ):
        assert issubclass(kind, ReadOnlyArrays)


def test_no_result_holds_a_writable_array():
    grid = load_example("grid")
    project = Project(grid, constraints=Constraints(budget=4), settings=Settings(method="robust"))
    request = PlaceRequest.of(project)
    day, plan = simulated_day(grid), place(request).plan
    history = day.readings.at(slice(None, None, 100))
    results = {
        "project": project,
        "copy": pickle.loads(pickle.dumps(grid)),
        "town": with_likely_traffic(load_example("town")),
        "model": flow_model(grid, history=history),
        "history": History(history, day.speeds),
        "day": day,
        "plan": plan,
        "assessment": assess_sensors(request, plan.sensors),
        "replay": replay(grid, day, plan.sensors, settings=ReplaySettings(method="paper")),
    }
    assert [found for name, result in results.items() for found in writable(result, name)] == []
