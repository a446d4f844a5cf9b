"""Find the unit of a file's lengths, and check them against its geometry."""

import re
from collections.abc import Iterable

import numpy as np

from roadnet.building.assembly import SHORTEST_KM
from roadnet.errors import Advice, InputError, counted
from roadnet.formats.tables import column_key
from roadnet.support.arrays import Floats

UNIT_KM = {"m": 0.001, "km": 1.0, "ft": 0.0003048, "mi": 1.609344}
UNIT_NAMES = {"m": "metres", "km": "kilometres", "ft": "feet", "mi": "miles"}
_ABSURD_KM = 100
_SPELLINGS = {
    "m": ("m", "meter", "meters", "metre", "metres"),
    "km": ("km", "kms", "kilometer", "kilometers", "kilometre", "kilometres"),
    "ft": ("ft", "foot", "feet"),
    "mi": ("mi", "mile", "miles"),
}
# Roads are longer than the straight lines drawn for them, and hardly ever shorter.
_STRETCH, _WINDING_STRETCH = (0.8, 1.28), (0.92, 1.47)


def ask_for_unit(lead: str) -> Advice:
    return Advice(f"{lead}, give the length unit: m, km, ft or mi.", "length_unit")


def unit_named(word: str) -> str | None:
    return next((unit for unit, words in _SPELLINGS.items() if word.strip().lower() in words), None)


def length_column(headings: Iterable[str]) -> tuple[str, str] | None:
    """The first heading that names a length and its unit, such as `Length (miles)`, and that unit."""
    for heading in headings:
        found = re.fullmatch(
            r"(?:link|seg|segment)?(?:length|len|distance|dist)(?:in)?(.+)", column_key(heading)
        )
        if found and (unit := unit_named(found[1])):
            return heading, unit
    return None


def unit_by_geometry(lengths: Floats, drawn_km: Floats, *, straight: bool = False) -> str | None:
    """The unit in which the typical length matches the drawn one, if any does.

    `straight` lines run from node to node, and a winding road is a good deal longer.
    """
    stretch = typical_ratio(lengths, drawn_km)
    ranges = (_WINDING_STRETCH, _STRETCH) if straight else (_STRETCH,)
    fits = (unit for least, most in ranges for unit, km in UNIT_KM.items() if least <= stretch * km <= most)
    return next(fits, None)


def typical_ratio(top: Floats, bottom: Floats) -> float:
    both = (top > 0) & (bottom > 0)
    return float(np.median(top[both] / bottom[both])) if both.any() else np.nan


def settle_lengths(
    lengths: Floats,
    drawn_km: Floats,
    *,
    chosen: str | None,
    declared: str | None,
    source: str,
    straight: bool = False,
) -> tuple[Floats, str | None, list[str]]:
    """Lengths in km, NaN where geometry should decide; the file's unit; and what was found.

    The unit is the one the user has `chosen`, else the one that fits the geometry, else the one that the
    file has `declared`.
    """
    if not (lengths > 0).any():
        return np.full(len(lengths), np.nan), None, []
    fitting = unit_by_geometry(lengths, drawn_km, straight=straight)
    stretch = typical_ratio(lengths, drawn_km)
    least, most = (0.5, 2) if fitting is None else (_STRETCH[0], _WINDING_STRETCH[1])
    if declared and least < stretch * UNIT_KM[declared] < most:
        fitting = declared
    if not chosen and not fitting and not np.isnan(stretch):
        note = f"The lengths in {source} fit its geometry in no unit, so they are measured on the map."
        return np.full(len(lengths), np.nan), None, [note]
    unit = chosen or fitting or declared
    if unit is None:
        raise InputError(
            ask_for_unit(f"{source}: the lengths have no unit, and no map to check them against. To go on")
        )
    if not (chosen or fitting) and (typical := np.median(lengths[lengths > 0])) * UNIT_KM[unit] > _ABSURD_KM:
        raise InputError(
            ask_for_unit(
                f"{source}: the typical link would be {typical:,.0f} {UNIT_NAMES[unit]} long, and there "
                "is no map to check against. To go on"
            )
        )
    notes = []
    if not chosen and declared and unit != declared:
        notes.append(
            f"The lengths in {source} are declared in {UNIT_NAMES[declared]} but read as {UNIT_NAMES[unit]}, "
            "which fits the geometry."
        )
    km = in_km(lengths, unit)
    km[(lengths == 0) & (drawn_km > 0)] = np.nan
    return km, unit, notes + _disagreements(km, drawn_km)


def in_km(lengths: Floats, unit: str) -> Floats:
    """A link of no length is a connector: it gets the least length, not an assumed one."""
    return np.where(lengths == 0, SHORTEST_KM, lengths * UNIT_KM[unit])


def _disagreements(km: Floats, drawn_km: Floats) -> list[str]:
    off = int(((np.abs(km - drawn_km) > 0.1) & ((km > 3 * drawn_km) | (km < drawn_km / 3))).sum())
    if not off:
        return []
    return [f"The length of {counted(off, 'link')} is over three times, or under a third of, the one drawn."]
