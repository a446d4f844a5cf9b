"""Portland's PORTAL loop data: a row for each lane's loop, with a list of detectors beside it."""

from pathlib import Path

import pandas as pd

from roadnet.errors import InputError, counted
from roadnet.formats.networks.stations import is_retired
from roadnet.formats.readings import clock
from roadnet.formats.readings.mapping import KM_A_MILE
from roadnet.formats.readings.samples import ReadingOptions, Samples, is_imputed
from roadnet.formats.readings.spreadsheets import as_known, without_totals
from roadnet.formats.tables import Table, read_table, table_beside
from roadnet.network import Network

NAME = "PORTAL loop data"

HEADINGS = ("detectorid", "starttime", "volume", "occupancy")
_DETECTORS = ("detectorid", "stationid", "lanenumber")
# Disabled, soft failed and hard failed. An empty slot has status 0, and is a true zero.
_FAILED = (1, 4, 5)
_SAMPLE_SECONDS = 20


def recognises(head: Table, options: ReadingOptions) -> bool:
    known = any(detector in options.network.index for detector in head.text("detectorid"))
    return all(name in head for name in HEADINGS) and bool(not known or head.find("dqflags", "countreadings"))


def read(path: Path, options: ReadingOptions) -> Samples:
    table = without_totals(read_table(path, expect=HEADINGS), "starttime")
    rows = table.times("starttime", day_first=options.day_first, american=True)
    rows["sensor"], cell_of = _lanes(table, path, options.network)
    rows["failed"] = table.numbers("status").isin(_FAILED)
    rows["count"] = table.numbers("volume", counts=True)
    rows["occupancy"] = table.numbers("occupancy") / 100
    rows["speed_kmh"] = (table.numbers("speed") * KM_A_MILE).where(lambda speed: speed > 0)
    slot, notes = _slot_seconds(table, rows), table.notes
    if slot and "countreadings" in table:
        # A slot's volume adds up only the samples that arrived.
        share = (table.numbers("countreadings") * _SAMPLE_SECONDS / slot).clip(upper=1).fillna(1)
        rows["partial"] = is_imputed(100 * share)
        rows["count"] /= share.mask(rows["partial"], 1)
        if scaled := int(((share < 1) & ~rows["partial"]).sum()):
            notes += (f"Scaled up {counted(scaled, 'count')} for the few samples that each lacks.",)
    return Samples(source=table.source, rows=rows, cell_of=cell_of, slot_seconds=slot, notes=notes)


def _lanes(table: Table, path: Path, network: Network) -> tuple[pd.Series, dict[str, str]]:
    """Each row's sensor, and each sensor's cell. A replaced loop gets a new id, so a sensor is a lane."""
    detectors = table_beside(path, _DETECTORS)
    if detectors is None:
        if (loops := as_known(table.text("detectorid"), network.index)).isin(network.cells).any():
            return loops, {}
        raise InputError(
            f"{table.source}: PORTAL loop data needs its list of detectors, with the columns "
            f"{', '.join(_DETECTORS)}. Put freeway_detectors.csv beside it, or upload both."
        )
    loops = as_known(table.text("detectorid"), set(detectors.text("detectorid")))
    detectors = detectors.where(~is_retired(detectors) | detectors.text("detectorid").isin(loops.unique()))
    stations = as_known(detectors.text("stationid"), network.index)
    lanes = stations + ", lane " + detectors.text("lanenumber")
    lane_of = dict(zip(detectors.text("detectorid"), lanes, strict=True))
    sensors = loops.map(lane_of).astype("str").fillna("detector " + loops)
    return sensors, dict(zip(lanes, stations, strict=True))


def _slot_seconds(table: Table, rows: pd.DataFrame) -> int | None:
    """As `resolution` states it, such as 01:00:00; else, where samples are counted, as the times show it."""
    stated = table.text("resolution")
    if (given := stated[stated != ""].unique()).size:
        lengths = pd.to_timedelta(
            pd.Series(given).str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True), errors="coerce"
        )
        if lengths.nunique() > 1:
            raise InputError(f"{table.source}: it mixes resolutions. Download one resolution at a time.")
        if _SAMPLE_SECONDS <= (seconds := lengths.dt.total_seconds().max()) <= 86_400:
            return int(seconds)
    if "countreadings" not in table:
        return None
    timed = rows.dropna(subset="time")
    return clock.slot_seconds(
        clock.first_gaps(timed["time"].to_numpy("datetime64[s]"), pd.factorize(timed["sensor"])[0])
    )
