"""The slots of a table that does not state them: from the gaps between its times, or from single vehicles."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from roadnet.errors import Caution, name_some
from roadnet.formats.observations.clock import HOUR, rounded
from roadnet.formats.observations.columns.headings import find
from roadnet.formats.observations.job import Question
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import Observations, changes, firsts_of, run_starts, runs
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables.grid import BadValue
from roadnet.formats.tables.times import parse_times
from roadnet.receipt import RowLog
from roadnet.support.arrays import Floats, Ints, Times

# In a replay only the first gaps decide, so that later rows cannot change the past.
DECIDING_GAPS = 30
_STEADY_GAPS = 6
_HOUR, _DAY = 3600, 86_400
_LONGEST_DAY_HOURS = 25
_SEVERAL_HOURS = _HOUR * np.array([2, 3, 4, 6])
_CUSTOMARY = (300, 900, _HOUR, _DAY)
# After so many empty hours the counter was away, and not the traffic.
_LONGEST_SILENCE_HOURS = 12
# How unlikely the wait for a spell's first or last vehicle must be, to show that the hour was cut short.
_UNLIKELY = 0.001
_LAST_DAYS = ("end_date", "date_end", "end_datetime", "count_end_date", "to_date", "date_to", "stop_date")
_DURATIONS = ("days", "days_counted", "hours", "hours_counted", "duration", "duration_hours", "duration_days")


def first_gaps(groups: np.ndarray, times: Times) -> pd.DataFrame:
    """Each `group`'s first gaps, in `seconds`, and the time `at` which each ends. Entries are in order."""
    distinct = changes(groups, times)
    groups, times = (groups, times) if distinct.all() else (groups[distinct], times[distinct])
    first = firsts_of(groups, DECIDING_GAPS + 1)
    seen = pd.DataFrame({"group": groups[first], "at": times[first].astype(np.int64)})
    return seen.assign(seconds=seen["at"].diff())[~changes(groups[first])].sort_values("at", kind="stable")


def first_slot(gaps: pd.DataFrame) -> int | None:
    """The usual gap at the start of the files, in seconds; None if no series has two times."""
    if gaps.empty:
        return None
    early = gaps["seconds"][gaps["at"] <= gaps["at"].unique()[:DECIDING_GAPS][-1]].to_numpy()
    exact, times_seen = np.unique(early, return_counts=True)
    lengths = np.where(3 * times_seen > 2 * len(early), exact, rounded(exact))
    votes = pd.Series(times_seen).groupby(lengths).sum()
    # Where many readings are missing, the slot is a shorter gap that divides the commonest.
    return int(votes[(votes.idxmax() % votes.index == 0) & (4 * votes >= votes.max())].index[0])


def own_slots(sheet: Sheet, roles: Roles, observations: Observations, groups: np.ndarray) -> Ints:
    """The seconds in each entry's slot. A series has its own length, which may change between spells."""
    spells = _spells(observations, groups[observations.series])
    if spells["midnight"].all():
        return np.broadcast_to(np.int32(_DAY), len(observations))
    # The wait from a morning count to an evening one is no slot, nor is that from one day's peak to the next.
    gap = spells["gap"]
    tiles = gap.between(1, _HOUR) | gap.isin(_SEVERAL_HOURS) | ((gap == _DAY) & spells["midnight"])
    steady = gap.where(tiles & (spells["size"] >= _STEADY_GAPS)).groupby(spells["group"])
    length = steady.ffill().fillna(steady.bfill())
    for key, least in (("group", 2), ("file", 1)):
        if length.isna().any():
            votes = spells[tiles].groupby([key, "gap"])["size"].sum()
            votes = votes.sort_values(ascending=False, kind="stable")
            winners = votes[votes >= least].reset_index().drop_duplicates(key).set_index(key)["gap"]
            length = length.fillna(spells[key].map(winners))
    if length.isna().any():
        length = length.fillna(_slot_across_files(sheet, roles, observations))
    length = _without_thinned_series(sheet, spells.assign(length=length))
    if length.nunique() == 1:
        return np.broadcast_to(np.int32(length.iloc[0]), len(observations))
    return np.repeat(length.to_numpy(dtype=np.int32), spells["size"])


