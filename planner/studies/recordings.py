"""Files of detector readings and probe speeds, with all that reading them depends on."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from planner.studies.uploads import Upload
from roadnet import Network, ProbeSpeeds, Readings
from roadnet.errors import Caution
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.formats.readings import VEHICLE_LENGTH_M, ColumnMapping, read_detectors, read_speeds
from roadnet.readings import unit_doubts

# All of a history is past, so a fault found late may be traced back to its start.
_END_OF_TIME = np.datetime64("9999-01-01")


@dataclass(frozen=True)
class Source:
    """A path or an upload, and which column is which if its headings do not say.

    `mappings` has each uploaded file's own, by name and None where its headings say. Those files are read
    in order, and a later one wins. Without it the files are read as a folder, all by `mapping`.
    """

    files: Path | Upload
    mapping: ColumnMapping | None = None
    mappings: tuple[tuple[str, ColumnMapping | None], ...] = ()

    @classmethod
    def of(cls, files: Upload, mappings: Mapping[str, ColumnMapping | None]) -> Self:
        """Uploaded `files`, each with its own of the `mappings`, if it has one."""
        return cls(files, None, tuple((name, mappings.get(name)) for name in files.names))

    @property
    def uploads(self) -> Upload:
        """Its files, unless they are a path."""
        return self.files if isinstance(self.files, Upload) else Upload()

    @property
    def by_file(self) -> dict[str, ColumnMapping | None]:
        """The mapping of each uploaded file."""
        return dict(self.mappings) or dict.fromkeys(self.uploads.names, self.mapping)

    def followed_by(self, later: Self) -> Self:
        """With the files of a `later` source too, whose names must differ."""
        return self.of(Upload(self.uploads.files + later.uploads.files), self.by_file | later.by_file)

    def without(self, names: Collection[str]) -> Self:
        """Without the files of these `names`."""
        return self.of(self.uploads.only(self.by_file.keys() - set(names)), self.by_file)

    @property
    def name(self) -> str:
        """That of its file, or of its first."""
        return self.files.name if isinstance(self.files, Path) else next(iter(self.files.names), "")

    @contextmanager
    def laid_out(self) -> Iterator[Path | list[Path]]:
        """Its files on disk, as a reader takes them."""
        if isinstance(self.files, Path):
            yield self.files
        elif not self.mappings:
            with self.files.laid_out() as place:
                yield place
        else:
            with self.files.listed() as paths:
                # The reader finds SUMO's list of loops beside their output.
                yield [path for path in paths if kind_of(path) is not Kind.SUMO_ADDITIONAL] or paths


@dataclass(frozen=True)
class Recording:
    """Detector readings, perhaps with probe speeds, and what the files may leave unsaid."""

    detectors: Source
    speeds: Source | None = None
    vehicle_length_m: float = VEHICLE_LENGTH_M
    day_first: bool | None = None
    time_zone: str | None = None

    def __bool__(self) -> bool:
        """False while a planner has uploaded only the speeds."""
        return bool(self.detectors.files)

    def read_detectors(self, network: Network, hindsight_until: np.datetime64 | None = None) -> Readings:
        with self.detectors.laid_out() as path:
            return read_detectors(
                path,
                network,
                vehicle_length_m=self.vehicle_length_m,
                hindsight_until=hindsight_until,
                **self._options(self.detectors),
            )

    def read_speeds(self, network: Network) -> ProbeSpeeds | None:
        if self.speeds is None:
            return None
        with self.speeds.laid_out() as path:
            return read_speeds(path, network, **self._options(self.speeds))

    def as_history(self, network: Network) -> "History":
        """The files as past readings. They are read again only for another network."""
        if (history := self._histories.get(network.fingerprint)) is None:
            # It holds a copy, so that no cycle keeps the files in memory.
            history = History(
                self.read_detectors(network, _END_OF_TIME), self.read_speeds(network), replace(self)
            )
            self._histories.clear()
            self._histories[network.fingerprint] = history
        return history

    @cached_property
    def _histories(self) -> dict[str, "History"]:
        return {}

    def _options(self, source: Source) -> dict[str, Any]:
        return {
            "mapping": source.mapping,
            "mappings": {name: mapping for name, mapping in source.mappings if mapping},
            "day_first": self.day_first,
            "time_zone": self.time_zone,
        }


@dataclass(frozen=True, eq=False)
class History:
    """Past readings, from which the robust method learns.

    With `speeds`, it aims at the replay's density error instead of the flow error. `recording` is what
    they were read from, if they came from files.
    """

    readings: Readings
    speeds: ProbeSpeeds | None = None
    recording: Recording | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        sources = (self.readings,) if self.speeds is None else (self.readings, self.speeds)
        notes: list[str] = [Caution(doubt) for doubt in unit_doubts(self.readings, self.speeds)]
        notes += [note for source in sources for note in source.notes]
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
    """Read past readings for the robust method.

    Parameters
    ----------
    network
        Whose cells the readings name.
    detectors, speeds
        A file, a folder or a zip of each.
    vehicle_length_m
        Turns occupancy into density.
    day_first, time_zone
        How to read a date like 01/02/2024, and the road's zone for times given in UTC.
    """
    sources = Source(Path(detectors)), Source(Path(speeds)) if speeds else None
    return Recording(*sources, vehicle_length_m, day_first, time_zone).as_history(network)
