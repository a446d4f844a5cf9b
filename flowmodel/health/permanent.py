"""Judge the permanent stations together, on one calendar."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flowmodel.health.conservation import balance
from flowmodel.health.expectation import LEAST_PEERS, Expectation, expect, median
from flowmodel.health.screening import DEAD, DEAD_DAY_SHARE, DOUBLED_RATIO, Screening
from flowmodel.health.spells import Spell, miscounts, opposite_sites, slow_trend, spells_of, swaps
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
class _Calendar:
    """`rows` has, in `stations` by `dates`, each one's row of the counted days, or -1."""

    stations: Ints
    dates: Times
    rows: Ints

    @classmethod
    def of(cls, days: Days, stations: Ints, until: np.datetime64 | None) -> "_Calendar":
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
) -> tuple[pd.DataFrame, list[Spell], list[str]]:
    """The stations' days, each with its `spell`'s number; the spells; and any notes."""
    calendar, sites = _Calendar.of(alone.days, stations, until), sites.iloc[stations].reset_index(drop=True)
    reason, count = calendar.spread(alone.reasons, ""), calendar.spread(alone.days.total, np.nan)
    hours = calendar.spread(alone.days.hours.astype(np.float32), np.nan)
    due = np.where((calendar.rows < 0)[..., None], True, ~np.isnan(hours))
    broken = calendar.spread(alone.broken, False)
    hours[broken] = np.nan
    places = pd.factorize(sites["station"].mask(sites["station"] == "", sites["site"]))[0]
    expectation, found = _spells(expect(hours, calendar.dates, places), hours, sites, network)
    expected = np.nansum(expectation.hours, axis=2, where=due, dtype=float)

    spell = np.full(count.shape, -1)
    for number, it in enumerate(found):
        # A fault is not over until a day has been judged sound.
        unjudged = np.isnan(expectation.residuals[it.station, it.days.stop :]).all()
        end = np.flatnonzero(calendar.rows[it.station] >= 0)[-1] + 1 if unjudged else it.days.stop
        spell[it.station, it.days.start : end] = number
    # The peers know better than the days around whether a total is out of line.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = count / expected
    in_line = (ratio > DEAD_DAY_SHARE) & (ratio < DOUBLED_RATIO)
    reason[~broken & (in_line | (spell >= 0) & (reason == DEAD))] = ""
    silent = _silences(calendar, hours, expectation)
    reason[silent & (spell < 0)] = DEAD
    spell[broken] = -1

    station, day = np.nonzero((calendar.rows >= 0) | silent | (spell >= 0))
    columns = {"count": count, "expected": expected, "reason": reason, "row": calendar.rows, "spell": spell}
    table = pd.DataFrame({"site": calendar.stations[station], "date": calendar.dates[day]})
    table = table.assign(**{name: values[station, day] for name, values in columns.items()})
    few = (
        f"With fewer than {LEAST_PEERS} permanent stations, each is held only against its own past. Small "
        "faults go unseen, and days of snow may be taken for one."
    )
    return table, found, [few] * (not expectation.has_peers.any())


def _spells(
    expectation: Expectation, hours: Floats, sites: pd.DataFrame, network: Network | None
) -> tuple[Expectation, list[Spell]]:
    """The spells, of which a later one outranks an earlier; and the expectation as it was refined."""
    pairs, flows = opposite_sites(sites), None
    if network is not None:
        cells = _cells(sites, network)
        pairs += _opposite_cells(cells, network)
        flows = balance(network, cells, np.nansum(expectation.hours, axis=2) * np.exp(expectation.residuals))
        biases = flows.biases()
        shifts = np.where(biases != 0, median(expectation.residuals) - biases, 0)
        expectation = _shifted(expectation, shifts[:, None])
    swapped = list(swaps(hours, expectation.dates, pairs))
    residuals = expectation.residuals.copy()
    for spell in swapped:
        residuals[spell.station, spell.days] = np.nan
    expectation = replace(expectation, residuals=residuals)
    trend = slow_trend(expectation)
    found = [it for it in miscounts(expectation, trend) if flows is None or not flows.confirms(it)]
    return _shifted(expectation, trend), found + swapped


def _shifted(expectation: Expectation, by: Floats) -> Expectation:
    hours = expectation.hours * np.exp(by, dtype=expectation.hours.dtype)[..., None]
    return replace(expectation, hours=hours, residuals=expectation.residuals - by)


def _cells(sites: pd.DataFrame, network: Network) -> list[Ints]:
    """None for a site that may be on the wrong road."""
    matches = match_sites(sites, network)
    return [
        network.positions(cells if status == MATCHED else ())
        for cells, status in zip(matches["cells"], matches["status"], strict=True)
    ]


def _opposite_cells(cells: list[Ints], network: Network) -> list[tuple[int, int]]:
    """Pairs of sites whose cells join the same two junctions, each the other way."""
    site_on = {tuple(network.junctions[:, own[0]]): site for site, own in enumerate(cells) if len(own)}
    return [(site, site_on[b, a]) for (a, b), site in site_on.items() if a < b and (b, a) in site_on]


def _silences(calendar: _Calendar, hours: Floats, expectation: Expectation) -> Flags:
    """The days without a row, after a station's first: a few running, or up to the last that was due."""
    absent = (calendar.rows < 0) & np.maximum.accumulate(calendar.rows >= 0, axis=1)
    absent &= ~np.isnan(expectation.hours).all(axis=2)
    # A file may end with the first hour of the next day, for a few stations only.
    most = (~np.isnan(hours)).sum(axis=2).max(axis=0)
    due = len(calendar.dates) - int(0 < most[-1] < most.max() / 2)
    silent = np.zeros(absent.shape, dtype=bool)
    for station, start, end in spells_of(absent[:, :due]):
        silent[station, start:end] = end - start >= SILENT_DAYS or end == due
    return silent
