"""Our own detectors and speeds tables, and any other that has a row for each time and sensor."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import name_some
from roadnet.formats.readings.mapping import (
    KNOWN_HEADINGS,
    UNIT_TABLE,
    ColumnMapping,
    Unit,
    UnknownLayoutError,
    mapping_of,
)
from roadnet.formats.readings.samples import ReadingOptions, Samples, is_imputed
from roadnet.formats.readings.spreadsheets import as_known, without_totals
from roadnet.formats.tables import Table, column_key, read_table, sheet_called

NAME = "table of readings"


def recognises(head: Table, options: ReadingOptions) -> bool:
    mapping = options.mapping or mapping_of(head)
    wanted = mapping.speed if options.speeds else mapping.flow or mapping.density
    # Reading on without a column whose unit is not stated would lose it in silence.
    unstated = [name for name in ("flow", "density") if name in head and not getattr(mapping, name)]
    if unstated and not (options.speeds or options.mapping):
        return False
    return bool(wanted and mapping.cell and mapping.cell in head and mapping.time in head)


def read(path: Path, options: ReadingOptions) -> Samples:
    table = open_table(path, options)
    mapping = options.mapping or mapping_of(table)
    if options.mapping:
        table.require(*expected_headings(options))
    if not recognises(table, options):
        raise unknown_layout(table, options)
    named = (mapping.date, mapping.lane, mapping.observed, *(column for column, _ in mapping.measured))
    table.require(*(column for column in named if column))
    table = without_totals(table, mapping.time, mapping.date)
    rows = table.times(mapping.time, date=mapping.date, day_first=options.day_first)
    rows["sensor"] = table.text(mapping.cell or "")
    if options.speeds and not options.mapping and "segment" in table:
        rows["sensor"] = rows["sensor"].mask(rows["sensor"] == "", table.text("segment"))
    rows["sensor"] = as_known(rows["sensor"], options.network.index)
    for column, unit in mapping.measured if options.mapping else _every_measured(table, mapping):
        if unit.quantity not in rows:
            own_lane = unit._replace(per_lane=False) if mapping.lane else unit
            rows[unit.quantity] = in_our_units(
                values_of(table, column, unit), own_lane, rows["sensor"], options
            )
    rows["imputed"] = _imputed(table, mapping)
    return _by_lane(samples_of(table, rows, mapping, options), table.text(mapping.lane or "lane"), mapping)


def open_table(path: Path, options: ReadingOptions) -> Table:
    return read_table(path, expect=expected_headings(options), sheet=meant_sheet(path, options))


def meant_sheet(path: Path, options: ReadingOptions) -> str | None:
    return sheet_called(path, "speeds" if options.speeds else "detectors")


def expected_headings(options: ReadingOptions) -> list[str]:
    if mapping := options.mapping:
        return [mapping.time, mapping.cell or mapping.time, *(column for column, _ in mapping.measured)]
    return list(KNOWN_HEADINGS)


def samples_of(table: Table, rows: pd.DataFrame, mapping: ColumnMapping, options: ReadingOptions) -> Samples:
    # Speeds beside counts are the loops' own, stamped like the counts with the start of their slot.
    probes = options.speeds and not (mapping.flow or mapping.density)
    return Samples(
        source=table.source,
        rows=rows,
        slot_seconds=round(mapping.slot_minutes * 60) if mapping.slot_minutes else None,
        stamped_at_end=probes if mapping.stamped_at_end is None else mapping.stamped_at_end,
        notes=table.notes,
    )


def values_of(table: Table, column: str, unit: Unit) -> np.ndarray:
    values = table.numbers(column, counts=unit.measure == "flow").to_numpy()
    if unit.factor == 0.01:
        # A value written as 12% has been read as a fraction already.
        return np.where(table.text(column).str.endswith("%"), values * 100, values)
    return values


def in_our_units(values: np.ndarray, unit: Unit, sensors: pd.Series, options: ReadingOptions) -> np.ndarray:
    if unit.per_lane:
        lanes = dict(zip(options.network.cells, options.network.lanes, strict=True))
        values = values * sensors.map(lanes).to_numpy(dtype=float)
    return values * unit.factor


def unknown_layout(table: Table, options: ReadingOptions) -> UnknownLayoutError:
    needs = (
        "time, cell or segment, and speed_kmh (or speed_mph)"
        if options.speeds
        else "time, cell, and flow_vph or count; then density_vpkm or occupancy, if measured"
    )
    return UnknownLayoutError(
        f"{table.source}: its columns are {name_some(table.headings, most=8)}, but it needs {needs}. "
        "Rename the columns, or map them and their units on the Replay page."
    )


def _every_measured(table: Table, mapping: ColumnMapping) -> list[tuple[str, Unit]]:
    """Some rows may give a count where the others give flow_vph, or occupancy in place of density."""
    others = [(table.find(*unit.headings), unit) for unit in UNIT_TABLE.values()]
    taken = {column_key(column) for column, _ in mapping.measured}
    return [
        *mapping.measured,
        *((name, unit) for name, unit in others if name and column_key(name) not in taken),
    ]


def _imputed(table: Table, mapping: ColumnMapping) -> np.ndarray:
    flagged = table.flags("imputed").fillna(False).to_numpy(dtype=bool) if "imputed" in table else False
    if not mapping.observed:
        return np.zeros(len(table), dtype=bool) | flagged
    observed = table.numbers(mapping.observed, strict=False)
    # The column may hold percentages, shares or flags.
    percent = observed.mask(observed <= 1, observed * 100)
    denied = table.text(mapping.observed).str.lower().isin(["false", "no"]).to_numpy()
    return is_imputed(percent) | denied | flagged


def _by_lane(samples: Samples, lanes: pd.Series, mapping: ColumnMapping) -> Samples:
    cells = samples.rows["sensor"]
    if not mapping.lane or lanes.isin(["", "0"]).all():
        return samples
    loops = (cells + ", lane " + lanes).where((cells != "") & (lanes != ""), cells)
    first = ~loops.duplicated() & (lanes != "")
    cell_of = dict(zip(loops[first], cells[first], strict=True))
    return replace(samples, rows=samples.rows.assign(sensor=loops), cell_of=cell_of)
