"""Projects that use every field."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from placement import (
    DEFAULT_CATALOGUE,
    Constraints,
    SensorModel,
    TypeRule,
    Uncertainty,
    VirtualVarianceSettings,
)
from planner.studies.project import Area, Forecast, NamedPlan, Project, ReplaySettings, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from roadnet import ColumnMapping
from roadnet.counts import CountRecords
from tests.roadnet.networks import network_of

VERSION_1 = Path(__file__).with_name("version-1.loopwise.json")


def version_1_project():
    """What release 29baca6 was given to write `VERSION_1`."""
    network = network_of(
        "007:1>2 NA:2>3 -12#3:2>4",
        {"007>NA": 30, "007>-12#3": 60},
        "count",
        name=["=1+1", "<b>x</b>", "Échirolles"],
        cost=[0.1, None, 3],
        geometry=[shapely.LineString([(5.1, 45.1), (5.2, 45 + 1 / 3)]), None, None],
    )
    return Project(
        network,
        Constraints(
            budget=2, max_cost=7.5, excluded=frozenset({"NA"}), groups=(("007", "NA"),), pair_lanes=False
        ),
        areas=(Area("forbidden", shapely.box(5, 45, 5.1, 45 + 1 / 7)),),
        pair_directions=True,
        settings=Settings(
            method="robust",
            aim="roads",
            sensor_model=SensorModel(cost=2),
            virtual_variance=VirtualVarianceSettings(sparsity_weight=0.32),
            uncertainty=Uncertainty(side_flow=0),
            importance=(("007", 3.0),),
            replay=ReplaySettings(method="paper", gain=0.25),
        ),
        plans=(NamedPlan("{{ a b }}", ("007",), "by hand"),),
    )


def full_project():
    project = version_1_project()
    loops = Source(Upload.of({"loops é.csv": b"\xff;\0"}), ColumnMapping(flow="Q", slot_minutes=2.5))
    replay = replace(project.settings.replay, start=np.datetime64("2024-03-14T07:00:00"))
    return replace(
        project,
        settings=replace(project.settings, replay=replay),
        constraints=replace(
            project.constraints, catalogue=DEFAULT_CATALOGUE, type_rules=(TypeRule("007", "loop", cost=2.5),)
        ),
        counts=CountRecords(
            sites=pd.DataFrame({"site": ["007", "NA"], "lat": [45.1, None]}),
            slots=pd.DataFrame({"site": ["007"], "time": ["2024-03-14 07:00"], "count": [12]}),
            notes=("A note.",),
        ),
        forecast=Forecast.of(project.network, np.array([1200, np.nan, 0.5]), "model.csv"),
        readings=Recording(loops, Source(Upload.of({"a": b"", "b": b"1"})), 7.0, False, "Europe/Paris"),
        history=Recording(loops),
    )


def with_readings(project, content):
    return replace(project, readings=Recording(Source(Upload.of({"loops.csv": content}))))


def with_budget(project, budget):
    return replace(project, constraints=replace(project.constraints, budget=budget))


def assert_same(project, other):
    """By the values' own equality, not by the stored form that is being tested."""

    def bulky(one):
        forecast = one.forecast and (one.forecast.source, one.forecast.on(one.network).tobytes())
        return one.network.fingerprint, one.counts and one.counts.fingerprint, forecast

    assert bulky(project) == bulky(other)
    assert replace(project, network=other.network, counts=other.counts, forecast=other.forecast) == other
