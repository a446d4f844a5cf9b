"""Each site's annual average daily traffic, from whatever was counted there."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from flowmodel.annual.ageing import Growth, aged
from flowmodel.annual.expansion import expand
from flowmodel.annual.stations import Pattern, Stations, average_stations, whole_years
from flowmodel.health.checking import screen
from flowmodel.health.faults import StationHealth, Trusted
from flowmodel.health.screening import is_stuck
from flowmodel.hourly_counts import Days
from roadnet.counts import BAND_Z, COUNTED, SHORT_COUNT, CountRecords
from roadnet.errors import Advice, Caution, InputError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, Texts

log = logging.getLogger(__name__)
# Assumed, for a published average that comes with no band.
PUBLISHED_ERROR = {COUNTED: 0.05, SHORT_COUNT: 0.12}
# Hours that usually carry less of a day's traffic than this are too few to expand.
LEAST_SHARE = 0.04
MOST_GROWTH = 0.2
CLASHING_FACTOR = 1.25
_COLUMNS = ["site", "aadt", "aadt_low", "aadt_high", "source", "relative_error", "year", "days", "age_factor"]
_PANDEMIC_YEARS = (2020, 2021)
_SAME_COUNT_DAYS = 45


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnualAverages:
    """Annual average daily traffic (AADT) at count sites, and how it was worked out.

    Attributes
    ----------
    table
        One row a site: `site`, `aadt`, `aadt_low` and `aadt_high` (a 90% band), `source` ("counted" or "short
        count"), `relative_error` (of the logarithm), the `year` of the count, its sound `days` (0 for a
        published average), and the `age_factor` that brought it to the study's year.
    days
        One row a site and `date`: the `hours` counted, the `count` in them, and why it was `set_aside`, or
        "". The count times `hour_factor` is the whole day's. For a short count, that times `day_factor` and
        `road_factor` is the day's estimate of the year; `factor` is all three, and `weight` the day's share.
    hours
        One row a site and `hour`: the mean vehicles on a `weekday` and at the `weekend`.
    pattern
        The typical road's week and seasons.
    year
        The study's; None if no count is dated.
    health
        The stations' faults. Their days are set aside, unless the planner overruled them.
    history
        Each `site`'s `aadt` and `relative_error` in every `year` in which it was counted, not aged.
    age_error, shared_error
        As for `Counts`.
    """

    table: pd.DataFrame
    days: pd.DataFrame
    hours: pd.DataFrame
    pattern: Pattern
    year: int | None
    notes: tuple[str, ...] = ()
    health: StationHealth = field(default_factory=StationHealth)
    history: pd.DataFrame = field(default_factory=pd.DataFrame)
    age_error: float = 0.0
    shared_error: float = 0.0

    def __len__(self) -> int:
        return len(self.table)

    @property
    def whole_stations(self) -> pd.DataFrame:
        """The rows of the `table` that were averaged here from a whole year of counts."""
        return self.table[(self.table["source"] == COUNTED) & (self.table["days"] > 0)]

    @property
    def set_aside(self) -> pd.DataFrame:
        """The `site`, `date`, `count` and `reason` of each day that was not used."""
        days = self.days[self.days["set_aside"] != ""].rename(columns={"set_aside": "reason"})
        return days[["site", "date", "count", "reason"]].reset_index(drop=True)


def annual_averages(
    records: CountRecords,
    *,
    year: int | None = None,
    growth: float | None = None,
    network: Network | None = None,
    trusted: Trusted = (),
) -> AnnualAverages:
    """Average the whole stations, expand the short counts by them, and age all to one year.

    Parameters
    ----------
    records
        What was counted.
    year
        The study's year. By default it is that of the latest count.
    growth
        The yearly change of traffic, 0.01 for 1%. By default the counts of several years tell it.
    network, trusted
        As for `check_stations`, whose faults are left out.
    """
    _check(year, growth)
    sites = pd.Index(records.sites["site"])
    log.info("Averaging the counts of %d sites", len(sites))
    screened = screen(records, network, trusted=trusted)
    days, reasons, health = screened.days, screened.reasons, screened.health
    sound = days.where(reasons == "")
    whole = whole_years(sound)
    stations = average_stations(sound.where(whole > 0), whole[whole > 0])
    short, factors = _short_counts(sound, whole == 0, stations)
    averaged = pd.DataFrame(
        {name: getattr(stations, name) for name in ("site", "year", "aadt", "relative_error")}
    ).assign(source=COUNTED, days=np.bincount(stations.days.site, minlength=len(stations.site)))
    history = pd.concat(
        [_doubted(pd.concat([averaged, short]), health, sites), _published(records, sites)], ignore_index=True
    )
    history = history[history["aadt"] > 0]
    if year is None and history["year"].notna().any():
        year = int(history["year"].max())
    table, learnt = aged(history, year, growth)
    age_error, shared_error = learnt.mean_errors(table["year"].fillna(year or 0).to_numpy(), year or 0)
    annual = AnnualAverages(
        table=table.assign(site=sites[table["site"]])[_COLUMNS].reset_index(drop=True),
        days=_day_table(days, reasons, sites, stations.pattern, factors),
        hours=pd.concat([_hour_table(batch, sites) for batch in sound.batches()], ignore_index=True),
        pattern=stations.pattern,
        year=year,
        history=history.assign(site=sites[history["site"]]),
        health=health,
        age_error=age_error,
        shared_error=shared_error,
    )
    notes = (
        *screened.spike_notes,
        *_notes(annual, sites, sound),
        *health.left_out(),
        *_clash_notes(records),
        *_age_notes(annual, learnt, growth),
    )
    return replace(annual, notes=notes)


def aged_by_class(
    annual: AnnualAverages, classes: Mapping[str, str], rate: float | None
) -> tuple[AnnualAverages, pd.DataFrame]:
    """The averages aged by the growth of their own roads' classes, and the table of that `Growth`.

    Parameters
    ----------
    annual
        From `annual_averages`, which ages all roads alike.
    classes
        Of each site's road.
    rate
        The growth that `annual_averages` was given, if any. It holds for every class.
    """
    history = annual.history.assign(road_class=[classes.get(site, "") for site in annual.history["site"]])
    table, growth = aged(history, annual.year, rate)
    if len(growth.classes):
        annual = replace(annual, table=annual.table[["site"]].merge(table)[_COLUMNS])
    return annual, growth.table()


def _check(year: int | None, growth: float | None) -> None:
    if year is not None and not 1950 <= year <= 2100:
        raise InputError(Advice(f"The study's year is {year}. Give one from 1950 to 2100.", "year"))
    if growth is not None and not abs(growth) <= MOST_GROWTH:
        problem = (
            f"A growth of {growth:.0%} a year is beyond belief. "
            f"Keep it within {MOST_GROWTH:.0%}, which as a share is {MOST_GROWTH:g}."
        )
        raise InputError(Advice(problem, "growth"))


def _doubted(averages: pd.DataFrame, health: StationHealth, sites: pd.Index) -> pd.DataFrame:
    """A fault may have been road works, so the band reaches the average that its days would have given."""
    doubts = health.doubts().reindex(pd.MultiIndex.from_arrays([sites[averages["site"]], averages["year"]]))
    return averages.assign(relative_error=averages["relative_error"] + doubts.fillna(0).to_numpy() / BAND_Z)


def _short_counts(days: Days, is_short: Flags, stations: Stations) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One average a site and year, and the factors of the days behind them, by position in `days`."""
    key = days.site * 10_000 + _years_of_counts(days)
    whole = stations.site * 10_000 + stations.year
    # The odd days before or after a station's whole year add nothing to it.
    is_short = is_short & ~np.isin(key, np.r_[whole - 1, whole, whole + 1])
    share = pd.Series(_shares(days, stations.pattern)[0]).groupby(key).transform("sum")
    rows = np.flatnonzero(is_short & (share >= LEAST_SHARE))
    keys, groups = np.unique(key[rows], return_inverse=True)
    averages, factors = expand(days.where(rows), groups, stations)
    averages = averages.assign(
        site=keys // 10_000, year=keys % 10_000, source=SHORT_COUNT, days=np.bincount(groups)
    )
    return averages, factors.set_axis(rows)


