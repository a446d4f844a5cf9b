"""INRIX and NPMRDS speeds in mph, or travel times, by segment, stamped with the start of their period."""

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables.numbers import as_known
from roadnet.formats.tables.times import parse_times
from roadnet.support.arrays import Floats

SEGMENT_IDS = ("tmc", "tmc_code", "xd_id", "xd", "segment")
# A score of 30 is measured; 20 and 10 are filled in from the past or from the reference speed.
_FILLED_IN_UP_TO = 20
_TRAVEL_HOURS = {"travel_time_seconds": 1 / 3600, "travel_time_minutes": 1 / 60}


def _prepare(sheet: Sheet) -> None:
    sheet.put("imputed", np.where(sheet.numbers("confidence_score") <= _FILLED_IN_UP_TO, "yes", ""))
    if "speed" in sheet.first:
        return
    if not (column := sheet.first.find(*_TRAVEL_HOURS)):
        raise InputError(
            f"{sheet.source}: no column 'speed' or 'travel_time_seconds'. Export it again with one of them."
        )
    hours = sheet.numbers(column) * _TRAVEL_HOURS[column]
    sheet.put("speed", _miles(sheet) / np.where(hours == 0, np.inf, hours))
    sheet.log.note("Speeds are the segments' lengths over their travel times.")


def _miles(sheet: Sheet) -> Floats:
    """The length of each row's segment. One that was redrawn has a length for each period."""
    lists = (
        (name, sheet.job.table_with((name, "miles"), without=("measurement_tstamp",))) for name in SEGMENT_IDS
    )
    name, listed = next(((name, table) for name, table in lists if table is not None), ("", None))
    if listed is None:
        raise InputError(
            f"{sheet.source}: travel times need the segments' miles. Put the export's TMC_Identification.csv "
            "beside it, or upload both."
        )
    segments = sheet.text(sheet.first.find(*SEGMENT_IDS) or "")
    with sheet.naming("measurement_tstamp", np.arange(len(sheet))):
        times = parse_times(sheet.text("measurement_tstamp"), day_first=sheet.job.day_first, strict=False)[0]
    ids = as_known(listed.text(name), set(segments.unique()))
    starts = pd.to_datetime(listed.text("active_start_date").str[:10], format="%Y-%m-%d", errors="coerce")
    periods = pd.DataFrame({"segment": ids, "miles": listed.numbers("miles"), "start": starts})
    periods = periods.sort_values("start", kind="stable")
    redrawn = periods.duplicated("segment")
    miles = segments.map(periods[~redrawn].set_index("segment")["miles"]).astype(float)
    for since, later in periods[redrawn].drop_duplicates(["segment", "start"]).groupby("start"):
        miles.update(segments[pd.Series(times) >= since].map(later.set_index("segment")["miles"]))
    return np.asarray(miles, dtype=np.float64)


FORMATS = (
    AgencyFormat(
        name="INRIX or NPMRDS export",
        purpose="speeds",
        marks="tmc_code|tmc|xd_id measurement_tstamp",
        mapping={"speed": "speed", "speed_unit": "mph", "flow": "", "density": "", "stamped_at_end": False},
        prepare=_prepare,
    ),
)
