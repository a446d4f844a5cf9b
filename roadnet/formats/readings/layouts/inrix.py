"""INRIX and NPMRDS speeds by TMC segment, in mph, stamped with the start of their period."""

from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.readings.samples import ReadingOptions, Samples
from roadnet.formats.tables import Table, read_table

NAME = "INRIX or NPMRDS export"

HEADINGS = ("tmc_code", "xd_id", "measurement_tstamp", "speed")
# A score of 30 is measured; 20 and 10 are filled in from the past or from the reference speed.
_FILLED_IN_UP_TO = 20


def recognises(head: Table, options: ReadingOptions) -> bool:
    return options.speeds and "measurement_tstamp" in head and bool(head.find("tmc_code", "tmc", "xd_id"))


def read(path: Path, options: ReadingOptions) -> Samples:
    table = read_table(path, expect=HEADINGS)
    if "speed" not in table:
        raise InputError(f"{table.source}: no column 'speed'. Export it again with Speed among the measures.")
    rows = table.times("measurement_tstamp", day_first=options.day_first)
    rows["sensor"] = table.text(table.find("tmc_code", "tmc") or "xd_id")
    rows["speed_kmh"] = table.numbers("speed") * KM_A_MILE
    rows["imputed"] = table.numbers("confidence_score") <= _FILLED_IN_UP_TO
    return Samples(source=table.source, rows=rows, notes=table.notes)