def _shares(days: Days, pattern: Pattern) -> Floats:
    """Two rows: the typical road's share of its annual average in each day's counted hours, and in all."""
    pairs = ((batch, pattern.expected(batch)) for batch in days.batches())
    return np.hstack([[batch.over_counted_hours(hours), hours.sum(axis=1)] for batch, hours in pairs])


def _years_of_counts(days: Days) -> Ints:
    """A count that runs over New Year stays one count, of the year in which most of it lies."""
    number = pd.Series(days.date.astype(np.int64))
    run = (~(number.groupby(days.site).diff() <= _SAME_COUNT_DAYS)).cumsum()
    length = number.groupby(run).transform("max") - number.groupby(run).transform("min")
    usual = pd.Series(days.year).groupby(run).transform("median")
    return np.where(length < 365, usual, days.year).astype(np.int64)


def _published(records: CountRecords, sites: pd.Index) -> pd.DataFrame:
    averages = records.averages
    source = averages["source"].where(averages["source"] == SHORT_COUNT, COUNTED)
    averages = averages.assign(
        site=sites.get_indexer(pd.Index(averages["site"])),
        source=source,
        relative_error=averages["relative_error"].fillna(source.map(PUBLISHED_ERROR)).astype(float),
    )
    merged = averages.groupby(["site", "year"], dropna=False, as_index=False).agg(
        aadt=("aadt", "mean"),
        relative_error=("relative_error", "min"),
        source=("source", "first"),
        spread=("aadt", "std"),
    )
    # Two figures for one site and year that disagree are both in doubt.
    doubt = (merged.pop("spread") / merged["aadt"]).fillna(0)
    return merged.assign(relative_error=np.hypot(merged["relative_error"], doubt), days=0)


