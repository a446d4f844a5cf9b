"""Rows with the same place and time: copies, conflicts, or parts that some column tells apart."""

import re

import numpy as np
import pandas as pd

from roadnet.errors import name_some
from roadnet.formats.observations.clock import HOUR, may_be_clock_change
from roadnet.formats.observations.columns.measures import is_class, meaning
from roadnet.formats.observations.columns.units import UNIT_TABLE
from roadnet.formats.observations.job import Question, ReadingJob
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import (
    CLASS_PREFIX,
    PROBLEMS,
    Flaw,
    Observations,
    changes,
    run_starts,
    runs,
)
from roadnet.formats.observations.sheet import Sheet
from roadnet.support.arrays import Flags, Ints

_DIRECTION = (
    r"[nsewo]b?|[ns][ew]b?|(north|south|east|west|in|out|up|down|nord|s[üu]d|ost)[ -]?(bound|stream)?"
    r"|[-+]|(anti|counter)?-?clockwise"
)
_WAYS_TO_SAY = (
    "Say what it is: a lane or vehicle_class, to add up; a direction, site or year; or one to ignore."
)
# Fewer sites than this cost only their own rows.
_FEW_SITES = 0.1
_SAMPLE = 20_000
_LEAST_CONFLICTS = 4
# A count repeats a flow, and an occupancy a density.
_MEASURES = {unit.quantity: unit.measure for unit in UNIT_TABLE.values()}


def require_one_place(sheet: Sheet, roles: Roles, times: np.ndarray) -> None:
    """A table that names no place is one site's, unless a column changes just where its times break off."""
    if roles.names_a_place or roles.by_sensor:
        return
    breaks = np.r_[False, np.abs(np.diff(times)) > (24 if roles.measures[0].minutes else 1) * HOUR]
    for heading in roles.unknown(list(sheet.columns)) if breaks.any() else ():
        codes, texts = sheet[heading]
        starts = run_starts(codes)[1:]
        within_files = starts[sheet.files[starts] == sheet.files[starts - 1]]
        is_calendar = re.search(r"(?i)day|week|month|year|date|jour|tag|season|weather|period", heading)
        in_blocks = len(starts) == len(texts) - 1 and len(sheet) > 2 * len(texts)
        if len(within_files) and in_blocks and breaks[starts].all() and not is_calendar:
            suspect = f"'{heading}' ({name_some(texts, most=3)})"
            problem = f"no column says where it was counted, but {suspect} may."
            raise Question(f"{problem} Say if it is the site, or one to ignore.", site=heading)


def require_unsplit(sheet: Sheet, roles: Roles, observations: Observations, groups: np.ndarray) -> None:
    """Ask about rows with one place and time that are no copies. The entries are in the groups' order."""
    group = groups[observations.series]
    repeats = ~changes(group, observations.time)
    if not repeats.any():
        return
    repeats[repeats] = ~may_be_clock_change(observations.time[repeats]) | roles.annual
    differs = np.zeros(len(repeats), dtype=bool)
    for values in observations.values.values():
        differs[1:] |= repeats[1:] & (np.abs(values[1:] - values[:-1]) > 0)
    sizes = np.bincount(group, observations.has_value, len(groups))
    clashes = np.bincount(group[differs], minlength=len(groups))
    suspect = (4 * clashes >= sizes) & (clashes >= (1 if roles.annual or len(observations) < 8 else 2))
    # Halves of a total are equal, but if every row has a twin that is no chance.
    all_twins = repeats.mean() >= 0.45
    clashing = (repeats | np.r_[repeats[1:], False]) & (suspect[group] | all_twins)
    if not clashing.any():
        return
    entries = np.flatnonzero(clashing)[:_SAMPLE]
    rows = np.searchsorted(sheet.ids, observations.row[entries])
    heading = _splitting_column(sheet, roles, rows, runs(group[entries], observations.time[entries]))
    if not heading:
        if not (roles.annual or roles.mapping.get("ignore")) and 4 * differs.sum() > len(differs):
            problem = "many rows give different values for one place and time; a column must tell them apart."
            raise Question(problem)
        return
    words = pd.Series(sheet.text(heading, rows).unique())
    placed = roles.names_a_place
    role = _likeliest_role(words) if placed or len(words) <= 4 else ""
    few_sites = suspect.sum() < _FEW_SITES * (sizes > 0).sum() and not all_twins
    if roles.annual and role != "direction" and few_sites:
        reason = f"its site has other rows for that year, which only the column '{heading}' tells apart"
        sheet.log.report(observations.row[clashing], reason, caution=True)
        observations.keep(~clashing)
        return
    problem = f"the column '{heading}' ({name_some(words, most=4)}) splits the rows of one place and time."
    if heading in roles.columns.values():
        remedy = "Give each its own site or cell, in the file or in a station table, or keep only one."
        raise Question(f"{problem} {remedy}")
    role = role or ("site" if not placed else "direction" if sheet.job.purpose == "counts" else "lane")
    raise Question(f"{problem} {_WAYS_TO_SAY}", **{role: heading})


