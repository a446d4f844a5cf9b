"""SUMO's induction loops (e1 detectors), as an additional file defines them."""

from pathlib import Path
from typing import NamedTuple

from roadnet.formats.safe_xml import children


class SumoLoop(NamedTuple):
    name: str
    lane: str

    @property
    def edge(self) -> str:
        return self.lane.rpartition("_")[0]


def read_sumo_loops(path: Path) -> list[SumoLoop]:
    found = (element for element in children(path) if element.tag in ("inductionLoop", "e1Detector"))
    return [SumoLoop(loop.get("id", ""), loop.get("lane", "")) for loop in found]
