"""The volume and station records of the US Traffic Monitoring Guide, as TMAS holds them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadnet.formats.files.contents import read_text
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import Table
from roadnet.formats.tables.times import full_years
from roadnet.geometry import COMPASS

_HOURS = tuple(f"hour_{hour:02}" for hour in range(24))
_PLACE = {"station_id": 6, "travel_dir": 1, "travel_lane": 1}
_DAY = {"month_record": 2, "day_record": 2, "day_of_week": 1}
_PIPED_START = ("record_type", "state_code", "f_system", *_PLACE, "year_record", *_DAY)
_PIPED_STATION = ("record_type", "state_code", *_PLACE, "year_record", *[""] * 6, "latitude", "longitude")
# A row holds, for each hour, one of its quarters (1 to 4) or five minutes (A to L). Blank is the whole hour.
_INCREMENTS = {"": (0, 60), "0": (0, 60), "60": (0, 60)}
_INCREMENTS |= {code: (15 * at, 15) for at, code in enumerate("1234")}
_INCREMENTS |= {code: (5 * at, 5) for at, code in enumerate("ABCDEFGHIJKL")}


def decode_directions(sheet: Sheet, direction: str, lane: str) -> None:
    """Directions 1 to 8 run clockwise from north, 9 and 0 are both ways, and lane 0 is all lanes."""
    points = {str(code + 1): point for code, point in enumerate(COMPASS)} | {"9": "both", "0": "both"}
    sheet.respell(direction, sheet[direction].texts.str.removesuffix(".0").replace(points))
    sheet.respell(lane, sheet[lane].texts.str.replace(r"^0+(\.0)?$", "all", regex=True))


def _prepare(sheet: Sheet) -> None:
    if "record_type" in sheet.first:
        # A volume record is marked 3 or V.
        kind = re.sub("[3V]", "[3V]", "".join(sheet.text("record_type", slice(1))))
        sheet.drop(~sheet.matches("record_type", kind), "record_type", "is not that of the first record")
    decode_directions(sheet, "travel_dir", "travel_lane")
    if "latitude" in sheet.first and "state_code" in sheet.first:
        # In millionths of a degree, and with no minus on its western longitudes.
        for heading, sign in (("latitude", 1), ("longitude", -1)):
            degrees = np.abs(sheet.numbers(heading))
            sheet.put(heading, sign * np.where(degrees > 1000, degrees / 1e6, degrees))
    if not sheet.matches("time_increment", "0?").all():
        known = sheet.matches("time_increment", "|".join(_INCREMENTS))
        sheet.drop(~known, "time_increment", "is none of the Guide's codes: blank, 1 to 4, or A to L")
        codes, texts = sheet["time_increment"]
        slots = np.array([_INCREMENTS[text.upper()] for text in texts], dtype=float).reshape(-1, 2)[codes]
        sheet.put("start_offset_minutes", slots[:, 0])
        sheet.put("slot_minutes", slots[:, 1])


def _piped_headings(piece: Table) -> tuple[str, ...]:
    """The later layout has a restriction and an increment before the hours, and the earlier one after."""
    if piece.text("1").iloc[:1].eq("S").all():
        return _PIPED_STATION
    if piece.text("36").ne("").any() or piece.text("12").str.fullmatch("[A-L]?").all():
        return (*_PIPED_START, "restrictions", "time_increment", *_HOURS)
    return (*_PIPED_START, *_HOURS, "restrictions")


def _open_fixed_width(path: Path, mapping: MappingDict) -> Table:
    lines = pd.Series(read_text(path).splitlines(), dtype="str")
    lines = lines.set_axis(lines.index + 1)
    blank = lines.str.strip() == ""
    lines = lines[~blank]
    if lines.iloc[0].startswith("S"):
        # In the later layout a year of four digits is followed by a class such as 1R.
        later = re.match(r"(19|20)\d\d\d[RU]", lines.iloc[0][11:])
        before, after = (90, 45) if later else (40, 49)
        widths = {"record_type": 1, "state_code": 2, **_PLACE, "_": before, "latitude": 8, "longitude": 9}
        table = _fields(lines, widths | {"__": after, "description": 50}).drop(columns=["_", "__"])
    else:
        start = {"record_type": 1, "state_code": 2, "f_system": 2, **_PLACE}
        end = {**_DAY, **dict.fromkeys(_HOURS, 5), "restrictions": 1}
        layouts = [start | {"year_record": digits} | end for digits in (2, 4)]
        likelier = max(layouts, key=lambda widths: _sound_dates(_fields(lines.iloc[:200], widths)))
        table = _fields(lines, likelier)
    return Table(source=path.name, frame=table, skipped={"blank": blank.index[blank].to_numpy()})


def _fields(lines: pd.Series, widths: Mapping[str, int]) -> pd.DataFrame:
    ends = pd.Series(widths).cumsum()
    return pd.DataFrame(
        {name: lines.str[ends[name] - width : ends[name]].str.strip() for name, width in widths.items()}
    )


def _sound_dates(fields: pd.DataFrame) -> int:
    """Editors trim and pad lines, so their length cannot tell the layout. Real dates and weekdays can."""
    year, month, day, weekday = (pd.to_numeric(fields[it], errors="coerce") for it in ("year_record", *_DAY))
    year = year.mask(fields["year_record"].str.len() <= 2, full_years(year.to_numpy(dtype=float)))
    parts = pd.DataFrame({"year": year.where(year.between(1970, 2069)), "month": month, "day": day})
    dates = pd.to_datetime(parts, errors="coerce")
    return int(dates.notna().sum() + ((dates.dt.day_of_week + 1) % 7 + 1 == weekday).sum())


# Road works and weather are real traffic. Restriction 2 is a faulty counter.
_COMMON: dict[str, Any] = {"faults": {"restrictions restriction": "2"}, "prepare": _prepare}
FORMATS = (
    AgencyFormat(
        name="TMAS",
        marks="station_id|state_code travel_dir",
        first_row=r"[3V],\d\d?,\w\w?,[^,]+,\d,\d,\d{2,4},\d\d?,\d\d?,\d,|S,\d\d?,[^,]+,\d,\d,\d{4},",
        headings=_piped_headings,
        **_COMMON,
    ),
    AgencyFormat(
        name="TMAS, fixed width",
        starts=(
            r"\A(3\d\d[\dRU ]{2}[^,;|\t\n]{6}\d\d[\d ]{7}[-\d ]{5,}"
            r"|S\d\d[^,;|\t\n]{6}\d\d[\d ]{2}[^|\n]{50,})\r?(\n|\Z)"
        ),
        open=_open_fixed_width,
        **_COMMON,
    ),
)
