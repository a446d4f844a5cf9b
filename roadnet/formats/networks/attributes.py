"""What a road layer's attributes say, under the names that agencies and exports give them."""

import numpy as np
import pandas as pd

from roadnet.errors import InputError, counted
from roadnet.formats.networks import road_tags
from roadnet.formats.networks.roads import BACKWARD, BOTH, FORWARD
from roadnet.formats.tables import Table

CLOSED = 9
_HOW = "Use 1 (along the line), -1 (against it) or 0 (both)."
_MOSTLY = 0.9
_NO = ("", "no", "n", "f", "false", "0")
_NAMES = ("name", "street", "street_name", "road_name", "full_name", "label", "nom", "ref")
_CLASSES = ("road_class", "highway", "fclass", "facility_type", "class", "road_type", "link_type", "type")
_LANES = ("lanes", "num_lanes", "n_lanes", "lane_count", "nb_voies")
_SPEEDS = (
    "maxspeed",
    "speed_limit",
    "speed_limi",
    "speed_kmh",
    "speed_kph",
    "speed_mph",
    "free_speed",
    "speed",
)
_ONE_WAY = ("oneway", "one_way_dir")
_MAYBE_ONE_WAY = ("direction", "dir", "dir_travel", "trafdir", "sens", "directed")
_DIRECTIONS = {
    **dict.fromkeys(
        ("1", "yes", "y", "true", "ft", "forward", "with", "oneway", "one-way", "one way", "sens direct"),
        FORWARD,
    ),
    **dict.fromkeys(("-1", "tf", "reverse", "backward", "against", "sens inverse"), BACKWARD),
    **dict.fromkeys(
        ("0", "no", "n", "false", "b", "both", "tw", "twoway", "two-way", "two way", "double sens"), BOTH
    ),
    **dict.fromkeys(("", "null", "none", "reversible", "alternating"), BOTH),
}


def names(table: Table) -> pd.Series:
    return road_tags.parsed(_first_of(table, _NAMES), road_tags.first_value)


def classes(table: Table) -> pd.Series:
    return road_tags.parsed(_first_of(table, _CLASSES), road_tags.road_class)


def lanes(table: Table) -> pd.Series:
    return road_tags.parsed(_first_of(table, _LANES), road_tags.lane_count)


def speeds(table: Table) -> tuple[pd.Series, list[str]]:
    column, texts = table.find(*_SPEEDS), _first_of(table, _SPEEDS)
    factor = road_tags.MPH if column == "speed_mph" else 1.0
    kmh = road_tags.parsed(texts, lambda text: road_tags.speed_kmh(text, factor))
    bare = kmh.notna() & texts.str.fullmatch(r"[\d.]+")
    if column in ("maxspeed", "speed_kmh", "speed_kph", "speed_mph") or not bare.any():
        return kmh, []
    return kmh, [f"'{column}' is taken to be in km/h. For mph, call the field speed_mph."]


def grades(table: Table) -> np.ndarray:
    """A code that differs between roads on different levels."""
    layer = _first_of(table, ("layer",)).str.extract(r"^(-?[1-9])$", expand=False).fillna("0").astype(int)
    bridge, tunnel = (~_first_of(table, (name,)).str.lower().isin(_NO) for name in ("bridge", "tunnel"))
    return (4 * layer + 2 * bridge + tunnel).to_numpy()


def directions(table: Table) -> tuple[pd.Series | None, list[str]]:
    """Which way each line may be driven, or None if no field says."""
    implied = road_tags.implies_one_way(table.text("highway"), table.text("junction"))
    notes = []
    for column in (name for name in (*_ONE_WAY, *_MAYBE_ONE_WAY) if name in table):
        words = _first_of(table, (column,)).str.lower()
        direction = words.map(_vocabulary(set(words), table, column))
        # A field called direction may as well hold north and south.
        if column not in _ONE_WAY and not direction[words != ""].notna().mean() > _MOSTLY:
            notes.append(f"The field '{column}' is not read as a one-way rule. {_HOW}")
            continue
        table.refuse(direction.isna(), column, f"is no direction. {_HOW}")
        if blank := int(((words == "") & ~implied).sum()):
            notes.append(f"The field '{column}' is empty on {counted(blank, 'road')}, taken to be two-way.")
        return direction.mask(implied & (words == ""), FORWARD), notes
    return implied.map({True: FORWARD, False: BOTH}) if "highway" in table else None, notes


def _vocabulary(words: set[str], table: Table, column: str) -> dict[str, int]:
    if words & {"ft", "tf"}:
        # ArcGIS: from-to, to-from, or neither.
        return _DIRECTIONS | {"n": CLOSED, "nv": CLOSED}
    if "b" in words or "fclass" in table:
        # Geofabrik and HERE: from the first point, toward it, or both.
        return _DIRECTIONS | {"f": FORWARD, "t": BACKWARD}
    if words & {"t", "f"}:
        raise InputError(
            f"{table.source}: in '{column}', T and F may mean true and false, or toward and from. {_HOW}"
        )
    return _DIRECTIONS


def _first_of(table: Table, columns: tuple[str, ...]) -> pd.Series:
    return table.text(table.find(*columns) or columns[0]).str.strip()
