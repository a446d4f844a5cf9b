"""SUMO's induction loops and other lane detectors, as an additional file defines them."""

from pathlib import Path
from typing import NamedTuple

from roadnet.formats.files.safe_xml import children

_TAGS = (
    "inductionLoop",
    "e1Detector",
    "instantInductionLoop",
    "laneAreaDetector",
    "e2Detector",
    "detectorDefinition",
)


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
        if element.tag in _TAGS
        for lane in element.get("lane", element.get("lanes", "")).split()[:1]
    ]
