"""Give headings to the exports that have none: TMAS fixed-width records, and SCATS extracts."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.files.contents import first_text, read_text
from roadnet.formats.tables import Table, read_table

_TMAS_VOLUME = re.compile(r"3\d\d[\dRU ]{2}[^,;|\t]{6}\d\d[\d ]{7}[-\d ]{5,}")
_TMAS_STATION = re.compile(r"S\d\d[^,;|\t]{6}\d\d[\d ]{2}[^|]{50,}")
_SCATS = re.compile(r'("?)\d+\1,"?\d{4}-\d\d-\d\d[ 0:]*"?(,"?-?\d*"?){97}')
# Field widths. The 2001 layouts have a two-digit year; the later ones have four digits.
_VOLUME_START = {
    "record_type": 1,
    "state_code": 2,
    "f_system": 2,
    "station_id": 6,
    "travel_dir": 1,
    "travel_lane": 1,
}
_VOLUME_END = {
    **{"month_record": 2, "day_record": 2, "day_of_week": 1},
    **{f"hour_{hour:02}": 5 for hour in range(24)},
    "restrictions": 1,
}
_STATION_START = {"record_type": 1, "state_code": 2, "station_id": 6, "travel_dir": 1, "travel_lane": 1}
_STATION_2001 = {"_": 40, "latitude": 8, "longitude": 9, "__": 49, "description": 50}
_STATION_2013 = {"_": 90, "latitude": 8, "longitude": 9, "__": 45, "description": 50}


def read_headerless(path: Path) -> Table | None:
    """The file as a table with the headings of the same agency's other exports; None if it is neither."""
    first = next((line for line in first_text(path).splitlines() if line.strip()), "")
    if _SCATS.fullmatch(first):
        table = read_table(path, header=False)
        names = ["NB_SCATS_SITE", "QT_INTERVAL_COUNT", "NB_DETECTOR", *(f"V{slot:02}" for slot in range(96))]
        numbers = [str(column + 1) for column in range(len(names))]
        return replace(
            table, frame=table.frame.reindex(columns=numbers, fill_value="").set_axis(names, axis=1)
        )
    if not (_TMAS_VOLUME.fullmatch(first) or _TMAS_STATION.fullmatch(first)):
        return None
    lines = pd.Series(read_text(path).splitlines(), dtype="str")
    lines = lines.set_axis(lines.index + 1)[lambda lines: lines.str.strip() != ""]
    if (strange := lines.str[0] != first[0]).any():
        raise InputError(
            f"{path.name}, row {strange.idxmax()}: is not a TMAS record like the first. Remove it."
        )
    if first[0] == "S":
        # Editors trim trailing blanks, so the length may not tell; a year is followed by a class such as 1R.
        later = lines.str.len().max() > 167 or re.match(r"(19|20)\d\d\d[RU]", first[11:])
        widths = _STATION_START | (_STATION_2013 if later else _STATION_2001)
    else:
        widths = _VOLUME_START | {"year_record": 4 if lines.str.len().max() > 141 else 2} | _VOLUME_END
    ends = pd.Series(widths).cumsum()
    fields = {name: lines.str[ends[name] - width : ends[name]].str.strip() for name, width in widths.items()}
    return Table(source=path.name, frame=pd.DataFrame(fields).drop(columns=["_", "__"], errors="ignore"))
