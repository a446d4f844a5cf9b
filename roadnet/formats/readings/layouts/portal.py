"""Portland's PORTAL loop data: a row for each lane's loop, with a list of detectors beside it."""

from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.readings.samples import ReadingOptions, Samples
from roadnet.formats.tables import Table, read_table, table_beside

NAME = "PORTAL loop data"

HEADINGS = ("detectorid", "starttime", "volume", "occupancy")
_DETECTORS = ("detectorid", "stationid", "lanenumber")
# Disabled, soft failed and hard failed. An empty slot has status 0, and is a true zero.
_FAILED = (1, 4, 5)


def recognises(head: Table, options: ReadingOptions) -> bool:
    known = any(detector in options.network.index for detector in head.text("detectorid"))
    return all(name in head for name in HEADINGS) and (not known or "dqflags" in head)


def read(path: Path, options: ReadingOptions) -> Samples:
    table = read_table(path, expect=HEADINGS)
    detectors = table_beside(path, _DETECTORS)
    if detectors is None:
        raise InputError(
            f"{table.source}: PORTAL loop data needs its list of detectors, with the columns "
            f"{', '.join(_DETECTORS)}. Put freeway_detectors.csv beside it, or upload both."
        )
    stations = detectors.text("stationid")
    # A lane's loop gets a new id when it is replaced, so the lane is the sensor.
    lanes = stations + ", lane " + detectors.text("lanenumber")
    loops = table.text("detectorid")
    rows = table.times("starttime", day_first=options.day_first, american=True)
    lane_of = dict(zip(detectors.text("detectorid"), lanes, strict=True))
    rows["sensor"] = loops.map(lane_of).astype("str").fillna("detector " + loops)
    rows["failed"] = table.numbers("status").isin(_FAILED)
    rows["count"] = table.numbers("volume", counts=True)
    rows["occupancy"] = table.numbers("occupancy") / 100
    rows["speed_kmh"] = (table.numbers("speed") * KM_A_MILE).where(lambda speed: speed > 0)
    cell_of = dict(zip(lanes, stations, strict=True))
    return Samples(source=table.source, rows=rows, cell_of=cell_of, notes=table.notes)
