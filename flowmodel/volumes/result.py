"""Daily volumes as they are handed out: by cell, by road, and in total."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from flowmodel.gaussian.conditioning import Covariance
from flowmodel.layout import Layout
from flowmodel.volumes.check import Check
from roadnet.counts import BAND_Z
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Texts, sum_by

Aim = Literal["traffic", "roads"]
"""Whose error matters alike: every vehicle's, or every road's."""

ESTIMATED = "estimated"
# From the standard deviation of a logarithm to the error in percent that half of all cases stay within.
TYPICAL_PERCENT = 67.45


class Total(NamedTuple):
    """A sum's `mean`, and an interval from `low` to `high` that should hold it nine times in ten."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Volumes(ReadOnlyArrays):
    """Vehicles a day in each cell's own direction. Every array has one value a cell.

    Attributes
    ----------
    aadt
        The balanced figure, as likely to be too high as too low. It is the count, unless that has `yielded`.
    aadt_low, aadt_high
        A band that should hold the true volume nine times in ten.
    aadt_mean
        The figure to add up. It is higher where the band is wide, since a road can be far busier than
        estimated, but never quieter than empty.
    source
        "counted", "short count" or "estimated". A cell's share of a count of several is estimated.
    count_aadt, count_cells
        The count that takes in the cell, as it was counted, and how many cells it adds up; else NaN and 0.
    yielded
        Whether a count of the cell cannot be true together with the others, and has given way.
    covariance
        Of the errors in the log volumes. Without it, they are all taken to go together.
    shared_error
        Of the counts' logarithms. It does not average out, so totals take it in whole.
    check
        How well each count is estimated from the others; None if there are too few.
    """

    network: Network
    aadt: Floats
    aadt_low: Floats
    aadt_high: Floats
    source: Texts
    check: Check | None
    notes: tuple[str, ...] = ()
    aadt_mean: Floats = field(default_factory=lambda: np.zeros(0))
    count_aadt: Floats = field(default_factory=lambda: np.zeros(0))
    count_cells: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    yielded: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    covariance: Covariance | None = None
    shared_error: float = 0.0

    def __post_init__(self) -> None:
        own = self.source != ESTIMATED
        if_left_out = {
            "aadt_mean": self.aadt,
            "count_aadt": np.where(own, self.aadt, np.nan),
            "count_cells": own.astype(np.int64),
            "yielded": np.zeros_like(own),
        }
        for name, values in if_left_out.items():
            if not len(getattr(self, name)):
                object.__setattr__(self, name, values)
        super().__post_init__()

    @property
    def counted(self) -> Flags:
        """Which cells have a count, alone or together with others."""
        return self.count_cells > 0

    @property
    def error_percent(self) -> Floats:
        """Each cell's typical error: it is as likely to be off by less as by more."""
        reach = np.divide(self.aadt_high, self.aadt, out=np.ones(len(self.aadt)), where=self.aadt > 0)
        return TYPICAL_PERCENT * np.log(reach) / BAND_Z

    def error_weights(self, aim: Aim, *, counted_too: bool = False) -> Floats:
        """What each cell's squared `error_percent` counts for, if the `aim` is every vehicle or every road.

        Zone connectors count for nothing, and nor do counted cells unless `counted_too`.
        """
        network = self.network
        unknown = (counted_too | ~self.counted) & ~network.connector
        if aim == "roads":
            # Over the error, squares add up as plain errors would: a few wild roads do not take every count.
            return unknown / np.maximum(self.error_percent, 1e-9)
        # A stretch with no junction counts by the root of its length, however many cells it was drawn in.
        # That is halfway between judging roads at points, as counts do, and by the distance driven.
        return unknown * self.aadt * network.length_km / np.sqrt(self._stretch_km)

    def typical_error(self, aim: Aim = "traffic") -> float:
        """The typical error on the uncounted roads, in percent, as a plan with this `aim` starts from it."""
        weights = self.error_weights(aim)
        return float(np.sqrt(weights @ self.error_percent**2 / (weights.sum() or 1)))

    @cached_property
    def two_way_aadt(self) -> Floats:
        """The sum over both directions of each cell's road; NaN where it has only one."""
        start, end = self.network.from_nodes, self.network.to_nodes
        each_way = pd.Series(self.aadt).groupby([start, end]).sum()
        there, back = (
            each_way.reindex(pd.MultiIndex.from_arrays(ends)) for ends in ((start, end), (end, start))
        )
        return np.where(start == end, np.nan, there.to_numpy() + back.to_numpy())

    def vehicle_km(self, share: Flags | Floats | float = 1.0) -> Total:
        """The distance driven a day on this `share` of each cell, leaving out zone connectors."""
        driven = self._driven_km * share
        if not (mean := float(driven.sum())):
            return Total(0.0, 0.0, 0.0)
        if self.covariance is None:
            deviation = driven @ self.error_percent / TYPICAL_PERCENT / mean
        else:
            deviation = np.hypot(np.sqrt(driven @ self.covariance.times(driven)) / mean, self.shared_error)
        low, high = mean * np.exp(deviation * np.array([-BAND_Z, BAND_Z]) - deviation**2 / 2)
        return Total(mean, float(low), float(high))

    @property
    def vehicle_km_per_day(self) -> float:
        """The distance driven on all the roads."""
        return float(self._driven_km.sum())

    @property
    def vehicle_km_by_class(self) -> Mapping[str, float]:
        """The distance driven a day on each class of road, the greatest first. "" stands for no class."""
        real = ~self.network.connector
        driven = pd.Series(self._driven_km[real]).groupby(self.network.road_class[real]).sum()
        return {str(name): float(km) for name, km in driven.sort_values(ascending=False).items()}

    def table(self) -> pd.DataFrame:
        """One row a cell, in whole vehicles."""

        def whole(values: Floats) -> pd.Series:
            return pd.Series(np.rint(values)).astype("Int64" if np.isnan(values).any() else int)

        return pd.DataFrame(
            {
                "cell": self.network.cells,
                **{name: whole(getattr(self, name)) for name in ("aadt", "aadt_low", "aadt_high")},
                "source": self.source,
                "aadt_mean": whole(self.aadt_mean),
                "two_way_total": whole(self.two_way_aadt),
                "as_counted": whole(self.count_aadt),
                "cells_counted": self.count_cells,
            }
        )

    @cached_property
    def _stretch_km(self) -> Floats:
        layout = Layout.of(self.network)
        return sum_by(layout.stretch, self.network.length_km / layout.side_by_side, 0)[layout.stretch]

    @property
    def _driven_km(self) -> Floats:
        return self.aadt_mean * self.network.length_km * ~self.network.connector
