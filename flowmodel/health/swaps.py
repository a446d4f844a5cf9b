"""Find the days on which a station's two directions were wired the wrong way round."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flowmodel.health.expectation import OPENING_DAYS, median
from flowmodel.health.levels import Spell
from flowmodel.health.spells import likeliest_spells, spells_of
from flowmodel.hourly_counts import weekday_of
from roadnet.support.arrays import Floats, Ints, Times

# A day is evidence if both fit the other's hours this much better than their own. It takes three.
_BETTER, _MOST_A_DAY, _NEEDED = np.log(2), 1.0, 2.5
_DIRECTION = r"(?i)(:r|[\W_]+(?:[nsew]b?|[ab12]|in|out|(?:north|south|east|west|in|out)(?:bound)?))$"


def opposite_sites(sites: pd.DataFrame) -> Ints:
    """Pairs of rows that may be one road's two directions: by their station, their point or their ids."""
    points = sites["lat"].astype("str") + " " + sites["lon"].astype("str")
    keys = (
        sites["station"].mask(sites["station"] == ""),
        points.mask(sites["lat"].isna()),
        sites["site"].str.replace(_DIRECTION, "", regex=True),
    )
    pairs = [rows for key in keys for rows in key.groupby(key).indices.values() if len(rows) == 2]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def swaps(hours: Floats, dates: Times, pairs: Ints) -> Iterator[Spell]:
    """The spells of both sites, where each counted the hours that the other did in their first weeks."""
    weekend = weekday_of(dates) >= 5
    for pair in np.unique(np.sort(pairs), axis=0):
        both = hours[pair] + 0 * hours[pair[::-1]]
        counted = ~np.isnan(both[0]).all(axis=1)
        opening = counted & (counted.cumsum() <= OPENING_DAYS)
        kinds = [median(both[:, opening & (weekend == kind)], axis=1) for kind in (False, True)]
        usual = np.stack(kinds, axis=1)[:, weekend.astype(int)]
        # Square roots give every hour the same chance scatter, which is the floor of a misfit.
        own, other = (
            np.nansum((np.sqrt(both) - np.sqrt(it)) ** 2 + 0.25, axis=2) + 1 for it in (usual, usual[::-1])
        )
        # Directions look alike at weekends, so such a day says little either way.
        better = np.log(own / other).min(axis=0)
        evidence = np.where(better > 0, better / _BETTER - 0.25, better / _BETTER - 0.1).clip(
            -_MOST_A_DAY, _MOST_A_DAY
        )
        for _, start, end in spells_of(likeliest_spells(np.where(counted, evidence, np.nan)[None], _NEEDED)):
            totals = np.nansum(both[:, start:end], axis=(1, 2))
            if np.median(better[start:end][counted[start:end]]) > _BETTER and totals.all():
                for station, factor in zip(pair, totals / totals[::-1], strict=True):
                    yield Spell(station, slice(start, end), float(factor), False)
