"""INRIX and NPMRDS speeds in mph, or travel times, by segment, stamped with the start of their period."""

from pathlib import Path

import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.readings.samples import ReadingOptions, Samples
from roadnet.formats.readings.segments import SEGMENT_IDS
from roadnet.formats.readings.spreadsheets import as_known, without_totals
from roadnet.formats.tables import Table, read_table, table_beside

NAME = "INRIX or NPMRDS export"

HEADINGS = ("tmc_code", "xd_id", "measurement_tstamp", "speed")
# A score of 30 is measured; 20 and 10 are filled in from the past or from the reference speed.
_FILLED_IN_UP_TO = 20
_TRAVEL_HOURS = {"travel_time_seconds": 1 / 3600, "travel_time_minutes": 1 / 60}


def recognises(head: Table, options: ReadingOptions) -> bool:
    return options.speeds and "measurement_tstamp" in head and bool(head.find("tmc_code", "tmc", "xd_id"))


def read(path: Path, options: ReadingOptions) -> Samples:
    table = without_totals(read_table(path, expect=HEADINGS), "measurement_tstamp")
    rows = table.times("measurement_tstamp", day_first=options.day_first)
    rows["sensor"] = table.text(table.find("tmc_code", "tmc") or "xd_id")
    rows["imputed"] = table.numbers("confidence_score") <= _FILLED_IN_UP_TO
    notes = table.notes
    if "speed" in table:
        rows["speed_kmh"] = table.numbers("speed") * KM_A_MILE
    elif column := table.find(*_TRAVEL_HOURS):
        hours = table.numbers(column) * _TRAVEL_HOURS[column]
        rows["speed_kmh"] = (_miles(rows, path) * KM_A_MILE / hours).mask(hours == 0, 0)
        notes += ("Speeds are the segments' lengths over their travel times.",)
    else:
        raise InputError(
            f"{table.source}: no column 'speed' or 'travel_time_seconds'. Export it again with one of them."
        )
    return Samples(source=table.source, rows=rows, notes=notes)


def _miles(rows: pd.DataFrame, path: Path) -> pd.Series:
    """The length of each row's segment. One that was redrawn has a length for each period."""
    lists = ((name, table_beside(path, (name, "miles"), without=HEADINGS[2:])) for name in SEGMENT_IDS)
    name, listed = next(((name, table) for name, table in lists if table is not None), ("", None))
    if listed is None:
        raise InputError(
            f"{path.name}: travel times need the segments' miles. Put the export's TMC_Identification.csv "
            "beside it, or upload both."
        )
    start = listed.text("active_start_date").str[:10]
    periods = pd.DataFrame(
        {
            "segment": as_known(listed.text(name), set(rows["sensor"].unique())),
            "miles": listed.numbers("miles"),
            "start": pd.to_datetime(start, format="%Y-%m-%d", errors="coerce"),
        }
    ).sort_values("start", kind="stable")
    redrawn = periods.duplicated("segment")
    miles = rows["sensor"].map(periods[~redrawn].set_index("segment")["miles"]).astype(float)
    for since, later in periods[redrawn].drop_duplicates(["segment", "start"]).groupby("start"):
        miles.update(rows["sensor"][rows["time"] >= since].map(later.set_index("segment")["miles"]))
    return miles
