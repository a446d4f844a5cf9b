"""MATSim's counts file, in either version, as a table of annual averages by link."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from roadnet.counts import BAND_Z
from roadnet.errors import InputError, name_some
from roadnet.formats.counts.measures import NOT_MOTOR
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.safe_xml import children
from roadnet.formats.tables import Table
from roadnet.typical_traffic import HOUR_SHARES, expansion_error


def read_matsim_counts(path: Path) -> Table | None:
    """None if the file is of another kind. Its hours have no date, and are taken for an average day's."""
    root = re.search(r"<counts\b[^>]*>", first_text(path))
    if not root:
        return None
    year = re.search(r"""year=["'](\d{4})""", root[0])
    rows, partial = [], []
    for count in children(path):
        if not (link := count.get("loc_id") or count.get("refId")):
            continue
        try:
            vehicles, share = _vehicles_and_share_of_day(count)
        except (KeyError, ValueError) as error:
            raise InputError(
                f"{path.name}: a volume on link '{link}' is negative or no number. Correct or remove it."
            ) from error
        if not share:
            continue
        row = {
            "site": count.get("cs_id") or count.get("name") or link,
            "cell": link,
            "aadt": vehicles / share,
        }
        if share < 0.999:
            partial.append(link)
            band = np.exp(BAND_Z * expansion_error(share))
            row |= {
                "aadt_low": vehicles / share / band,
                "aadt_high": vehicles / share * band,
                "source": "short",
            }
        rows.append(row)
    frame = pd.DataFrame(rows, columns=["site", "cell", "aadt", "aadt_low", "aadt_high", "source"])
    frame = frame.round(1).assign(year=year[1] if year else "").astype("str").fillna("")
    notes = [f"{path.name}: its hours have no date, and are taken for those of an average day."]
    if partial:
        notes.append(f"{path.name}: the default profile fills the hours not counted on {name_some(partial)}.")
    return Table(source=path.name, frame=frame.set_axis(frame.index + 1), notes=tuple(notes))


def _vehicles_and_share_of_day(count: Element) -> tuple[float, float]:
    # Version 1 numbers the hours from 1. Version 2 gives seconds, and a series for each mode.
    slots = [(int(it.attrib["h"]) - 1.0, 1.0, float(it.attrib["val"])) for it in count if "h" in it.attrib]
    for series in count:
        if series.get("type") == "volumes" and not re.search(
            f"{NOT_MOTOR}|walk", series.get("networkMode", "")
        ):
            hours = float(series.attrib["interval"]) / 3600
            slots += [(float(it.attrib["t"]) / 3600, hours, float(it.attrib["val"])) for it in series]
    if not all(vehicles >= 0 for *_, vehicles in slots):
        raise ValueError
    so_far = np.r_[0, np.cumsum(HOUR_SHARES[0])]
    spans = {(start, start + hours) for start, hours, _ in slots}
    share = sum(float(np.ptp(np.interp(span, np.arange(25), so_far))) for span in spans)
    return sum(vehicles for *_, vehicles in slots), min(share, 1.0)
