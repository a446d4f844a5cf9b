"""Estimate the daily volume on every road, from the counts that a city has."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from threading import Lock
from typing import Self

import numpy as np
from cachetools import LRUCache, cached

from flowmodel import HeavyVehicles, VolumeModel, Volumes, heavy_vehicles, volume_model, with_likely_traffic
from flowmodel.annual.vehicle_classes import heavy_shares
from flowmodel.health import Trusted
from planner.studies.project import Project
from planner.tasks.counts import PreparedCounts, prepare_counts
from roadnet import Network
from roadnet.counts import CountRecords
from roadnet.errors import counted, name_some
from roadnet.support.arrays import Floats, ReadOnlyArrays
from roadnet.support.progress import Progress, silent, stage


@dataclass(frozen=True)
class EstimateRequest(ReadOnlyArrays):
    """All that an estimate depends on. Requests of equal content are equal, so it is a cache key.

    Parameters
    ----------
    network
        Any roads, whole or in pieces.
    counts
        What was counted, beside any volumes in the network's own file.
    forecast
        A travel model's vehicles a day on each cell, NaN where it has none.
    year, growth
        The year to age the counts to, and traffic's yearly change. By default both come from the counts.
    trusted
        The stations' faults that are overruled.
    """

    network: Network = field(compare=False)
    counts: CountRecords | None = field(default=None, compare=False)
    forecast: Floats | None = field(default=None, compare=False)
    year: int | None = None
    growth: float | None = None
    trusted: Trusted = ()
    _content: tuple[str, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        forecast = b"" if self.forecast is None else np.asarray(self.forecast, dtype=float).tobytes()
        counts = "" if self.counts is None else self.counts.fingerprint
        content = self.network.fingerprint, counts, hashlib.sha256(forecast).hexdigest()
        object.__setattr__(self, "_content", content)

    @classmethod
    def of(cls, project: Project) -> Self:
        """The request that a `project` poses."""
        forecast = project.forecast.on(project.network) if project.forecast else None
        return cls(
            project.network, project.counts, forecast, project.count_year, project.growth, project.trusted
        )

    def prepared_counts(self) -> PreparedCounts:
        """The counts as annual averages on cells. Equal requests share them."""
        return _prepared_counts(self)

    def traffic(self, progress: Progress = silent) -> Network:
        """The network as the solvers see it: with counted turns, and likely traffic for the rest."""
        prepared = self.prepared_counts()
        return with_likely_traffic(prepared.network, prepared.counts, self.forecast, progress=progress)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The `counts` as they were matched to the roads, the `model` fitted to them, and their `records`."""

    counts: PreparedCounts
    model: VolumeModel
    records: CountRecords | None = None

    @property
    def volumes(self) -> Volumes:
        """The volume on every cell, its band, and the check."""
        return self.model.volumes

    @cached_property
    def heavy(self) -> HeavyVehicles:
        """The lorries and buses on every cell."""
        matches = self.counts.matches
        shares = matches["site"].map(heavy_shares(self.records or CountRecords())).astype(float)
        by_count = shares.groupby(matches["part_of"].where(matches["part_of"] != "", matches["site"])).mean()
        return heavy_vehicles(self.model, np.asarray(by_count.reindex(self.counts.counts.sites), dtype=float))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, left out or found doubtful, a sentence each."""
        notes, check = [*self.counts.notes, *self.volumes.notes], self.volumes.check
        if check is not None and (odd := int(check.disagrees.sum())):
            notes.append(
                f"{counted(odd, 'count disagrees', 'counts disagree')} with the roads around: "
                f"{name_some(check.sites[check.disagrees])}. Check the place, the direction and the unit."
            )
        return tuple(notes)


def estimate(request: EstimateRequest, *, progress: Progress = silent) -> Estimate:
    """Estimate annual average daily traffic, with a 90% band, on every cell.

    Parameters
    ----------
    request
        The roads and the counts. The last few answers are kept, so that placing shares the fit.
    progress
        Hears how far the work is, and may cancel it.
    """
    return _estimate(request, progress)


@lru_cache(maxsize=4)
def _prepared_counts(request: EstimateRequest) -> PreparedCounts:
    return prepare_counts(
        request.counts, request.network, year=request.year, growth=request.growth, trusted=request.trusted
    )


@cached(LRUCache(maxsize=4), key=lambda request, progress: request, lock=Lock())
def _estimate(request: EstimateRequest, progress: Progress) -> Estimate:
    progress(0, "Matching the counts to the roads")
    prepared = request.prepared_counts()
    model = volume_model(
        prepared.network, prepared.counts, forecast=request.forecast, progress=stage(progress, 0.1, 1)
    )
    return Estimate(prepared, model, request.counts)
