"""The counts of New York State and City, Synchro's turning counts, and the US federal layers of averages."""

import numpy as np
import pandas as pd

from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.agencies.tmas import decode_directions
from roadnet.formats.observations.columns.headings import find
from roadnet.formats.observations.columns.units import ASSUMED_AXLE_FACTOR, AXLES_ASSUMED
from roadnet.formats.observations.sheet import Sheet

_FACILITY = "facility_type|faciltype"
# On local roads, a value that so many routes share was filled in.
_DEFAULT_ROUTES = 5


def _prepare_new_york_state(sheet: Sheet) -> None:
    if "federal_direction" in sheet.first:
        decode_directions(sheet, "federal_direction", "lane_code")
    if "interval_1_1" not in sheet.first:
        return
    in_axles, stated = sheet.matches("vehicle_axle_code", "2"), sheet.numbers("axle_factor")
    sheet.put("count_factor", np.where(in_axles, np.where(stated > 0, stated, ASSUMED_AXLE_FACTOR), 1.0))
    if (in_axles & ~(stated > 0)).any():
        sheet.log.note(f"{sheet.source} {AXLES_ASSUMED}")
    # A row that was counted by the hour has each hour's total in one of its quarters.
    hourly = sheet.matches("collection_interval", "60")
    for hour in range(1, 25) if hourly.any() else ():
        headings = [f"interval_{hour}_{quarter}" for quarter in range(1, 5)]
        quarters = pd.DataFrame({heading: sheet.numbers(heading, counts=True) for heading in headings})
        whole = quarters.sum(axis=1, min_count=1)
        for heading in headings:
            in_hourly_rows = whole if heading == headings[0] else np.nan
            sheet.put(heading, np.where(hourly, in_hourly_rows, quarters[heading]))


def _prepare_hpms(sheet: Sheet) -> None:
    facility = find(sheet.first.headings, _FACILITY.split("|"))
    uncounted = sheet.matches(facility, r"[67](\.0)?")
    sheet.drop(uncounted, facility, "is a second carriageway or an unbuilt road", caution=False)
    local = sheet.matches("f_system", r"[67](\.0)?")
    routes = sheet.text("route_id").where(local).groupby(sheet["aadt"].codes).transform("nunique").to_numpy()
    filled_in = local & (routes >= _DEFAULT_ROUTES)
    sheet.drop(filled_in, "aadt", "is a default that many local roads share", caution=False)
    # Type 2 is the sum of both directions, even where its line follows one carriageway.
    ways = {"1": "no", "4": "no", "2": "yes"}
    sheet.respell(facility, sheet[facility].texts.str[:1].map(ways).fillna(""), to="two_way")


FORMATS = (
    AgencyFormat(name="New York State", marks="rc_station", prepare=_prepare_new_york_state),
    AgencyFormat(name="New York City", marks="segment_id roadway_name from to", day_first=False),
    AgencyFormat(name="Synchro turning counts", marks="intid nbl|nbt|ebl|ebt", day_first=False),
    AgencyFormat(name="NPMRDS segments", marks="tmc aadt_unidir", one_way=True),
    AgencyFormat(name="HPMS", marks=f"{_FACILITY} aadt", prepare=_prepare_hpms),
)