def require_single_days(sheet: Sheet, roles: Roles, observations: Observations, groups: np.ndarray) -> None:
    """Ask about rows that would be taken for a day's vehicles, but may hold a week's or a whole survey's."""
    if "slot_minutes" in roles.mapping or not (daily := observations.seconds == _DAY).any():
        return
    days, free = observations.part(daily), roles.unknown(list(sheet.columns))
    rows, signs = np.searchsorted(sheet.ids, days.row), []
    for heading in filter(None, (find(free, _LAST_DAYS), roles["end"])):
        if (_hours_until(sheet.text(heading, rows), days.time) > _LONGEST_DAY_HOURS).any():
            signs.append(f"'{heading}' is days after the start")
    for heading in filter(None, (find(free, _DURATIONS), roles["minutes"])):
        lengths = sheet.numbers(heading)[rows]
        if ((lengths > 0) & ~np.isin(lengths, (1, 23, 24, 25, 1440, _DAY))).any():
            signs.append(f"'{heading}' is not always one day")
    gaps = np.diff(days.time.view(np.int64))[~changes(groups[days.series])[1:]] // _DAY
    if len(gaps) >= _STEADY_GAPS and ((gaps == 7).all() or np.isin(gaps, (28, 29, 30, 31)).all()):
        signs.append("its rows are a week or a month apart")
    if signs:
        problem = f"{signs[0]}, so a count may not be one day's. Give the vehicles of one day in each row"
        raise Question(f"{problem}, and say that they are.", slot_minutes=1440.0)


def vehicles_by_the_hour(vehicles: Observations, log: RowLog) -> Observations:
    """Count the entries of a table with one row a vehicle.

    An hour with no vehicle counts zero. Those in which a counter was set up or lifted are left out.
    """
    hour, second = np.divmod(vehicles.time.view(np.int64), _HOUR)
    site = vehicles.numbered("site", "cell", "name", "lat", "lon", "file")
    passing = pd.DataFrame({"site": site[vehicles.series], "series": vehicles.series, "row": vehicles.row})
    log.report(vehicles.row[vehicles.flaw > 0], "it is flagged as faulty", caution=False)
    passing = passing.assign(hour=hour, share=second / _HOUR)[vehicles.flaw == 0]
    hours = passing.groupby(["site", "hour"], as_index=False)["share"].agg(["min", "max", "size"])
    opens = ~(hours.groupby("site")["hour"].diff() <= _LONGEST_SILENCE_HOURS)
    closes = opens.shift(-1, fill_value=True)
    starts = hours["hour"] + ((1 - hours["min"]) ** hours["size"] < _UNLIKELY)
    ends = hours["hour"] - (hours["max"] ** hours["size"] < _UNLIKELY)
    spells = zip(hours["site"][opens], starts[opens], ends[closes], strict=True)
    whole_hours = [(place, at) for place, start, end in spells for at in range(start, end + 1)]
    counted = pd.DataFrame(whole_hours, columns=["site", "hour"], dtype=np.int64)
    tallies = passing.groupby(["series", "hour"], as_index=False)["row"].agg(row="first", count="size")
    slots = counted.merge(passing.drop_duplicates("series")[["site", "series"]]).merge(tallies, how="left")
    leaders = passing[["series", "hour"]].merge(tallies, how="left")["row"].to_numpy()
    log.follow(passing["row"].to_numpy(), leaders)
    log.leave_out(np.setdiff1d(leaders, slots["row"].dropna()), "its hour was counted only in part")
    # An empty hour stands on a row of the hours around it.
    slots["row"] = slots.groupby("series")["row"].ffill().fillna(slots.groupby("series")["row"].bfill())
    slots = slots.dropna(subset="row")
    return Observations(
        labels=vehicles.labels,
        series=slots["series"].to_numpy(),
        time=(_HOUR * slots["hour"].to_numpy()).astype("datetime64[s]"),
        row=slots["row"].to_numpy(dtype=np.int32),
        seconds=np.broadcast_to(np.int32(_HOUR), len(slots)),
        flaw=np.zeros(len(slots), dtype=np.uint8),
        values={"count": slots["count"].fillna(0).to_numpy(dtype=float, copy=True)},
    )


