"""Caltrans PeMS "Station 5-Minute" files from the clearinghouse, which have no header."""

from pathlib import Path

import numpy as np

from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.readings.samples import ReadingOptions, Samples, is_imputed
from roadnet.formats.readings.spreadsheets import as_known, without_totals
from roadnet.formats.tables import Table, read_table

NAME = "PeMS station file"

# By position, as PeMS exports them, and by name, for a file to which someone has added the header.
_COLUMNS = {"1": "Timestamp", "2": "Station", "9": "% Observed", "10": "Total Flow", "11": "Avg Occupancy"}
_SPEED = ("12", "Avg Speed")
HEADINGS = (*_COLUMNS.values(), _SPEED[1])


def recognises(head: Table, options: ReadingOptions) -> bool:
    row = head.headings
    bare = len(row) >= 9 and row[0][:1].isdigit() and ":" in row[0] and row[4].upper() in ("N", "S", "E", "W")
    return bare or _has_header(head)


def read(path: Path, options: ReadingOptions) -> Samples:
    named = _has_header(read_table(path, expect=HEADINGS, most_rows=1))
    table = read_table(path, expect=HEADINGS, header=named)
    time, station, observed, flow, occupancy = _COLUMNS.values() if named else _COLUMNS
    table = without_totals(table, time)
    rows = table.times(time, day_first=options.day_first, american=True)
    rows["sensor"] = as_known(table.text(station), options.network.index)
    rows["imputed"] = is_imputed(table.numbers(observed))
    rows["count"] = table.numbers(flow, counts=True)
    rows["occupancy"] = table.numbers(occupancy)
    rows["speed_kmh"] = table.numbers(_SPEED[named]) * KM_A_MILE
    # The hourly files have the same columns.
    hourly = rows["time"].nunique() > 1 and not np.any(rows["time"].dt.minute > 0)
    return Samples(source=table.source, rows=rows, slot_seconds=3600 if hourly else 300, notes=table.notes)


def _has_header(head: Table) -> bool:
    return all(name in head for name in ("Timestamp", "Station", "Total Flow"))
