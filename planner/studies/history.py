"""Past readings, from which the robust method learns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from roadnet import Network, ProbeSpeeds, Readings
from roadnet.formats.readings import read_detectors, read_speeds
from roadnet.formats.readings.detectors import VEHICLE_LENGTH_M

# All of a history is past, so a fault found late may be traced back to its start.
_END_OF_TIME = np.datetime64("9999-01-01")


@dataclass(frozen=True, eq=False)
class History:
    """With `speeds`, the robust method aims at the replay's density error instead of the flow error."""

    readings: Readings
    speeds: ProbeSpeeds | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        sources = (self.readings,) if self.speeds is None else (self.readings, self.speeds)
        notes = [note for source in sources for note in source.notes]
        if problems := sorted({issue.problem for source in sources for issue in source.health}):
            notes.append(f"Readings are left out of the history, or missing: {'; '.join(problems)}.")
        return tuple(notes)


def read_history(
    network: Network,
    detectors: Path,
    speeds: Path | None = None,
    *,
    vehicle_length_m: float = VEHICLE_LENGTH_M,
    day_first: bool | None = None,
    time_zone: str | None = None,
) -> History:
    readings = read_detectors(
        detectors,
        network,
        vehicle_length_m=vehicle_length_m,
        day_first=day_first,
        time_zone=time_zone,
        hindsight_until=_END_OF_TIME,
    )
    if speeds is None:
        return History(readings)
    return History(readings, read_speeds(speeds, network, day_first=day_first, time_zone=time_zone))
