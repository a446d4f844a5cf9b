"""Check a study's stations: for a report, for what is new since a day, or before a replay."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

import numpy as np
import pandas as pd

from flowmodel.health import StationHealth, Trusted, check_stations
from flowmodel.health.checking import as_counts
from flowmodel.health.faults import MISCOUNTS, in_words
from flowmodel.health.permanent import LEAST_DAYS
from planner.studies.project import Project
from planner.studies.recordings import Recording
from planner.tasks.days import Day
from planner.tasks.estimate import EstimateRequest
from roadnet import CountRecords, InputError, Network, Readings
from roadnet.errors import Advice, Caution, counted, name_some

_FARTHEST_SINCE = np.timedelta64(366, "D")


class Checked(StrEnum):
    """What a study may have to check. Counts that wait for their roads need none for this."""

    WAITING = "Counts without roads"
    COUNTS = "Counts"
    READINGS = "Detector readings"

    @classmethod
    def offered_by(cls, project: Project) -> list["Checked"]:
        counts = {cls.WAITING: project.waiting_counts, cls.COUNTS: project.counts}
        timed = [kind for kind, records in counts.items() if records and len(records.slots)]
        return timed + [cls.READINGS] * bool(project.readings)


@dataclass(frozen=True)
class HealthRequest:
    """What is to be `checked`: the counts of the `counted` roads, or the `readings` on them."""

    checked: Checked
    counted: EstimateRequest
    readings: Recording | None = None

    @classmethod
    def of(cls, project: Project, checked: Checked = Checked.COUNTS) -> Self:
        """The request that a `project` poses for what is `checked`."""
        if checked is Checked.WAITING:
            project = replace(project, counts=project.waiting_counts)
        return cls(
            checked, EstimateRequest.of(project), project.readings if checked is Checked.READINGS else None
        )

    def run(self) -> StationHealth:
        """For counts on their roads, this is the very check that the volumes rest on."""
        network, counts, trusted = self.counted.network, self.counted.counts, self.counted.trusted
        if self.readings:
            return check_stations(self.readings.as_history(network).readings, network, trusted=trusted)
        if counts and self.checked is Checked.WAITING:
            return check_stations(counts, trusted=trusted)
        return self.counted.prepared_counts().annual.health


def overruling(trusted: Trusted, health: StationHealth, fault: int, overruled: bool) -> Trusted:
    """What is `trusted` once one `fault`, a row of `health.faults`, is `overruled` or is no longer.

    Only its middle day is kept, which stays within it when more counts move its ends.
    """
    days = health.days[health.days["fault"] == fault]
    site, dates = days["site"].iloc[0], days["date"].dt.strftime("%Y-%m-%d")
    if overruled:
        return (*trusted, (site, dates.iloc[len(dates) // 2], dates.iloc[len(dates) // 2]))
    return tuple(
        it for it in trusted if it[0] != site or not dates.between(it[1], it[2] or dates.max()).any()
    )


def faults_since(
    since: np.datetime64,
    records: CountRecords | Readings,
    network: Network | None = None,
    *,
    trusted: Trusted = (),
) -> StationHealth:
    """Only the faults that a check of the earlier days would not have reported.

    Parameters
    ----------
    since
        The first day of the new counts. If none has come by then, the stations are silent.
    records, network, trusted
        As for `check_stations`. A fault may have begun before `since`, as it takes days to be sure of one.
    """
    last = pd.Timestamp(records.times[-1]) if isinstance(records, Readings) else records.slots["time"].max()
    if since - last > _FARTHEST_SINCE:
        problem = (
            f"The counts end on {last:%Y-%m-%d}, over a year before {since}. Check the day and the files."
        )
        raise InputError(Advice(problem, "since"))
    health = check_stations(records, network, trusted=trusted, until=since)
    earlier = check_stations(_before(records, since), network, until=since - np.timedelta64(1, "D")).faults
    faults = health.faults[health.faults["last_day"] >= since]
    pairs = faults.reset_index().merge(earlier, on="site", suffixes=("", "_earlier"))
    # A step may be renamed a drift as it goes on, but a low station that falls silent is news.
    kind, before = pairs["kind"], pairs["kind_earlier"]
    alike = (kind == before) | (kind.isin(MISCOUNTS) & before.isin(MISCOUNTS))
    known = pairs["index"][alike & (pairs["last_day_earlier"] >= pairs["first_day"])]
    return replace(health, faults=faults[~faults.index.isin(known)])


def without_faults(
    day: Day, sensors: tuple[str, ...], network: Network, trusted: Trusted
) -> tuple[Day, list[str]]:
    """The day without the readings of detectors that miscount, and notes that say so.

    Parameters
    ----------
    day
        The history is judged as a whole. A day of the replay is judged only by the days before it.
    sensors
        The cells that are read live.
    network, trusted
        As for `check_stations`.
    """
    parts = [part for part in (day.history, day.readings) if part is not None]
    dates = np.unique(np.concatenate([_dates(part) for part in parts]))
    if day.simulated or len(dates) < LEAST_DAYS:
        return day, []
    notes: list[str] = []
    if day.history is not None and (past := day.history_for(sensors)) is not None:
        gone = check_stations(as_counts(past), network, trusted=trusted).faulty_days(*MISCOUNTS)
        if len(gone):
            day = replace(day, history=_without(day.history, gone))
            days, names = counted(len(gone), "day"), name_some(gone["site"].unique())
            notes.append(Advice(f"The history is used without {days} on which {names} miscounted.", "trust"))

    records = [as_counts(part.on(sensors)) for part in parts]
    live = replace(
        records[0], slots=pd.concat([part.slots for part in records]).drop_duplicates(["site", "time"])
    )
    known = [
        check_stations(_before(live, date), network, trusted=trusted).repairs().assign(date=date)
        for date in np.intersect1d(_dates(day.readings), dates[LEAST_DAYS:])
    ]
    if not known or (gone := pd.concat(known).loc[lambda it: it["kind"].isin(MISCOUNTS)]).empty:
        return day, notes
    for _, fault in gone.groupby("site").head(1).iterrows():
        days = counted(int((gone["site"] == fault["site"]).sum()), "day")
        note = f"{in_words(fault)} It is left out on {days} from {fault['date']:%Y-%m-%d}"
        note += ", and the bands near it are wider."
        notes.append(Caution(note, "trust", cells=[fault["site"]]))
    return replace(day, readings=_without(day.readings, gone)), notes


def _dates(readings: Readings) -> np.ndarray:
    return readings.times.astype("datetime64[D]")


def _before(records: CountRecords | Readings, date: np.datetime64) -> CountRecords | Readings:
    if isinstance(records, Readings):
        return records.before(date)
    return replace(records, slots=records.slots[records.slots["time"] < date])


def _without(readings: Readings, days: pd.DataFrame) -> Readings:
    gone, dates = np.zeros(readings.flow_vph.shape, dtype=bool), _dates(readings)
    for cell, own in days.groupby("site")["date"]:
        gone[:, readings.cells.index(str(cell))] = np.isin(dates, own.to_numpy(dtype="datetime64[D]"))
    flow, density = np.where(gone, np.nan, [readings.flow_vph, readings.density_vpkm])
    return replace(readings, flow_vph=flow, density_vpkm=density)
