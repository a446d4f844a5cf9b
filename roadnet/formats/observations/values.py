"""Turn a sheet's rows into observations, in our units, without the flagged values and the fault codes."""

import re

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.observations.clock import RowTimes
from roadnet.formats.observations.columns.headings import LABELS, find
from roadnet.formats.observations.columns.measures import ValueColumns, class_named, is_not_motor, turn_named
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import CLASS_PREFIX, PROBLEMS, Flaw, Observations, run_starts
from roadnet.formats.observations.sheet import Sheet, narrowed
from roadnet.formats.tables.numbers import NO_VALUE, without_thousands_points
from roadnet.receipt import RowLog
from roadnet.support.arrays import Floats, Ints

MAX_ENTRIES = 50_000_000
_ALL = r"(?i)all|total|sum|both|gesamt|tous|(all|total)[ _](motor[ _])?(vehicles|lanes|classes)"
# PeMS fills in the lanes that did not report. With most of them reporting, the total is still a reading.
_IMPUTED_UP_TO_PERCENT = 50
_BAD_WORDS = r"bad|fault\w*|fail\w*|err(or)?|invalide?|missing|suspect|rejected|offline|nok|not ok|ungültig"
_FILLED_IN_WORDS = r"estimat\w*|imputed|patched|interpolat\w*"
_YES, _NO = r"1(\.0)?|true|t|yes|y|x|e|ja|oui", r"0(\.0)?|false|f|no|n|nein|non"
_STATES = "flag status quality validity data_quality quality_flag qc qc_flag state etat état"
# The headings of flags, and the values that withhold a whole row.
_FLAGS = (
    (Flaw.FLAGGED, f"{_STATES} valid is_valid valide valido gültig gueltig ok", _BAD_WORDS),
    (Flaw.FLAGGED, "valid is_valid valid_flag validity valide validité valido válido gültig gueltig ok", _NO),
    (Flaw.FLAGGED, "error has_error fault faulty invalid is_invalid failed suspect bad rejected", _YES),
    (Flaw.IMPUTED, _STATES, _FILLED_IN_WORDS),
    (Flaw.IMPUTED, "estimated is_estimated imputed is_imputed patched interpolated", _YES),
)
# The largest numbers that counters' registers and exports' fields hold.
_FAULT_CODES = (99, 127, 254, 255, 511, 999, 1023, 2047, 4095, 8888, 9999, 32_767, 65_535, 99_999)
_LEAST_EVIDENCE = 5
_OF_A_ROW = (Flaw.FLAGGED, Flaw.IMPUTED, Flaw.PARTIAL, Flaw.CLOCK_CHANGE)
_IN_HEADINGS = ["column_direction", "column_turn", "column_sensor"]


def read_values(sheet: Sheet, roles: Roles, times: RowTimes) -> Observations:
    """An entry for each row, and for each series or time that the row's columns stand for."""
    about = [
        (it.direction, it.turn, it.sensor, it.start, it.minutes or 0, it.year or 0) for it in roles.measures
    ]
    measures = pd.DataFrame(about, columns=[*_IN_HEADINGS, "start", "minutes", "year"])
    # A flow and a density of one sensor and slot share an entry.
    entries = measures.drop_duplicates()
    if len(entries) * len(sheet) > MAX_ENTRIES:
        raise InputError(
            f"{sheet.source}: it is over the limit of {MAX_ENTRIES:,} values. Give a shorter period."
        )
    series, labels = labels_of(sheet, roles)
    flaws = np.zeros(len(sheet), dtype=np.uint8) if roles.annual else _row_flaws(sheet, roles)
    flaws[times.second_pass] = Flaw.CLOCK_CHANGE
    values, flaw = _side_by_side(sheet, roles, series, flaws, _numbered(measures))
    time, seconds, row = times.time, times.seconds, sheet.ids
    start, minutes, year = entries[["start", "minutes", "year"]].to_numpy().T
    if len(entries) > 1 or year.any():
        series = narrowed((series[:, None] + len(labels) * _numbered(entries[_IN_HEADINGS])).ravel())
        row = row.repeat(len(entries))
        time = time[:, None] + (60 * start).astype("timedelta64[s]")
        time = np.where(year > 0, (year - 1970).astype("datetime64[Y]"), time).ravel()
        seconds = np.where(seconds[:, None] > 0, seconds[:, None], 60 * minutes).astype(np.int32).ravel()
    labels = entries[_IN_HEADINGS].drop_duplicates().merge(labels, how="cross").assign(at_end=times.at_end)
    labels["turn"] = labels.pop("column_turn").where(lambda turn: turn != "", labels["turn"])
    return Observations(
        labels=labels, series=series, time=time, row=row, seconds=seconds, flaw=flaw, values=values
    )


