"""SUMO's lane detectors: where an additional file puts them, and what its induction loops (e1) read."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.files.kinds import Kind, kinds_in, of_kind
from roadnet.formats.files.safe_xml import children
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import Table

_START = np.datetime64("2000-01-01T00:00:00")
_VALUES = {"flow": "flow_vph", "occupancy": "occupancy_pct", "speed": "speed_m_s"}
_LONGEST_RUN_SECONDS = 5e8
_LOOP_TAGS = ("inductionLoop", "e1Detector", "instantInductionLoop", "detectorDefinition")
_AREA_TAGS = ("laneAreaDetector", "e2Detector")


class SumoLoop(NamedTuple):
    name: str
    lane: str

    @property
    def edge(self) -> str:
        return self.lane.rpartition("_")[0]


def read_sumo_loops(path: Path) -> list[SumoLoop]:
    """A detector that spans several lanes in a row counts as lying on the first."""
    return [
        SumoLoop(element.get("id", ""), lane)
        for child in children(path)
        for element in child.iter()
        if element.tag in _LOOP_TAGS + _AREA_TAGS
        for lane in element.get("lane", element.get("lanes", "")).split()[:1]
    ]


def _open(path: Path, mapping: MappingDict) -> Table:
    rows, spans = [], []
    for interval in children(path):
        try:
            spans.append([_seconds(interval.attrib[name]) for name in ("begin", "end")])
            rows.append([interval.attrib[name] for name in ("id", *_VALUES)])
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{path.name}, interval {len(rows) + 1:,} (loop '{interval.get('id', '')}'): it needs "
                f"begin, end, {', '.join(_VALUES)}. Give the output of induction loops (e1)."
            ) from error
    if not rows:
        raise InputError(f"{path.name}: there are no intervals. Run the simulation for longer.")
    if not 1 <= (length := spans[0][1] - spans[0][0]) <= 86_400:
        raise InputError(f"{path.name}: an interval lasts {length:g} s. Use a second to a day.")
    times = _START + np.round([begin for begin, _ in spans]).astype("timedelta64[s]")
    frame = pd.DataFrame(rows, columns=["site", *_VALUES.values()], index=np.arange(len(rows)) + 1)
    frame = frame.assign(time=times.astype(str), slot_minutes=f"{length / 60:e}").astype("str")
    return Table(
        source=path.name, frame=frame, notes=("SUMO's second 0 is shown as midnight on 2000-01-01.",)
    )


def _seconds(text: str) -> float:
    """SUMO can also write times as hours:minutes:seconds, with days in front."""
    parts = text.split(":")[::-1]
    value = sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600, 86_400), strict=False))
    if not abs(value) < _LONGEST_RUN_SECONDS:
        raise ValueError(text)
    return value


def _prepare(sheet: Sheet) -> None:
    """Give each loop its cell and lane: by its own id, or by the file that defines it."""
    files = (file for folder in sheet.job.folders for file in of_kind(kinds_in(folder), Kind.SUMO_ADDITIONAL))
    defined = {loop.name: loop.lane for file in files for loop in read_sumo_loops(file)}
    places = []
    for name in sheet["site"].texts:
        cell, _, lane = name.rpartition("_")
        if name in defined and cell not in sheet.job.cells:
            cell, _, lane = defined[name].rpartition("_")
        places.append((cell, f"#{lane}") if cell and name not in sheet.job.cells else (name, ""))
    lanes = pd.DataFrame(places, columns=["cell", "lane"])
    second = lanes.duplicated().to_numpy()[sheet["site"].codes]
    for column in lanes:
        sheet.respell("site", lanes[column], to=str(column))
    sheet.drop(second, "site", "is a second loop on its lane", caution=False)


FORMATS = (
    AgencyFormat(
        name="SUMO detector output",
        purpose="detectors",
        starts=r"(?s)\A\s*<.*?(?<=<)detector[\s>/]",
        open=_open,
        prepare=_prepare,
        simulated=True,
    ),
)
