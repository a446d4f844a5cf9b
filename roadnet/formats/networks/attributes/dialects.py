"""Layers that say things their own way: Overture, HPMS, GDAL's OSM export, and each one's one-way codes."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from roadnet.formats.networks.attributes.access import ACCESS_KEYS
from roadnet.formats.networks.attributes.columns import TWO_WAY_FLAGS, heading
from roadnet.formats.networks.attributes.fields import RoadField, field_error
from roadnet.formats.networks.attributes.lanes import LANE_TAGS
from roadnet.formats.networks.attributes.words import (
    AGAINST,
    ALONG,
    BOTH,
    CLOSED,
    DIRECTIONS,
    NO,
    YES,
    parsed,
)
from roadnet.formats.tables import Table, column_key

OSM_TAGS = (
    *("highway", "name", "ref", "oneway", "junction"),
    *(key + side for key in ("lanes", "maxspeed") for side in ("", ":forward", ":backward")),
    *LANE_TAGS,
)
# A two-way road's line and volume stand for its second carriageway (6) too. 7 is not built.
_HPMS_FACILITIES = {
    **{"1": "along", "2": "both", "3": "along", "4": "along", "5": "both"},
    **{"6": "closed", "7": "closed"},
}
SAY_WHAT = "Say what its codes mean: along the line, against it, or both."
_CAR_MODES = {"car", "motor_vehicle", "vehicle"}


def in_plain_columns(table: Table) -> tuple[Table, dict[str, RoadField]]:
    """The table with any nested attributes spelled out, and the fields whose meaning its publisher fixes."""
    if "other_tags" in table:
        return _with_other_tags(table), {}
    if "access_restrictions" in table or ("subtype" in table and "class" in table):
        return _from_overture(table), {}
    if "f_system" not in table:
        return table, {}
    fixed = {}
    if limit := heading(table, "speed_limit"):
        fixed["speed"] = RoadField(limit, unit="mph")
    if facility := heading(table, "facility_type", "faciltype"):
        fixed["direction"] = RoadField(facility, _HPMS_FACILITIES)
        table = _with(table, {"subclass": table.text(facility).map({"4": "link"})})
    return table, fixed


def direction_words(table: Table, field: RoadField, present: set[str]) -> Mapping[str, int]:
    """What a direction field's values mean, going by its heading and by those that are `present`."""
    key = column_key(field.column)
    if field.codes:
        return DIRECTIONS
    if key in map(column_key, TWO_WAY_FLAGS):
        return dict.fromkeys(YES, BOTH) | dict.fromkeys(NO, ALONG)
    if key == "directed":
        return DIRECTIONS | dict.fromkeys(YES, ALONG) | dict.fromkeys(NO, BOTH)
    if key == "rijrichtng":
        # The Dutch national road file: along, against, both, unknown.
        return {"h": ALONG, "t": AGAINST, "b": BOTH, "o": BOTH}
    if present & {"ft", "tf"}:
        # ArcGIS: from-to, to-from, or neither.
        return DIRECTIONS | {"n": CLOSED, "nv": CLOSED}
    if "b" in present or "fclass" in table:
        # Geofabrik and HERE: from the first point, toward it, or both.
        return DIRECTIONS | {"f": ALONG, "t": AGAINST}
    if present & {"t", "f"} and not present & DIRECTIONS.keys():
        raise field_error(
            f"{table.source}: in '{field.column}', T and F may mean true and false, or toward and "
            f"from. {SAY_WHAT}"
        )
    return DIRECTIONS


def _with(table: Table, columns: dict[str, pd.Series]) -> Table:
    added = {name: values.fillna("").astype("str") for name, values in columns.items() if name not in table}
    return replace(table, frame=table.frame.assign(**added))


def _with_other_tags(table: Table) -> Table:
    packed = table.text("other_tags")
    keys = [key for key in (*OSM_TAGS, *ACCESS_KEYS, "bridge", "tunnel", "layer") if key not in table]
    pattern = '(?:^|,)"{}"=>"([^"]*)"'
    present = (key for key in keys if packed.str.contains(f'"{key}"=>', regex=False).any())
    return _with(table, {key: packed.str.extract(pattern.format(re.escape(key)))[0] for key in present})


def _from_overture(table: Table) -> Table:
    direction = parsed(table.text("access_restrictions"), _overture_direction)
    return _with(
        table,
        {
            "name": parsed(table.text("names"), lambda text: _member(_json(text), "primary")),
            "oneway": direction.mask(table.text("subtype").isin(["rail", "water"]), "closed"),
            "maxspeed": parsed(table.text("speed_limits"), _overture_speed),
        },
    )


def _overture_direction(text: str) -> str:
    """Later rules override earlier ones."""
    allowed = {"forward": True, "backward": True}
    for rule in _rules_for_cars(text):
        only = _member(rule, "when", "heading")
        access = rule.get("access_type")
        # Access for those with business on a street keeps it open, but never the wrong way.
        limited = _member(rule, "when", "using") or _member(rule, "when", "recognized")
        if not limited:
            allowed |= {way: access != "denied" for way in allowed if only in (None, way)}
        elif access != "denied" and "at_destination" in str(limited) and not any(allowed.values()):
            allowed = dict.fromkeys(allowed, True)
    return ("closed", "against", "along", "both")[2 * allowed["forward"] + allowed["backward"]]


def _overture_speed(text: str) -> str:
    limits = (rule.get("max_speed") for rule in _rules_for_cars(text))
    return ";".join(f"{_member(limit, 'value')} {_member(limit, 'unit')}" for limit in limits if limit)


def _rules_for_cars(text: str) -> list[dict[str, Any]]:
    """The rules that hold for every car at all times."""
    rules = _json(text)
    return [
        rule
        for rule in (rules if isinstance(rules, list) else ())
        if isinstance(rule, dict)
        and not (_member(rule, "when", "during") or _member(rule, "when", "vehicle"))
        and _CAR_MODES & set(re.findall(r"\w+", str(_member(rule, "when", "mode") or "car")))
    ]


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _member(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value
