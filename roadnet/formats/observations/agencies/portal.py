"""Portland's PORTAL loop data: a row for each lane's loop, with a list of detectors beside it."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from roadnet.errors import InputError, counted
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import Table
from roadnet.formats.tables.times import parse_times

DETECTOR_LIST = ("detectorid", "stationid", "lanenumber")
_SAMPLE_SECONDS = 20


def _applies(head: Table, cells: Collection[str]) -> bool:
    """Anyone may use these headings, for ids that are cells."""
    known = any(detector in cells for detector in head.text("detectorid").iloc[:50])
    return bool(head.find("dqflags", "countreadings") or (cells and not known))


def _prepare(sheet: Sheet) -> None:
    if not (slot := _slot_seconds(sheet)):
        return
    sheet.put("slot_minutes", np.full(len(sheet), slot / 60))
    if "countreadings" in sheet.first:
        # A slot's volume adds up only the samples that arrived.
        share = np.nan_to_num(sheet.numbers("countreadings") * _SAMPLE_SECONDS / slot, nan=1).clip(0, 1)
        sheet.put("observed", share)
        sheet.put("count_factor", 1 / np.maximum(share, 0.5))
        if scaled := int(((share < 1) & (share > 0.5)).sum()):
            sheet.log.note(f"Scaled up {counted(scaled, 'count')} for the few samples that each lacks.")


def _slot_seconds(sheet: Sheet) -> float:
    """As `resolution` states it, such as 01:00:00; else, where samples are counted, as the times show it."""
    stated = sheet["resolution"].texts.str.replace(r"^(\d+:\d+)$", r"\1:00", regex=True)
    lengths = pd.to_timedelta(stated[stated != ""], errors="coerce").dt.total_seconds()
    if lengths.nunique() > 1:
        raise InputError(f"{sheet.source}: it mixes resolutions. Download one resolution at a time.")
    if _SAMPLE_SECONDS <= lengths.max() <= 86_400 or "countreadings" not in sheet.first:
        return float(np.nan_to_num(lengths.max()))
    stamps = sheet["starttime"].texts.iloc[:200]
    with sheet.naming("starttime"):
        times = parse_times(stamps, day_first=None, american=True, strict=False)[0]
    gaps = np.diff(np.unique(times[~np.isnat(times)])).astype(float)
    return float(gaps.min()) if len(gaps) else 0


PORTAL = AgencyFormat(
    name="PORTAL loop data",
    purpose="detectors",
    marks="detectorid starttime volume occupancy",
    applies=_applies,
    mapping={"site": "detectorid", "density_unit": "occupancy, %", "speed_unit": "mph"},
    day_first=False,
    # Disabled, soft failed and hard failed. An empty slot has status 0, and is a true zero.
    faults={"status": r"[145](\.0)?"},
    prepare=_prepare,
)
FORMATS = (
    PORTAL,
    AgencyFormat(
        name="PORTAL list of detectors",
        purpose="detectors",
        marks=" ".join(DETECTOR_LIST),
        mapping=dict(zip(("site", "cell", "lane"), DETECTOR_LIST, strict=True)),
    ),
)