def _hours_until(ends: pd.Series, starts: Times) -> Floats:
    """The fewest, whichever of day and month comes first; NaN where no later date can be read."""
    fewest = np.full(len(starts), np.nan)
    for day_first in (True, False):
        with suppress(BadValue):
            hours = (parse_times(ends, day_first=day_first, strict=False)[0] - starts) / HOUR
            fewest = np.fmin(fewest, np.where(hours > -_LONGEST_DAY_HOURS, hours, np.nan))
    return fewest


def _spells(observations: Observations, group: np.ndarray) -> pd.DataFrame:
    """Runs of entries that are each followed by the same gap."""
    seconds = observations.time.view(np.int64)
    gaps = np.zeros(len(seconds), dtype=np.int32)
    np.subtract(seconds[1:], seconds[:-1], out=gaps[:-1], where=group[1:] == group[:-1], casting="unsafe")
    starts = run_starts(group, gaps)
    starts = starts[run_starts(group[starts], rounded(gaps[starts]))]
    labels = observations.labels.iloc[observations.series[starts]]
    return pd.DataFrame(
        {
            "group": runs(group[starts]),
            "file": labels["file"].to_numpy(),
            "site": labels["site"].mask(labels["site"] == "", labels["cell"] + labels["name"]).to_numpy(),
            "gap": rounded(gaps[starts]),
            "size": np.diff(starts, append=len(seconds)),
            "midnight": (seconds[starts] % _DAY == 0) & (gaps[starts] % _DAY == 0),
        }
    )


def _slot_across_files(sheet: Sheet, roles: Roles, observations: Observations) -> int:
    """Each file may hold a single slot."""
    times = np.unique(observations.time)
    slot = first_slot(first_gaps(np.zeros(len(times)), times)) if sheet.files[0] != sheet.files[-1] else None
    if slot and slot <= _HOUR:
        return slot
    if re.fullmatch(r"(?i)hour.*|stunde|heure", roles["time"]):
        return _HOUR
    problem = "no site has two times in a row, so the length of a slot is unknown."
    raise Question(problem, slot_minutes=60.0)


def _without_thinned_series(sheet: Sheet, spells: pd.DataFrame) -> pd.Series:
    """Where a file is hourly, a site with every second hour lacks the others: its slots are no longer."""
    length = spells["length"]
    if length.isin(_CUSTOMARY).all():
        return length
    votes = spells[length <= _HOUR].groupby(["file", "length"])["group"].nunique().reset_index()
    winners = votes.sort_values("group", ascending=False, kind="stable").drop_duplicates("file")
    usual, witnesses = (spells["file"].map(winners.set_index("file")[name]) for name in ("length", "group"))
    odd = ~length.isin(_CUSTOMARY) & (length > usual) & (length % usual == 0)
    if not odd.any():
        return length
    thinned = odd & ((length > _HOUR) | (length.groupby(spells["group"]).transform("min") == usual))

    def finding(which: pd.Series) -> str:
        own, others = length[which].iloc[0] / 60, usual[which].iloc[0] / 60
        sites = name_some(spells["site"][which].unique())
        return f"{sites} has a row every {own:g} minutes, and others every {others:g}."

    if (doubtful := odd & ~thinned & (witnesses > 1)).any():
        problem = f"{finding(doubtful)} Give one length for all, or each row's under slot_minutes."
        raise Question(problem, slot_minutes=float(usual[doubtful].iloc[0] / 60))
    for which, taken in (
        (thinned, "The slots between are taken as missing."),
        (odd & ~thinned, "Its slots are taken to be longer."),
    ):
        if which.any():
            sheet.log.note(Caution(f"{sheet.source}: {finding(which)} {taken}"))
    return length.mask(thinned, usual)