def labels_of(sheet: Sheet, roles: Roles) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's series, and what the rows say of each series: see `Observations.labels`."""
    series, rows = sheet.combinations((roles[role] for role in LABELS), by_file=True)
    labels = pd.DataFrame({role: sheet.text(roles[role], rows) for role in LABELS})
    for role in ("direction", "lane", "vehicle_class", "turn"):
        labels[role] = labels[role].str.normalize("NFKC")
    for part in ("lane", "vehicle_class"):
        texts = labels[part].str.replace(r"^0*(\d+)(\.0)?$", r"\1", regex=True)
        labels[part] = texts.mask(texts.str.fullmatch(_ALL), "")
    labels["vehicle_class"] = labels["vehicle_class"].str.lower()
    if roles.mapping.get("add_files"):
        names = pd.Series([sheet.log.files[file].file for file in sheet.files[rows]], dtype="str")
        labels["vehicle_class"] = labels["vehicle_class"].mask(labels["vehicle_class"] == "", names)
    labels["movement"] = labels["turn"]
    labels["turn"] = labels["turn"].map(lambda word: turn_named(word) or re.sub(_ALL, "", word)).astype("str")
    return narrowed(series), labels.assign(file=sheet.files[rows].astype(np.int64), row=sheet.ids[rows])


def withhold_fault_codes(observations: Observations, groups: np.ndarray, roles: Roles, log: RowLog) -> None:
    """Of a series' highest value, where it recurs far above the rest: 255 among counts under 100.

    The entries are in the order of the `groups`.
    """
    starts, problem = run_starts(groups[observations.series]), PROBLEMS[Flaw.FAULT_CODE]
    ends = np.r_[starts[1:], len(observations)]
    for quantity, factor in {it.about.quantity: it.about.factor for it in roles.measures}.items():
        values = observations.values[quantity]
        tops = np.fmax.reduceat(values, starts)
        recurs = np.add.reduceat(values == tops.repeat(ends - starts), starts, dtype=np.int32)
        for at in np.flatnonzero((recurs > 1) & (tops / factor > min(_FAULT_CODES) - 1)):
            own, top = values[starts[at] : ends[at]], tops[at]
            if len(rest := own[(own > 0) & (own < top)]) < _LEAST_EVIDENCE:
                continue
            if round(top / factor, 6) in _FAULT_CODES:
                margin = 1.3 if recurs[at] > 2 else 2
            else:
                margin = 3 if recurs[at] > 2 and quantity == "count" else np.inf
            if top > margin * rest.max():
                coded = starts[at] + np.flatnonzero(own == top)
                reason, example = f"a value {problem}", f"the value {top / factor:g} {problem}"
                log.report(observations.row[coded], reason, example, noun="value", caution=True)
                values[coded], observations.flaw[coded] = np.nan, Flaw.FAULT_CODE


def _row_flaws(sheet: Sheet, roles: Roles) -> np.ndarray:
    """For each row, the `Flaw` that its flags give all its values."""
    flaws = np.zeros(len(sheet), dtype=np.uint8)
    free = roles.unknown(list(sheet.columns))
    own = [(Flaw.FLAGGED, heading, pattern) for heading, pattern in roles.format.faults.items()]
    for flaw, headings, pattern in (*_FLAGS, *own):
        for heading in {find(free, [name]) for name in headings.split()} - {""}:
            flaws[sheet.matches(heading, pattern)] = flaw
    if roles["observed"]:
        # The column may hold percentages, shares or flags.
        observed = sheet.numbers(roles["observed"])
        scant = np.where(observed <= 1, 100 * observed, observed) <= _IMPUTED_UP_TO_PERCENT
        scant |= sheet.matches(roles["observed"], _NO)
        flaws[scant] = Flaw.PARTIAL if roles["factor"] else Flaw.IMPUTED
    return flaws


def _numbered(table: pd.DataFrame) -> np.ndarray:
    """The same number for equal rows, in the order in which they first appear."""
    return table.groupby(list(table.columns), sort=False).ngroup().to_numpy()


