"""Judge the permanent stations together, on one calendar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flowmodel.health.balance import balance
from flowmodel.health.expectation import LEAST_PEERS, Expectation, expect, median
from flowmodel.health.faults import FaultKind
from flowmodel.health.levels import Spell, miscounts, wander
from flowmodel.health.screening import (
    DEAD,
    DEAD_DAY_SHARE,
    DOUBLED_RATIO,
    Screening,
)
from flowmodel.health.spells import spells_of
from flowmodel.health.swaps import opposite_sites, swaps
from flowmodel.hourly_counts import Days
from roadnet.matching import MATCHED, match_sites
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, Times

# A permanent station counted on this many days; or, while the records are young, on a third of theirs.
_PERMANENT_DAYS, LEAST_DAYS = 45, 8
# A shorter gap is not worth a report once it is over. A longer one in all the records is a missing file.
SILENT_DAYS, _MISSING_FILE_DAYS = 3, 60


def permanent_sites(days: Days) -> Ints:
    """The sites that count for good, rather than for a week now and then."""
    dates = pd.Series(days.date.astype(np.int64)).groupby(days.site).agg(["size", "min", "max"])
    least = np.clip(len(np.unique(days.date)) / 3, LEAST_DAYS, _PERMANENT_DAYS)
    return dates.index[dates["size"] >= least].to_numpy(dtype=np.int64)


@dataclass(frozen=True, eq=False)
class _Grid:
    """`rows` has, in `stations` by `dates`, each one's row of the counted days, or -1."""

    stations: Ints
    dates: Times
    rows: Ints

    @classmethod
    def of(cls, days: Days, stations: Ints, until: np.datetime64 | None) -> "_Grid":
        own = np.flatnonzero(np.isin(days.site, stations))
        seen = np.unique(days.date[own])
        ends = np.append(seen[1:], max(seen[-1], until or seen[-1]).astype("datetime64[D]") + 1)
        lengths = (ends - seen).astype(np.int64)
        lengths[:-1][lengths[:-1] > _MISSING_FILE_DAYS] = 1
        dates = np.concatenate([day + np.arange(length) for day, length in zip(seen, lengths, strict=True)])
        rows = np.full((len(stations), len(dates)), -1)
        rows[np.searchsorted(stations, days.site[own]), np.searchsorted(dates, days.date[own])] = own
        return cls(stations, dates, rows)

    def spread(self, values: np.ndarray, absent: object) -> np.ndarray:
        spread = values[self.rows]
        spread[self.rows < 0] = absent
        return spread


def judge_stations(
    alone: Screening,
    stations: Ints,
    sites: pd.DataFrame,
    network: Network | None,
    until: np.datetime64 | None,
) -> tuple[pd.DataFrame, list[tuple[FaultKind, float]], list[str]]:
    """The stations' days, each with its `spell`'s number; the spells' kinds and factors; and any notes."""
    grid, sites = _Grid.of(alone.days, stations, until), sites.iloc[stations].reset_index(drop=True)
    reason, count = grid.spread(alone.reasons, ""), grid.spread(alone.days.total, np.nan)
    hours = grid.spread(alone.days.hours.astype(np.float32), np.nan)
    due = np.where((grid.rows < 0)[..., None], True, ~np.isnan(hours))
    broken = grid.spread(alone.broken, False)
    hours[broken] = np.nan
    expectation = expect(
        hours, grid.dates, pd.factorize(sites["station"].mask(sites["station"] == "", sites["site"]))[0]
    )
    expectation, found = _spells(expectation, hours, sites, network)
    expected = np.nansum(expectation.hours, axis=2, where=due, dtype=float)

    spell = np.full(count.shape, -1)
    for number, (_, it) in enumerate(found):
        # A fault is not over until a day has been judged sound.
        unjudged = np.isnan(expectation.excess[it.station, it.days.stop :]).all()
        end = np.flatnonzero(grid.rows[it.station] >= 0)[-1] + 1 if unjudged else it.days.stop
        spell[it.station, it.days.start : end] = number
    # The peers know better than the days around whether a total is out of line.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = count / expected
    in_line = (ratio > DEAD_DAY_SHARE) & (ratio < DOUBLED_RATIO)
    reason[~broken & (in_line | (spell >= 0) & (reason == DEAD))] = ""
    silent = _silences(grid, hours, expectation)
    reason[silent & (spell < 0)] = DEAD
    spell[broken] = -1

    station, day = np.nonzero((grid.rows >= 0) | silent | (spell >= 0))
    columns = {"count": count, "expected": expected, "reason": reason, "row": grid.rows, "spell": spell}
    table = pd.DataFrame({"site": grid.stations[station], "date": grid.dates[day]})
    table = table.assign(**{name: values[station, day] for name, values in columns.items()})
    few = (
        f"With fewer than {LEAST_PEERS} permanent stations, each is held only against its own past. Small "
        "faults go unseen, and days of snow may be taken for one."
    )
    return table, [(kind, it.factor) for kind, it in found], [few] * (not expectation.witnessed.any())