def drop_repeats(block: Observations, streams: np.ndarray, job: ReadingJob) -> None:
    """Of values for one stream and time, keep the first. The entries are in that order."""
    stream = streams[block.series]
    if (fresh := changes(stream, block.time)).all():
        return
    slot, files = np.cumsum(fresh), block.labels["file"].to_numpy()[block.series]
    repeated, differs, across, far = np.zeros((4, len(block)), dtype=bool)
    for measure in {_MEASURES.get(name, name) for name in block.values}:
        kin = [values for name, values in block.values.items() if _MEASURES.get(name, name) == measure]
        given = np.flatnonzero(~np.isnan(kin).all(axis=0))
        is_first = changes(slot[given])
        later, first = given[~is_first], given[is_first][np.cumsum(is_first) - 1][~is_first]
        if not measure.startswith(CLASS_PREFIX):
            repeated[later] = True
            differs[later] |= ~np.any([values[later] == values[first] for values in kin], axis=0)
            across[later] |= (files[later] != files[first]) & (block.seconds[later] == block.seconds[first])
            far[later] |= np.any([np.abs(it[later] - it[first]) > 0.1 * it[first] for it in kin], axis=0)
        for values in kin:
            values[later] = np.nan
    if not job.later_files_win:
        _require_agreement(block, stream, across, across & far, job)
    autumn = differs.copy()
    autumn[differs] = may_be_clock_change(block.time[differs])
    copies, conflicts = repeated & ~differs, differs & ~autumn
    for flaw, entries in (Flaw.REPEATED, copies), (Flaw.CONFLICTING, conflicts), (Flaw.CLOCK_CHANGE, autumn):
        block.flaw[entries] = flaw
        job.log.report(block.row[entries], f"it {PROBLEMS[flaw]}", noun="value", caution=entries is conflicts)


def _splitting_column(sheet: Sheet, roles: Roles, rows: Ints, slots: Ints) -> str:
    """Of the columns that tell each slot's rows apart, the one with the fewest values; "" if none does."""

    def tells_apart(heading: str) -> Flags:
        return np.asarray(~pd.DataFrame({"slot": slots, "code": sheet[heading].codes[rows]}).duplicated())

    twins = ~changes(slots)
    if not twins.any():
        return ""
    # A site may well be counted twice in a year.
    recounted = roles.annual and roles["date"] and tells_apart(roles["date"])[twins].mean() > 0.9
    known = [roles[role] for role in ("direction", "name", "site", "stretch", "turn") if roles[role]]
    found = {}
    for heading in (*roles.unknown(list(sheet.columns)), *known):
        if heading in sheet.doubled or tells_apart(heading)[twins].mean() <= 0.4:
            continue
        words = pd.Series(sheet.text(heading, rows).unique())
        role = _likeliest_role(words)
        if words.str.fullmatch(r"[-\d.,: /T]*").all():
            # Numbers may be measurements, or the rows' own ids. Those of parts are few.
            few = len(words) <= 2 * np.bincount(slots).max() + 2
            recur = 2 * len(sheet[heading].texts) <= max(len(sheet), 8)
            fits = few and recur and not (recounted or meaning(heading))
        else:
            fits = bool(role) or not recounted
        if fits:
            found[heading] = (role not in ("direction", "vehicle_class"), len(words))
    return min(found, key=found.__getitem__, default="")


def _likeliest_role(words: pd.Series) -> str:
    if words.str.fullmatch(_DIRECTION, case=False).mean() > 0.5:
        return "direction"
    if any(map(is_class, words[:20])):
        return "vehicle_class"
    patterns = {"year": r"(19|20)\d\d", "lane": r"(l|lane ?)?\d\d?|slow|fast|middle"}
    return next((role for role, it in patterns.items() if words.str.fullmatch(it, case=False).all()), "")


def _require_agreement(
    block: Observations, stream: np.ndarray, shared: Flags, far: Flags, job: ReadingJob
) -> None:
    """Files that differ on most of what they share hold different things, such as cars and lorries."""
    conflicts = np.bincount(stream, far)
    disputed = (conflicts >= _LEAST_CONFLICTS) & (2 * conflicts > np.bincount(stream, shared))
    if (rivals := far & disputed[stream]).any():
        at = int(rivals.argmax())
        raise job.disagreement(block.row[at - 1], block.row[at])