def _side_by_side(
    sheet: Sheet, roles: Roles, series: np.ndarray, row_flaws: np.ndarray, entries: Ints
) -> tuple[dict[str, Floats], np.ndarray]:
    """The values by quantity, and the flaws. `entries` says which of a row's entries each measure fills."""
    numbers, free = _distinct_numbers(sheet, roles), roles.unknown(list(sheet.columns))
    factor = np.nan_to_num(sheet.numbers(roles["factor"]), nan=1) if roles["factor"] else 1
    width = entries.max() + 1
    values: dict[str, Floats] = {}
    flaws = np.zeros((len(sheet), width), dtype=np.uint8)
    for entry, measure in zip(entries, roles.measures, strict=True):
        own = row_flaws.copy()
        columns = [_column(sheet, roles, heading, numbers[heading], own, free) for heading in measure.columns]
        np.maximum(flaws[:, entry], own, out=flaws[:, entry])
        total = _sum(sheet, measure, columns, series)
        for heading in measure.unless:
            total[~np.isnan(numbers[heading])[sheet[heading].codes]] = np.nan
        classes = {name: numbers[name][sheet[name].codes].astype(np.float32) for name in measure.classes}
        for name, column in classes.items():
            # A class written as 8% has been read as a fraction.
            share = sheet.matches(name, ".*%")
            column[share] *= total[share]
        if classes and (others := [sheet.numbers(name, counts=True) for name in free if is_not_motor(name)]):
            total -= _not_motor_in(total - sum(classes.values()), others)
        total *= measure.about.factor
        total *= factor if measure.about.measure == "flow" else 1
        found = {measure.about.quantity: total}
        found |= {CLASS_PREFIX + class_named(name): column for name, column in classes.items()}
        if width == 1:
            values |= found
            continue
        for name, column in found.items():
            if name not in values:
                values[name] = np.full(flaws.size, np.nan, dtype=column.dtype)
            values[name][entry::width] = column
    return values, flaws.ravel()


def _not_motor_in(excess: Floats, columns: list[Floats]) -> Floats | float:
    """The cycles and people on foot that a total takes in: those `columns` that make up its `excess`."""
    for part in map(np.nan_to_num, (np.nansum(columns, axis=0), *columns)):
        if 2 * (excess == part)[part > 0].sum() > (part > 0).sum():
            return part
    return 0.0


def _distinct_numbers(sheet: Sheet, roles: Roles) -> dict[str, Floats]:
    numbers: dict[str, Floats] = {}
    for unit in dict.fromkeys(measure.unit for measure in roles.measures):
        alike = [measure for measure in roles.measures if measure.unit == unit]
        headings = list(dict.fromkeys(name for it in alike for name in (*it.columns, *it.classes)))
        for heading in headings if roles.annual else ():
            sheet.respell(heading, without_thousands_points(sheet[heading].texts))
        if headings:
            found = sheet.distinct_numbers(headings, counts=alike[0].about.measure == "flow")
            numbers |= dict(zip(headings, found, strict=True))
        for heading in headings if unit == "occupancy, %" else ():
            # A value written as 12% has been read as a fraction already.
            numbers[heading] *= np.where(sheet[heading].texts.str.endswith("%"), 100, 1)
    return numbers


def _column(
    sheet: Sheet, roles: Roles, heading: str, numbers: Floats, flaws: np.ndarray, free: list[str]
) -> Floats:
    """A column's values. What is wrong with one goes into `flaws`, and to the log."""
    codes, texts = sheet[heading]
    values, found = numbers[codes], []
    if (unread := np.isnan(numbers)).any():
        unread[unread] = ~texts[unread].str.lower().isin([*NO_VALUE, "*"]).to_numpy()
        found += [(Flaw.UNREADABLE, unread[codes])] if unread.any() else []
    if free and (marks := find(free, [f"k_{heading}", f"{heading}_flag", f"{heading}_status"])):
        faulty = f"{_BAD_WORDS}|{_FILLED_IN_WORDS}|{roles.format.value_faults or _BAD_WORDS}"
        found.append((Flaw.FLAGGED, sheet.matches(marks, faulty)))
    if flaws.any():
        found += [(flaw, flaws == flaw) for flaw in _OF_A_ROW]
    for flaw, rows in found:
        given = rows if flaw == Flaw.UNREADABLE else rows & ~np.isnan(values)
        sheet.report(given, heading, PROBLEMS[flaw], subject="a value", caution=flaw == Flaw.UNREADABLE)
        values[rows] = np.nan
    for flaw, rows in found:
        flaws[rows] = flaw
    return values


def _sum(sheet: Sheet, measure: ValueColumns, columns: list[Floats], series: np.ndarray) -> Floats:
    """A part that a series never has is none, but a gap in one is a gap in the sum. So is a negative code."""
    if len(columns) <= 1:
        return columns[0] if columns else np.ones(len(sheet))
    total, least, any_part = np.zeros(len(sheet)), np.zeros(len(sheet)), np.zeros(len(sheet), dtype=bool)
    for heading, values in zip(measure.columns, columns, strict=True):
        has_it = np.bincount(series, ~sheet.matches(heading, r"\*?"))[series] > 0
        total += np.where(has_it, values, 0)
        least, any_part = np.fmin(least, values), any_part | has_it
    return np.where(least < 0, least, np.where(any_part, total, np.nan))
