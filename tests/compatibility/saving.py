"""Make a study that uses every stored field, from made-up data, and describe what it holds.

Run this file on a release, with a new folder `saved/<commit>` as its argument, to record that release's
project file and store.
"""

import dataclasses
import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

import placement
import roadnet
from planner.studies.project import Area, Forecast, NamedPlan, Project, ReplaySettings, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.storage.project_file import study_json
from planner.studies.storage.store import Store
from planner.studies.study import Study
from planner.studies.uploads import Upload
from roadnet.editing import delete_cells, set_attributes

STUDY_ID, OWNER = "0123456789abcdef" * 2, "a-browser"
_FILES = {
    "cells.csv": """cell,from_node,to_node,lanes,name,road_class,inflow_vph,geometry
in,1,2,,,centroid_connector,900,"LINESTRING (5.69 45, 5.7 45)"
007,2,3,2,Rue de l'Été,primary,,"LINESTRING (5.7 45, 5.71 45)"
east,3,4,2,Rue de l'Été,primary,,"LINESTRING (5.71 45, 5.72 45)"
north,3,5,1,<b>Quai</b>,tertiary,,"LINESTRING (5.71 45, 5.71 45.01)"
R1,3,6,1,,residential,,"LINESTRING (5.71 45, 5.71 44.99)"
""",
    "turns.csv": "from_cell,to_cell,count\n007,east,600\n007,north,200\n007,R1,100\n",
    "averages.csv": "site,lat,lon,direction,aadt,year\nA,45,5.715,E,8200,2022\nB,45.005,5.71,N,2500,2023\n",
    "tubes.csv": "Poste,Wann,Wieviel\n"
    + "".join(f"007,2024-03-{12 + at // 24} {at % 24:02}:00,{300 + 20 * (at % 24)}\n" for at in range(48)),
}
_TIMES = [f"14/03/2024 07:{minute:02}" for minute in range(0, 30, 5)]


def _recording():
    rows = [
        f"{time};{cell};{50 + at};{8 + at}\n" for at, time in enumerate(_TIMES) for cell in ("007", "east")
    ]
    mapping = roadnet.ColumnMapping(
        time="Heure",
        cell="Poste",
        flow="Débit",
        flow_unit="vehicles a slot",
        density="Taux",
        density_unit="occupancy, %",
    )
    loops = Upload.of({"boucles é.csv": "".join(["Heure;Poste;Débit;Taux\n", *rows]).encode("cp1252")})
    speeds = "time,cell,speed_kmh\n" + "".join(f"{time},007,{48 - at}\n" for at, time in enumerate(_TIMES))
    probes = Upload.of({"speeds.csv": speeds.encode()})
    return Recording(Source(loops, mapping), Source(probes), 7.0, True, "Europe/Paris")


def made_study():
    """Six steps, the last of them undone."""
    with Upload(tuple((name, text.encode()) for name, text in _FILES.items())).laid_out() as folder:
        network = replace(roadnet.read_network(folder / "cells.csv"), name="Fork", credit="Made up")
        mapping = roadnet.CountMapping(site="Poste", cell="Poste", time="Wann", count="Wieviel")
        tubes = roadnet.read_counts(folder / "tubes.csv", mapping=mapping)
        counts = roadnet.counts.combined([tubes, roadnet.read_counts(folder / "averages.csv")])
    constraints = placement.Constraints(
        budget=2,
        max_cost=40_000,
        excluded=frozenset({"north"}),
        existing=frozenset({"R1"}),
        catalogue=placement.DEFAULT_CATALOGUE,
        years=3,
        existing_types=(("east", "loop"),),
        type_rules=(placement.TypeRule("007", "radar", cost=7_500),),
    )
    typed = (
        placement.Installation("loop", ("east",), "east", existing=True),
        placement.Installation("tube", ("007",), "007", "road", 1, 500, 0, days=2),
    )
    settings = Settings(
        method="volume",
        sensor_model=placement.SensorModel(cost=2),
        virtual_variance=placement.VirtualVarianceSettings(sparsity_weight=0.32),
        uncertainty=placement.Uncertainty(side_flow=0.1),
        importance=(("007", 3.0),),
        time_limit_s=5,
        replay=ReplaySettings(method="paper", gain=0.25, start=np.datetime64("2024-03-14T07:15:00")),
        yearly_budgets=(10_000, 30_000),
        held=typed[1:],
    )
    forecast = Forecast.of(network, np.array([np.nan, 12_000, 8_000, 2_400.5, np.nan]), "model.csv")
    plans = NamedPlan("By hand", ("in", "north"), "Chosen on the map"), NamedPlan.of("Typed", typed, "Robust")
    widened = set_attributes(network, {"north": {"lanes": 2}})
    steps = {
        "Added counts": {"counts": counts, "count_year": 2024, "growth": 0.01, "forecast": forecast},
        "Added readings": {"readings": _recording(), "history": replace(_recording(), speeds=None)},
        "Set the rules": {
            "constraints": constraints,
            "areas": (Area("forbidden", shapely.box(5.705, 45.002, 5.715, 45.02)),),
            "pair_directions": True,
        },
        "Saved plans": {"settings": settings, "plans": plans, "miles": True},
        "Widened a road": {"network": widened},
        "Deleted a road": {"network": delete_cells(widened, ["R1"])},
    }
    study = Study(Project(network), name="Étude 2024", id=STUDY_ID)
    for label, fields in steps.items():
        study = study.changed(replace(study.project, **fields), label)
    return study.undo()


def contents(value, network):
    """A value as plain JSON. Files of readings stand for what is read from them."""
    match value:
        case Recording():
            detectors, speeds = value.read_detectors(network), value.read_speeds(network)
            value = {
                **{name: getattr(detectors, name) for name in ("times", "cells", "flow_vph", "density_vpkm")},
                "speed_kmh": speeds and speeds.speed_kmh,
            }
        case _ if dataclasses.is_dataclass(value):
            value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        case pd.DataFrame():
            value = {name: column.to_numpy() for name, column in value.items()}
        case csr_array():
            value = value.toarray()
        case frozenset():
            value = sorted(value)
    match value:
        case dict():
            return {name: contents(item, network) for name, item in value.items()}
        case list() | tuple() | np.ndarray():
            return [contents(item, network) for item in value]
        case float():
            return None if np.isnan(value) else float(f"{value:.9g}")
        case np.datetime64():
            return str(value.astype("datetime64[s]"))
        case np.generic():
            return value.item()
    return value.wkt if isinstance(value, shapely.Geometry) else value


def states(study):
    """What the project holds with every step redone, and then after each undo."""
    while study.undone:
        study = study.redo()
    for step in reversed((None, *study.done)):
        yield step.label if step else "", contents(study.project, study.project.network)
        study = study.undo()


if __name__ == "__main__":
    folder, study = Path(sys.argv[1]), made_study()
    Store(folder).save(study, OWNER)
    (folder / "study.loopwise.json").write_text(study_json(study))
    lines, later = [], {}
    for label, state in states(study):
        lines.append(
            json.dumps([label, {name: it for name, it in state.items() if it != later.get(name, ...)}])
        )
        later = state
    (folder / "states.jsonl").write_text("\n".join(lines) + "\n")
