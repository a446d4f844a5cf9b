"""What a day's shape says about its road.

A road with sharp peaks and empty evenings has quiet weekends too, so the typical road's factor overstates its
year. The whole stations teach that, by a regression on their own days cut down to the same hours.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Times

# The ridge penalty is this, divided by the number of stations.
_PENALTY = 0.1
# Days further off than this, such as days of road works, weigh less (Huber's loss).
_USUAL_MISS = 0.06
# Volume counts for this much beside shape.
_VOLUME_SCALE = 0.15
_FOLDS = 5
# A station that is further off than `_SPELL_MISS` for weeks has lost a lane or gained a diversion.
_SPELL, _SPELL_MISS = "29D", 0.08
_MOST_ODD = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class ShapeRegression(ReadOnlyArrays):
    """A regression of the log error of the typical road's factor on a day's shape, for one set of hours.

    Attributes
    ----------
    precision
        Measures a shape's oddness, which is about 1 for a usual day. Odd days are expanded less well.
    design, dates, weights
        One row a day of the stations.
    misses
        Each such day's error when its station is left out, as it would be at the usual oddness.
    date_effects
        The part of that error that belongs to the date, not to the station.
    """

    centre: Floats
    slopes: Floats
    precision: Floats
    design: Floats
    dates: Times
    weights: Floats
    misses: Floats
    date_effects: Floats

    def applied(self, counts: Floats, expected: Floats, dates: Times) -> tuple[Floats, Floats]:
        """For each day: the log correction, and how many times the usual error to fear."""
        design = _design(counts, expected) - self.centre
        doubt = _doubt(design, self.precision)
        # Nothing is known of roads beyond those of the stations.
        design = design.clip(self.design.min(axis=0), self.design.max(axis=0))
        correction = design @ self.slopes
        # On a school holiday, commuters' roads lose more than others. Only that date's counts show it.
        for date in np.intersect1d(dates, self.dates):
            seen, that_day = self.dates == date, dates == date
            weighted = self.design[seen].T * self.weights[seen]
            normal = weighted @ self.design[seen] + np.eye(len(weighted))
            correction[that_day] += design[that_day] @ np.linalg.solve(
                normal, weighted @ self.date_effects[seen]
            )
        return correction, doubt


def fit_shapes(
    counts: Floats, expected: Floats, aadt: Floats, station: Ints, dates: Times
) -> ShapeRegression:
    """Fit on the days of three or more stations, in order of station and date.

    `counts` and `expected` are days by hours; `expected` is the typical road's share of its annual average.
    """
    design = _design(counts, expected)
    centre = np.r_[0, design[:, 1:].mean(axis=0)]
    design -= centre
    wanted = np.log(aadt * expected.sum(axis=1) / counts.sum(axis=1))
    stations, number = np.unique(station, return_inverse=True)
    ridge = _PENALTY / len(stations) * np.diag(np.arange(design.shape[1]) > 0)
    precision = _precision(design)
    weights = robust = _doubt(design, precision) ** -2

    def fit(rows: Flags | slice = slice(None)) -> Floats:
        weighted = design[rows].T * (robust[rows] / robust[rows].sum())
        return np.linalg.solve(weighted @ design[rows] + ridge, weighted @ wanted[rows])

    for _ in range(4):
        robust = weights * _USUAL_MISS / np.maximum(np.abs(wanted - design @ fit()), _USUAL_MISS)
    misses = np.empty(len(wanted))
    for out in (number % _FOLDS == fold for fold in range(min(_FOLDS, len(stations)))):
        misses[out] = (wanted[out] - design[out] @ fit(~out)) / _doubt(design[out], _precision(design[~out]))
    return ShapeRegression(
        centre=centre,
        slopes=fit(),
        precision=precision,
        design=design,
        dates=dates,
        weights=weights / weights.mean(),
        misses=misses,
        date_effects=_date_effects(wanted - design @ fit(), station, dates),
    )


def _design(counts: Floats, expected: Floats) -> Floats:
    """A constant, how busy the road is, and how its hours' shares differ from the typical road's.

    Square roots even out the noise of quiet and busy hours.
    """
    totals, typical = counts.sum(axis=1, keepdims=True), expected.sum(axis=1, keepdims=True)
    shape = 7 * (np.sqrt(counts / totals) - np.sqrt(expected / typical))
    return np.hstack([np.ones_like(totals), _VOLUME_SCALE * np.log(totals / typical), shape])


def _precision(design: Floats) -> Floats:
    shapes = design[:, 2:]
    return np.linalg.inv(shapes.T @ shapes / len(shapes) + 1e-3 * np.eye(shapes.shape[1])).astype(np.float64)


def _doubt(design: Floats, precision: Floats) -> Floats:
    oddness = ((design[:, 2:] @ precision) * design[:, 2:]).mean(axis=1)
    return np.sqrt((0.5 + np.minimum(oddness, _MOST_ODD)) / 1.5)


def _date_effects(misses: Floats, station: Ints, dates: Times) -> Floats:
    days = pd.Series(misses - pd.Series(misses).groupby(station).transform("median").to_numpy(), index=dates)
    spells = days.groupby(station).rolling(_SPELL, center=True).median().to_numpy()
    return np.clip(
        days.to_numpy() - np.where(np.abs(spells) > _SPELL_MISS, spells, 0), -_USUAL_MISS, _USUAL_MISS
    )
