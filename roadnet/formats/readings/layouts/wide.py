"""Tables with a row for each time and a column for each sensor.

What the values are is said by the mapping, by the headings ("A12 flow_vph"), or by the name of the sheet
or file. Files whose names differ in that word alone, such as flow.csv and density.csv, are read together.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.formats.readings.layouts import long
from roadnet.formats.readings.mapping import UNIT_TABLE, ColumnMapping, mapping_of
from roadnet.formats.readings.samples import ReadingOptions, Samples, side_by_side
from roadnet.formats.readings.spreadsheets import respellings, without_totals
from roadnet.formats.tables import Table, column_key, read_table, sheet_names, table_stem, tables_near

NAME = "table with one column a sensor"

_STATED = {name: unit for unit, about in UNIT_TABLE.items() for name in about.headings}
_IMPLIED = {"flow": "veh/h", "flows": "veh/h", "density": "veh/km", "densities": "veh/km"}
_WORDS = _STATED | _IMPLIED | {"volumes": "vehicles a slot", "speed": "km/h", "speeds": "km/h"}
_LONGEST_FIRST = "|".join(sorted(_WORDS, key=len, reverse=True)).replace("_", "[^a-z0-9]*")
_WORD = re.compile(rf"(?<![a-z])({_LONGEST_FIRST})(?![a-z])", re.IGNORECASE | re.ASCII)
_UNIT_OF = {column_key(word): unit for word, unit in _WORDS.items()}


def recognises(head: Table, options: ReadingOptions) -> bool:
    if options.mapping:
        return options.mapping.cell is None and options.mapping.time in head
    mapping = mapping_of(head)
    timed = head.text(mapping.time).str.contains(r"\d[-/.: ]*\d{3}|\d:\d").any()
    # A header that starts with a time is no header.
    if mapping.cell or mapping.measured or not timed or re.search(r"\d:\d\d", mapping.time):
        return False
    known = any(sensor in options.network.index for sensor, _ in _split(head, options).values())
    return known or (options.speeds and _holds_mostly_numbers(head, mapping))


def read(path: Path, options: ReadingOptions) -> Samples:
    parts = [part for table, name in _tables(path, options) for part in _parts(table, name, options)]
    wanted = [part for part in parts if ("speed_kmh" in part.rows) == options.speeds]
    if not wanted:
        raise long.unknown_layout(long.open_table(path, options), options)
    return side_by_side(wanted if options.speeds else parts)


def siblings(path: Path) -> list[Path]:
    """The file, and those beside it whose names differ only in the quantity."""
    if not _WORD.search(table_stem(path)):
        return [path]
    rest = _WORD.sub("", path.name)
    return [path, *(other for other in tables_near(path) if _WORD.sub("", other.name) == rest)]


def _holds_mostly_numbers(head: Table, mapping: ColumnMapping) -> bool:
    """Segments' ids are not known yet, so this tells their speeds from a list of segments with dates."""
    others = [name for name in head.headings if name not in (mapping.time, mapping.date)]
    worded = sum(head.text(name).str.contains(r"[^\W\d_]{3}").all() for name in others)
    return bool(others and worded <= len(others) // 2 and not head.find("start_latitude", "miles"))


def _tables(path: Path, options: ReadingOptions) -> list[tuple[Table, str]]:
    """The tables to read, each with the name that may say what it holds."""
    expect = long.expected_headings(options)
    if options.mapping:
        return [(long.open_table(path, options), "")]
    if sheets := [name for name in sheet_names(path) if _WORD.search(name)]:
        return [(read_table(path, expect=expect, sheet=name), name) for name in sheets]
    # Probe speeds that lie beside the counts are not the loops' own.
    files = [
        file
        for file in siblings(path)
        if file == path or not (options.speeds or "speed" in file.name.lower())
    ]
    tables = [(long.open_table(file, options), table_stem(file)) for file in files]
    return [tables[0], *((table, name) for table, name in tables[1:] if recognises(table, options))]


def _parts(table: Table, name: str, options: ReadingOptions) -> list[Samples]:
    mapping = options.mapping or mapping_of(table)
    table = without_totals(table, mapping.time, mapping.date)
    times = table.times(mapping.time, date=mapping.date, day_first=options.day_first)
    said = _WORD.search(name) or _WORD.search(" ".join(table.titles))
    word = said[0] if said else "speed" if options.speeds else "flow"
    columns: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for heading, (sensor, own_word) in _split(table, options).items():
        if column_key(heading) not in (column_key(mapping.time), column_key(mapping.date or mapping.time)):
            key = column_key(own_word or word)
            columns[mapping.wide_unit or _UNIT_OF[key], key][heading] = sensor
    parts = []
    for (unit, key), sensors in columns.items():
        part = _melted(table, times, sensors, unit, mapping, options)
        if not mapping.wide_unit and key not in map(column_key, _STATED):
            note = f"{table.source} states no unit, and is read as {UNIT_TABLE[unit].measure} in {unit}."
            part = replace(part, notes=(*part.notes, note))
        parts.append(part)
    return parts


def _split(table: Table, options: ReadingOptions) -> dict[str, tuple[str, str]]:
    """Each heading's sensor, and the word for its quantity if it has one. Case matters only if it must."""
    cells = options.network.index
    spellings = Counter(cell.casefold() for cell in cells)
    cell_for = {cell.casefold(): cell for cell in cells if spellings[cell.casefold()] == 1}
    split = {}
    for heading in table.headings:
        sensor, word = heading, None if heading in cells else _WORD.search(heading)
        if word:
            sensor = (heading[: word.start() - 1] if word.start() else heading[word.end() + 1 :]).strip()
        split[heading] = cell_for.get(sensor.casefold(), sensor), word[0] if word else ""
    spelt = respellings((sensor for sensor, _ in split.values()), cells)
    return {heading: (spelt.get(sensor, sensor), word) for heading, (sensor, word) in split.items()}


def _melted(
    table: Table,
    times: pd.DataFrame,
    sensors: dict[str, str],
    unit: str,
    mapping: ColumnMapping,
    options: ReadingOptions,
) -> Samples:
    about = UNIT_TABLE[unit]
    rows = times.iloc[np.tile(np.arange(len(times)), len(sensors))].reset_index(drop=True)
    rows["sensor"] = pd.array(list(sensors.values()), dtype="str").repeat(len(times))
    # A column that is no cell's may hold remarks, and is only listed as not in the network.
    values = [
        long.values_of(table, heading, about)
        if sensor in options.network.index
        else table.numbers(heading, strict=False).to_numpy()
        for heading, sensor in sensors.items()
    ]
    rows[about.quantity] = long.in_our_units(np.concatenate(values), about, rows["sensor"], options)
    return long.samples_of(table, rows, mapping, options)
