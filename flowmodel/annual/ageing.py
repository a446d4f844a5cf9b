"""Bring an average from the year of its count to the year of the study."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from flowmodel.gaussian.conditioning import NoisyReadings
from roadnet.counts import BAND_Z
from roadnet.support.arrays import Floats, Texts

# Standard deviations of log traffic, assumed: the area's lasting trend a year, one year's step for the
# whole area, and one year's step for a single road.
TREND, AREA_STEP, ROAD_STEP = 0.015, 0.03, 0.025
# And of the lasting trend by which one class of road differs from the rest.
CLASS_TREND = 0.015
# A site that changes by more than this factor, and this much more a year, is another road under an old id.
MOST_JUMP, MOST_A_YEAR = 1.7, 1.08
ALL_CLASSES = "All roads"
_GROWTH_COLUMNS = ["road_class", "first_year", "last_year", "growth", "growth_low", "growth_high", "sites"]


@dataclass(frozen=True, eq=False)
class Growth:
    """Each year's step in the logarithm of traffic, and how much faster than that each class of road grows.

    Attributes
    ----------
    steps
        The years from which a step is taken to the next.
    classes
        Those with a trend of their own; none unless there are several.
    mean, covariance
        Of the steps, followed by those trends.
    changes
        What they were learnt from: each `site`'s log `change` from a `start` to an `end` year.
    """

    steps: Floats
    classes: Texts
    mean: Floats
    covariance: Floats
    changes: pd.DataFrame

    @classmethod
    def of(cls, history: pd.DataFrame, study_year: int, rate: float | None) -> Self:
        """Learn from the sites that were counted in several years. With none, no growth is assumed.

        Parameters
        ----------
        history
            `site`, `year`, `aadt`, `relative_error` and perhaps `road_class`.
        study_year
            The steps reach from it to every year of the counts.
        rate
            One yearly rate for all roads, in place of what the counts say.
        """
        history = history.assign(road_class=history.get("road_class", "")).dropna(subset="year")
        history = history.sort_values(["site", "year", "relative_error"]).drop_duplicates(["site", "year"])
        years = np.r_[history["year"], study_year]
        steps = np.arange(years.min(), years.max())
        changes = _changes(history if rate is None else history.iloc[:0])
        classes = history["road_class"].unique().astype(object)
        classes = np.asarray(classes if len(classes) > 1 and len(changes) else classes[:0])
        prior = cls(
            steps,
            classes,
            np.r_[np.full(len(steps), np.log1p(rate or 0)), np.zeros(len(classes))],
            block_diag(TREND**2 + AREA_STEP**2 * np.eye(len(steps)), CLASS_TREND**2 * np.eye(len(classes))),
            changes,
        )
        return prior._given_the_changes() if len(changes) else prior

    def between(self, start: Floats, end: Floats, classes: Texts) -> tuple[Floats, Floats]:
        """The factor by which one road of each of these `classes` grew, and the variance of its logarithm."""
        mean, variance = self._of(self._design(start, end, classes))
        return np.exp(mean), variance + ROAD_STEP**2 * np.abs(end - start)

    def mean_errors(self, years: Floats, end: float) -> tuple[float, float]:
        """What ageing to `end` adds to the mean count of these `years`: in all, and for the area alone."""
        if not len(years):
            return 0.0, 0.0
        design = self._design(years, np.full(len(years), end), np.full(len(years), None))
        area = self._of(design)[1].clip(0)
        return float(np.sqrt(area + ROAD_STEP**2 * np.abs(end - years)).mean()), float(np.sqrt(area).mean())

    def table(self) -> pd.DataFrame:
        """The mean yearly `growth` and its 90% interval for each `road_class`, and last for all of them.

        It has only the classes with `sites` that were counted in several years, and may be empty.
        """
        sites = self.changes.drop_duplicates("site")["road_class"].value_counts()
        if sites.empty:
            return pd.DataFrame(columns=_GROWTH_COLUMNS)
        first, last = self.changes["start"].min(), self.changes["end"].max()
        design = self._design(np.full(len(sites), first), np.full(len(sites), last), sites.index.to_numpy())
        design = np.vstack([design, np.average(design, axis=0, weights=sites)]) / (last - first)
        mean, variance = self._of(design)
        rates = (np.expm1(mean + side * BAND_Z * np.sqrt(variance)) for side in (0, -1, 1))
        columns = [*sites.index, ALL_CLASSES], int(first), int(last), *rates, [*sites, sites.sum()]
        table = pd.DataFrame(dict(zip(_GROWTH_COLUMNS, columns, strict=True)))
        return table if len(self.classes) else table.tail(1).reset_index(drop=True)

    def _given_the_changes(self) -> Self:
        # The median keeps one rerouted road from moving the rest.
        pairs = self.changes.groupby(["start", "end", "road_class"], as_index=False).agg(
            change=("change", "median"), variance=("variance", "mean"), sites=("site", "size")
        )
        seen = self._design(*(pairs[name].to_numpy() for name in ("start", "end", "road_class")))
        # A median of many varies π/2 times as much as their mean.
        noise = np.diag(pairs["variance"] / pairs["sites"] * np.where(pairs["sites"] > 2, np.pi / 2, 1))
        shared = seen @ self.covariance
        gain = NoisyReadings(shared @ seen.T + noise).weigh(shared).T
        return replace(
            self, mean=gain @ pairs["change"].to_numpy(), covariance=self.covariance - gain @ shared
        )

    def _design(self, start: Floats, end: Floats, classes: Texts) -> Floats:
        spans = (self.steps < end[:, None]) * 1.0 - (self.steps < start[:, None])
        return np.hstack([spans, (end - start)[:, None] * (classes[:, None] == self.classes)])

    def _of(self, design: Floats) -> tuple[Floats, Floats]:
        return design @ self.mean, ((design @ self.covariance) * design).sum(axis=1)


def aged(history: pd.DataFrame, year: int | None, rate: float | None) -> tuple[pd.DataFrame, Growth]:
    """Each site's average from the year nearest the study's, aged to it, with its band; and the growth.

    Parameters
    ----------
    history, year, rate
        As for `Growth.of`. An average with no year is taken as it is.
    """
    history = history.astype({"year": float}).sort_values("relative_error").drop_duplicates(["site", "year"])
    growth, end = Growth.of(history, year or 0, rate), year or 0
    nearest = np.argsort((history["year"] - end).abs().fillna(0).to_numpy(), kind="stable")
    table = history.iloc[nearest].drop_duplicates("site").sort_values("site")
    classes = table.assign(road_class=table.get("road_class", ""))["road_class"].to_numpy(dtype=object)
    factor, variance = growth.between(table["year"].fillna(end).to_numpy(), np.full(len(table), end), classes)
    aadt, error = table["aadt"] * factor, np.sqrt(table["relative_error"] ** 2 + variance)
    band = np.exp(BAND_Z * error)
    table = table.assign(
        aadt=aadt, aadt_low=aadt / band, aadt_high=aadt * band, relative_error=error, age_factor=factor
    )
    return table, growth


def _changes(history: pd.DataFrame) -> pd.DataFrame:
    """Each site's log change from one counted year to its next, where a road can show such a change."""
    before = history.groupby("site").shift()
    variance = history["relative_error"] ** 2 + before["relative_error"] ** 2
    changes = pd.DataFrame(
        {
            "site": history["site"],
            "road_class": history["road_class"],
            "start": before["year"],
            "end": history["year"],
            "change": np.log(history["aadt"] / before["aadt"]),
            "variance": variance + ROAD_STEP**2 * (history["year"] - before["year"]),
        }
    ).dropna()
    most = np.log(MOST_JUMP) + np.log(MOST_A_YEAR) * (changes["end"] - changes["start"])
    return changes[changes["change"].abs() <= most]