def _clash_notes(records: CountRecords) -> list[str]:
    figures = records.averages.groupby(["site", "year"], dropna=False, sort=False)["aadt"].agg(["min", "max"])
    if not len(clashes := figures[figures["max"] > CLASHING_FACTOR * figures["min"]].reset_index()):
        return []
    site, low, high = clashes[["site", "min", "max"]].iloc[0]
    note = (
        f"Site '{site}' has both {low:,.0f} and {high:,.0f} vehicles a day. At "
        f"{counted(clashes['site'].nunique(), 'such site')} the mean is taken, with a wider band. If the "
        "rows are directions or years, say which column tells them apart."
    )
    return [Caution(note, sites=clashes["site"].unique())]


def _age_notes(annual: AnnualAverages, learnt: Growth, growth: float | None) -> list[str]:
    year = annual.year
    if not (old := int((annual.table["year"].dropna() != year).sum())):
        return []
    if growth is not None:
        how = f"at {growth:.1%} a year"
    elif witnesses := learnt.changes["site"].nunique():
        how = f"by the change at {counted(witnesses, 'site')} counted in several years"
    else:
        how = "with no growth assumed, since no site was counted in two years"
    note = f"{counted(old, 'count is', 'counts are')} aged to {year} {how}. The band widens with age."
    if year in _PANDEMIC_YEARS:
        note += f" Traffic in {year} was unusually low; another year may suit the study better."
    return [Advice(note, "year", "growth")]


def _day_table(
    days: Days, reasons: Texts, sites: pd.Index, pattern: Pattern, factors: pd.DataFrame
) -> pd.DataFrame:
    counted_share, share = _shares(days, pattern)
    factors = factors.set_axis(np.flatnonzero(reasons == "")[factors.index]).reindex(range(len(days)))
    table = pd.DataFrame(
        {
            "site": sites[days.site],
            "date": days.date.astype("datetime64[s]"),
            "hours": days.counted.sum(axis=1),
            "count": days.total,
            "hour_factor": share / counted_share,
            "day_factor": np.where(factors["weight"].isna(), np.nan, 1 / share),
        }
    ).join(factors)
    factor = table["hour_factor"] * table["day_factor"] * table["road_factor"]
    return table.assign(factor=factor, set_aside=pd.Series(reasons, dtype="str"))


def _hour_table(days: Days, sites: pd.Index) -> pd.DataFrame:
    days = days.where(days.shaped)
    means = {
        name: pd.DataFrame(np.where(which[:, None], days.hours, np.nan)).groupby(days.site).mean()
        for name, which in (("weekday", days.weekday < 5), ("weekend", days.weekday >= 5))
    }
    site = np.unique(days.site)
    columns = {name: table.to_numpy().ravel() for name, table in means.items()}
    return pd.DataFrame(
        {"site": sites[site.repeat(24)], "hour": np.tile(np.arange(24), len(site)), **columns}
    )


def _notes(annual: AnnualAverages, sites: pd.Index, sound: Days) -> list[str]:
    notes, table, aside = [], annual.table, annual.set_aside
    if len(aside):
        reasons = ", ".join(
            f"{number:,} {reason}" for reason, number in aside["reason"].value_counts().items()
        )
        site, date = aside[["site", "date"]].iloc[0]
        notes.append(
            f"{counted(len(aside), 'day is', 'days are')} set aside ({reasons}), "
            f"the first at '{site}' on {date:%Y-%m-%d}."
        )
    if len(flat := sites[np.unique(sound.site[is_stuck(sound)])]):
        notes.append(
            f"Check {name_some(flat)}: on nearly every day the count stays the same for hours, as if stuck."
        )
    if expanded := int(((table["source"] == SHORT_COUNT) & (table["days"] > 0)).sum()):
        stations = annual.pattern.stations
        how = (
            f"by {counted(stations, 'whole station')}"
            if stations
            else "by the default profile, with a wider band, since no station has a whole year"
        )
        notes.append(f"{counted(expanded, 'short count is', 'short counts are')} expanded {how}.")
    if len(lacking := sites.difference(pd.Index(table["site"]), sort=False)):
        notes.append(f"Too little was counted for an annual average at {name_some(lacking)}.")
    return notes
