"""Run every check, and gather what they find into one table of faults."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowmodel.health.faults import FaultKind, StationHealth, Trusted
from flowmodel.health.permanent import SILENT_DAYS, judge_stations, permanent_sites
from flowmodel.health.screening import DEAD, DOUBLED, STUCK, screen_days, without_spikes
from flowmodel.health.spells import Spell
from flowmodel.hourly_counts import Days, lay_out
from roadnet.counts import CountRecords, Covers
from roadnet.errors import counted
from roadnet.formats.readings.health import Defect
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Ints, Texts

_log = logging.getLogger(__name__)
_KINDS = {DEAD: FaultKind.SILENT, STUCK: FaultKind.STUCK, DOUBLED: FaultKind.HIGH}

_LOOP_REASONS = {Defect.DEAD.value: DEAD, Defect.STUCK.value: STUCK}


def check_stations(
    records: CountRecords | Readings,
    network: Network | None = None,
    *,
    trusted: Trusted = (),
    until: np.datetime64 | None = None,
) -> StationHealth:
    """Find when each station was silent, stuck, low, high, drifting or swapped.

    Parameters
    ----------
    records
        Counts by the day, the hour or less; or detector readings, whose dead and stuck loops are faults too.
    network
        If given, a station is also held against what flows in and out next to it.
    trusted
        The faults that the planner has overruled.
    until
        The last day on which counts are due. By default it is the last on which any came.
    """
    if isinstance(records, CountRecords):
        return screen(records, network, trusted=trusted, until=until).health
    failed = _failed_loops(records)
    return screen(as_counts(records), network, trusted=trusted, until=until, failed=failed).health


@dataclass(frozen=True, eq=False)
class Screened:
    """The counted `days`, the `reasons` for which each is to be set aside or "", and the hours that were."""

    days: Days
    reasons: Texts
    spike_notes: list[str]
    health: StationHealth


def screen(
    records: CountRecords,
    network: Network | None,
    *,
    trusted: Trusted,
    until: np.datetime64 | None = None,
    failed: pd.DataFrame | None = None,
) -> Screened:
    """`check_stations`, with the days that it judged. The `failed` loops are known already."""
    sites = pd.Index(records.sites["site"])
    _log.info("Checking the counts of %d sites", len(sites))
    days, spike_notes = without_spikes(lay_out(records.slots, sites), sites)
    alone = screen_days(days)
    days = alone.days
    table = pd.DataFrame({"site": days.site, "date": days.date, "count": days.total, "expected": alone.usual})
    table = table.assign(reason=pd.Series(alone.reasons, dtype=object), row=np.arange(len(days)), spell=-1)
    spells: list[Spell] = []
    notes: list[str] = []
    stations = permanent_sites(days)
    if len(stations):
        judged, spells, notes = judge_stations(alone, stations, records.sites, network, until)
        table = pd.concat([table[~np.isin(days.site, stations)], judged])
    if short := len(np.unique(days.site)) - len(stations):
        notes.append(
            f"{counted(short, 'site has', 'sites have')} too few days to be called low or high, and can "
            "only be found silent, stuck or doubled."
        )
    table = table.astype({"date": "datetime64[s]"})
    if failed is not None and len(failed):
        table = _with_failed(table, failed.assign(site=sites.get_indexer(pd.Index(failed["site"]))))
    table = table.sort_values(["site", "date"], ignore_index=True)
    table = table.assign(site=sites[table["site"]])
    faults, table["fault"] = _faults(table, spells, trusted)

    standing = faults["kind"].mask(faults["overruled"]).reindex(table["fault"]).set_axis(table.index)
    why = table["reason"].mask(table["reason"] == "", standing).where(standing.notna(), "")
    reasons = why[table["row"] >= 0].to_numpy(dtype=object)
    shown = table[["site", "date", "count", "expected", "fault"]]
    health = StationHealth(faults=faults, days=shown, stations=tuple(sites[stations]), notes=tuple(notes))
    return Screened(days, reasons, spike_notes, health)


def _with_failed(days: pd.DataFrame, failed: pd.DataFrame) -> pd.DataFrame:
    """A failed loop's readings were dropped as they were read, so what it counted is not known."""
    days = days.merge(failed.rename(columns={"reason": "failure"}), how="outer")
    failure = days.pop("failure")
    return days.assign(
        reason=failure.fillna(days["reason"]),
        count=days["count"].where(failure.isna()),
        spell=days["spell"].where(failure.isna(), -1).astype(int),
    )


