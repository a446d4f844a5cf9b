"""Which column plays which role, as a user says it: `road_class=MajorRoad:1=primary,*=residential`."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from roadnet.errors import Advice, InputError, name_some
from roadnet.formats.networks.attributes import words

ROLES = {
    "road_class": "road class",
    "lanes": "lanes",
    "speed": "speed",
    "direction": "direction",
    "name": "name",
    "volume": "counted volume",
    "forecast": "model volume",
}
TWO_WAY, EACH_WAY = "two-way", "each-way"
UNITS = {"speed": ("km/h", "mph"), **dict.fromkeys(("lanes", "volume", "forecast"), (TWO_WAY, EACH_WAY))}
ANY_OTHER = "*"
_OTHER_NAMES = {
    **{"class": "road_class", "oneway": "direction", "one_way": "direction"},
    **dict.fromkeys(("speed_kmh", "speed_mph", "speed_limit"), "speed"),
    **{"aadt": "volume", "counted_aadt": "volume", "forecast_aadt": "forecast"},
}
_UNIT_WORDS = {
    **{"mph": "mph", "km/h": "km/h", "kmh": "km/h", "kph": "km/h"},
    **{TWO_WAY: TWO_WAY, "both": TWO_WAY, EACH_WAY: EACH_WAY, "one-way": EACH_WAY},
}


@dataclass(frozen=True)
class RoadField:
    """A column of a network file, and how to read it.

    Attributes
    ----------
    column
        Its heading; "" to use no column for the role.
    codes
        What its values mean: a road class, a direction ("along", "against", "both") or a number. A class or
        a direction may be "closed". The code "*" stands for every other value, and "" for an empty one.
    unit
        "mph" or "km/h" for a speed. For lanes and volumes, "two-way" if a value is the total of both
        directions, or "each-way". "" leaves it to the format.
    """

    column: str
    codes: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""


Fields = Mapping[str, str | RoadField] | Iterable[str]


def checked_fields(given: Fields | None) -> dict[str, RoadField]:
    """Fields by role, from a mapping or from texts of the form ROLE=COLUMN."""
    texts = [given] if isinstance(given, str) else given or ()
    fields: dict[str, RoadField] = {}
    for name, value in given.items() if isinstance(given, Mapping) else map(_role_and_rest, texts):
        key = re.sub(r"[- ]", "_", name.strip().lower())
        role = _OTHER_NAMES.get(key, key)
        if role not in ROLES:
            raise field_error(f"'{name}' is no role of a field. Choose from {', '.join(ROLES)}.")
        if role in fields:
            raise field_error(f"Two fields are given for the {ROLES[role]}. Keep one.")
        found = _parse(value) if isinstance(value, str) else value
        codes = {words.code(code): meaning.strip() for code, meaning in found.codes.items()}
        unit = found.unit or ("mph" if key == "speed_mph" else "")
        fields[role] = _checked(role, RoadField(found.column.strip(), codes, unit))
    return fields


def field_error(message: str) -> InputError:
    return InputError(Advice(message, "fields"))


def _role_and_rest(text: str) -> tuple[str, str]:
    role, equals, rest = text.partition("=")
    if not equals:
        raise field_error(f"The field '{text}' has no role. Write ROLE=COLUMN, such as road_class={text}.")
    return role, rest


def _parse(text: str) -> RoadField:
    """A heading may itself hold a colon, as `lanes:forward` does."""
    column, colon, tail = text.rpartition(":")
    items = [item.strip() for item in tail.split(",") if item.strip()]
    units = [item.lower() for item in items if "=" not in item]
    if not colon or ("=" not in tail and not set(units) <= _UNIT_WORDS.keys()):
        return RoadField(text)
    if len(units) > 1:
        raise field_error(f"The field '{text}' cannot be read. Write each code as CODE=MEANING.")
    codes = {code: meaning for code, equals, meaning in (item.rpartition("=") for item in items) if equals}
    return RoadField(column, codes, _UNIT_WORDS.get(units[0], units[0]) if units else "")


def _checked(role: str, given: RoadField) -> RoadField:
    if given.unit and given.unit not in UNITS.get(role, ()):
        remedy = f"Use {' or '.join(UNITS[role])}" if role in UNITS else "Write each code as CODE=MEANING"
        raise field_error(f"'{given.unit}' says nothing about a {ROLES[role]} field. {remedy}.")
    meanings = [meaning for meaning in given.codes.values() if meaning]
    if role == "direction" and (odd := [it for it in meanings if it.lower() not in words.DIRECTIONS]):
        raise field_error(f"{name_some(odd)} is no direction. Use along, against, both or closed.")
    if role in UNITS and (odd := [it for it in meanings if not re.fullmatch(r"\d+(\.\d+)?( ?mph)?", it)]):
        raise field_error(f"{name_some(odd)} is no number, which a code for the {ROLES[role]} must mean.")
    return given