def _spells(
    expectation: Expectation, hours: Floats, sites: pd.DataFrame, network: Network | None
) -> tuple[Expectation, list[tuple[FaultKind, Spell]]]:
    """The spells, of which a later one outranks an earlier; and the expectation as it was refined."""
    pairs, flows = opposite_sites(sites), None
    if network is not None:
        cells = _cells(sites, network)
        pairs = np.r_[pairs, np.array([*_opposite_cells(cells, network)], dtype=np.int64).reshape(-1, 2)]
        flows = balance(network, cells, np.nansum(expectation.hours, axis=2) * np.exp(expectation.excess))
        biases = flows.biases()
        expectation = _raised(
            expectation, np.where(biases != 0, median(expectation.excess) - biases, 0)[:, None]
        )
    swapped = list(swaps(hours, expectation.dates, pairs))
    excess = expectation.excess.copy()
    for spell in swapped:
        excess[spell.station, spell.days] = np.nan
    expectation = replace(expectation, excess=excess)
    own_level = wander(expectation)
    found = [
        (FaultKind.DRIFTING if it.drifting else FaultKind.LOW if it.factor < 1 else FaultKind.HIGH, it)
        for it in miscounts(expectation, own_level)
        if flows is None or not flows.confirms(it)
    ]
    return _raised(expectation, own_level), found + [(FaultKind.SWAPPED, it) for it in swapped]


def _raised(expectation: Expectation, by: Floats) -> Expectation:
    hours = expectation.hours * np.exp(by, dtype=expectation.hours.dtype)[..., None]
    return replace(expectation, hours=hours, excess=expectation.excess - by)


def _cells(sites: pd.DataFrame, network: Network) -> list[Ints]:
    """None for a site that may be on the wrong road."""
    matches = match_sites(sites, network)
    return [
        network.positions(cells if status == MATCHED else ())
        for cells, status in zip(matches["cells"], matches["status"], strict=True)
    ]


def _opposite_cells(cells: list[Ints], network: Network) -> Iterator[tuple[int, int]]:
    ends = {
        (network.from_nodes[it[0]], network.to_nodes[it[0]]): at for at, it in enumerate(cells) if len(it)
    }
    return (
        (at, ends[end, start]) for (start, end), at in ends.items() if start < end and (end, start) in ends
    )


def _silences(grid: _Grid, hours: Floats, expectation: Expectation) -> Flags:
    """The days without a row, after a station's first: a few running, or up to the last that was due."""
    absent = (grid.rows < 0) & np.maximum.accumulate(grid.rows >= 0, axis=1)
    absent &= ~np.isnan(expectation.hours).all(axis=2)
    # A file may end with the first hour of the next day, for a few stations only.
    most = (~np.isnan(hours)).sum(axis=2).max(axis=0)
    due = len(grid.dates) - int(0 < most[-1] < most.max() / 2)
    silent = np.zeros(absent.shape, dtype=bool)
    for station, start, end in spells_of(absent[:, :due]):
        silent[station, start:end] = end - start >= SILENT_DAYS or end == due
    return silent
