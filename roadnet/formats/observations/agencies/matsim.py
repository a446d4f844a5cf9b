"""MATSim's counts file, in either version, as a table of annual averages by link."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from roadnet.counts import BAND_Z
from roadnet.errors import Advice, Caution, InputError, name_some
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.safe_xml import children
from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.measures import is_not_motor
from roadnet.formats.observations.job import MappingDict
from roadnet.formats.tables import Table
from roadnet.typical_traffic import HOUR_SHARES, expansion_error

_ROOT = r"<counts\b[^>]*>"
# An hour that usually carries less of a day's traffic than this is at night, when nobody counts just one.
_NIGHT_SHARE = 0.025
# Each slot's start and length in hours, and its vehicles.
_Slots = list[tuple[float, float, float]]


def read_matsim_counts(path: Path) -> Table | None:
    """None if the file is of another kind. Its hours have no date, and are taken for an average day's."""
    return _open(path, {"slot_minutes": 60}) if re.search(_ROOT, first_text(path)) else None


def _open(path: Path, mapping: MappingDict) -> Table:
    year = re.search(r"""<counts\b[^>]*year=["'](\d{4})""", first_text(path))
    counts = [(count, _slots(count, path)) for count in children(path) if _link(count)]
    lone = {slots[0][0] for _, slots in counts if _is_one_hour(slots)}
    by_day = all(_is_one_hour(slots) and _share(slots) > _NIGHT_SHARE for _, slots in counts if slots)
    if len(lone) == 1 and by_day and "slot_minutes" not in mapping:
        problem = (
            f"{path.name}: every link has one hour only, which may hold that hour's vehicles or a day's."
        )
        raise InputError(Advice(f"{problem} Give the slot: 60 or 1440.", "count_column=slot_minutes=1440"))
    rows, partial, daily = [], [], []
    for count, slots in counts:
        link, share, vehicles = _link(count), _share(slots), sum(slot[2] for slot in slots)
        if _is_one_hour(slots) and (share <= _NIGHT_SHARE or mapping.get("slot_minutes") == 1440):
            share = 1
            daily.append(link)
        row: dict[str, Any] = {"site": count.get("cs_id") or count.get("name") or link, "cell": link}
        row["aadt"] = aadt = vehicles / share if share else np.nan
        if 0 < share < 0.999:
            partial.append(link)
            band = np.exp(BAND_Z * expansion_error(share))
            row |= {"aadt_low": aadt / band, "aadt_high": aadt * band, "source": "short"}
        rows.append(row)
    frame = pd.DataFrame(rows, columns=["site", "cell", "aadt", "aadt_low", "aadt_high", "source"])
    frame = frame.round(1).assign(year=year[1] if year else "").astype("str").fillna("")
    notes = [f"{path.name}: its hours have no date, and are taken for those of an average day."]
    if partial:
        notes.append(f"{path.name}: the default profile fills the hours not counted on {name_some(partial)}.")
    if daily:
        notes.append(
            Caution(f"{path.name}: the one hour on {name_some(daily)} is taken to hold a day's total.")
        )
    return Table(source=path.name, frame=frame.set_axis(frame.index + 1), notes=tuple(notes))


def _link(count: Element) -> str:
    return count.get("loc_id") or count.get("refId") or ""


def _slots(count: Element, path: Path) -> _Slots:
    # Version 1 numbers the hours from 1. Version 2 gives seconds, and a series for each mode.
    try:
        slots = [
            (int(it.attrib["h"]) - 1.0, 1.0, float(it.attrib["val"])) for it in count if "h" in it.attrib
        ]
        for series in count:
            if series.get("type") == "volumes" and not is_not_motor(series.get("networkMode", "")):
                hours = float(series.attrib["interval"]) / 3600
                slots += [(float(it.attrib["t"]) / 3600, hours, float(it.attrib["val"])) for it in series]
    except (KeyError, ValueError):
        slots = [(0, 0, -1)]
    if not all(vehicles >= 0 for *_, vehicles in slots):
        problem = f"a volume on link '{_link(count)}' is negative or no number"
        raise InputError(f"{path.name}: {problem}. Correct or remove it.")
    return slots


def _is_one_hour(slots: _Slots) -> bool:
    return len({slot[:2] for slot in slots}) == 1 and slots[0][1] == 1


def _share(slots: _Slots) -> float:
    """Of a day's traffic, by the default profile."""
    so_far = np.r_[0, np.cumsum(HOUR_SHARES[0])]
    spans = {(start, start + hours) for start, hours, _ in slots}
    return min(sum(float(np.ptp(np.interp(span, np.arange(25), so_far))) for span in spans), 1.0)


FORMATS = (AgencyFormat(name="MATSim counts", starts=_ROOT, open=_open),)