def _faults(days: pd.DataFrame, spells: list[Spell], trusted: Trusted) -> tuple[pd.DataFrame, Ints]:
    """The faults in order of site and day, and for each of the `days` the row of its own, or -1."""
    kind = days["reason"].map(_KINDS).fillna("")
    changed = (kind != kind.shift()) | (days["site"] != days["site"].shift())
    run = (changed | (days["date"].diff().dt.days > SILENT_DAYS)).cumsum()
    # A fault is one of the spells, or else a run of days that were set aside for one reason.
    number = days["spell"].where(days["spell"] >= 0, (len(spells) + run).where(kind != ""))
    fault = pd.factorize(number)[0]
    dates, vouched = days["date"], np.zeros(len(days), dtype=bool)
    for site, first, last in trusted:
        vouched |= (days["site"] == site) & dates.between(first or dates.min(), last or dates.max())
    latest = dates.groupby(days["site"]).transform("max")
    rows = days.assign(kind=kind, vouched=vouched, is_latest=days["date"] == latest)[fault >= 0]
    faults = rows.groupby(fault[fault >= 0]).agg(
        site=("site", "first"),
        first_day=("date", "min"),
        last_day=("date", "max"),
        kind=("kind", "first"),
        factor=("count", "sum"),
        expected=("expected", "sum"),
        days=("date", "size"),
        ongoing=("is_latest", "any"),
        overruled=("vouched", "any"),
        spell=("spell", "first"),
    )
    known = pd.DataFrame([(it.kind, it.factor) for it in spells], columns=["kind", "factor"])
    known = known.reindex(faults.pop("spell")).set_axis(faults.index)
    count, expected = faults["factor"], faults.pop("expected")
    measured = (count / expected.where(expected > 0)).mask(count == 0, 0)
    # A short count that was lifted long ago needs no repair.
    is_recent = faults["last_day"] >= days["date"].max() - pd.Timedelta(days=SILENT_DAYS)
    faults = faults.assign(
        kind=known["kind"].fillna(faults["kind"]).map(str).astype("str"),
        factor=known["factor"].astype(float).fillna(measured),
        ongoing=faults["ongoing"] & is_recent,
    )
    return faults, fault


def as_counts(readings: Readings) -> CountRecords:
    """Detector `readings` as hourly counts, a site for each cell."""
    cells, hour = list(readings.cells), readings.times.astype("datetime64[h]")
    hours = pd.DataFrame(readings.flow_vph, columns=cells).groupby(hour)
    slots = pd.DataFrame({"count": hours.sum().unstack(), "minutes": 60 * hours.count().unstack()})
    slots = (slots[slots["minutes"] > 0] * readings.slot_hours).rename_axis(["site", "time"]).reset_index()
    sites = pd.DataFrame({"site": cells, "cell": cells, "covers": Covers.CELL.value})
    return CountRecords(sites=sites, slots=slots, notes=readings.notes, receipt=readings.receipt)


def _failed_loops(readings: Readings) -> pd.DataFrame:
    """The `site`, `date` and `reason` of the loops that were found dead or stuck as they were read."""
    rows = [
        (issue.cell, day, _LOOP_REASONS[issue.problem]) for issue in readings.health for day in issue.days
    ]
    table = pd.DataFrame(rows, columns=["site", "date", "reason"]).drop_duplicates(["site", "date"])
    table = table.astype({"date": "datetime64[s]"})
    # The readings may have been cut short since.
    return table[table["date"].isin(np.unique(readings.times.astype("datetime64[D]")))]
