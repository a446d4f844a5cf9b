"""The units that values come in, and the headings that state them."""

import re
from types import MappingProxyType
from typing import NamedTuple

from roadnet.formats.lengths import UNIT_KM
from roadnet.formats.tables import column_key

KM_A_MILE = UNIT_KM["mi"]
PER_SLOT, PER_HOUR, AXLE_PAIRS = "vehicles a slot", "veh/h", "axle pairs a slot"
EACH_VEHICLE, PER_DAY = "one row a vehicle", "vehicles a day"
# Trucks have more than two axles, so pairs of axles overstate the vehicles.
ASSUMED_AXLE_FACTOR = 0.95
AXLES_ASSUMED = f"counts axle pairs; {ASSUMED_AXLE_FACTOR} vehicles a pair are assumed."


class Unit(NamedTuple):
    """A unit of a `measure`: "flow", "density" or "speed". Its `headings` imply it.

    A value times the `factor` is in our `quantity`, such as "flow_vph", "count" or "occupancy".
    """

    measure: str
    quantity: str
    factor: float = 1.0
    per_lane: bool = False
    headings: tuple[str, ...] = ()


DETECTOR_UNITS = MappingProxyType(
    {
        PER_HOUR: Unit("flow", "flow_vph", headings=("flow_vph", "flow_veh_h", "flow_veh_hr", "vph")),
        PER_SLOT: Unit("flow", "count", headings=("count", "counts", "volume", "vehicles")),
        "veh/h a lane": Unit("flow", "flow_vph", per_lane=True, headings=("flow_vphpl",)),
        "vehicles a slot a lane": Unit("flow", "count", per_lane=True),
        "veh/min": Unit("flow", "flow_vph", 60, headings=("flow_veh_min",)),
        "veh/km": Unit("density", "density_vpkm", headings=("density_vpkm", "density_veh_km")),
        "veh/mi": Unit("density", "density_vpkm", 1 / KM_A_MILE, headings=("density_veh_mi",)),
        "veh/km a lane": Unit("density", "density_vpkm", per_lane=True),
        "veh/mi a lane": Unit("density", "density_vpkm", 1 / KM_A_MILE, per_lane=True),
        "occupancy, 0 to 1": Unit("density", "occupancy", headings=("occupancy_fraction",)),
        "occupancy, %": Unit("density", "occupancy", 0.01, headings=("occupancy_pct", "occupancy_percent")),
        "occupancy, either": Unit("density", "raw_occupancy", headings=("occupancy", "occ")),
        "km/h": Unit("speed", "speed_kmh", headings=("speed_kmh", "speed_kph", "speed_kmph")),
        "mph": Unit("speed", "speed_kmh", KM_A_MILE, headings=("speed_mph",)),
        "m/s": Unit("speed", "speed_kmh", 3.6, headings=("speed_m_s", "speed_mps")),
    }
)
# A bare "flow", "density" or "speed" states no unit. Whoever needs that column must ask.
UNSTATED = MappingProxyType(
    {
        "flow": Unit("flow", "count"),
        "density": Unit("density", "density_vpkm"),
        "speed": Unit("speed", "speed_kmh"),
    }
)
UNIT_TABLE = MappingProxyType(
    {
        **DETECTOR_UNITS,
        **UNSTATED,
        AXLE_PAIRS: Unit("flow", "count", ASSUMED_AXLE_FACTOR),
        EACH_VEHICLE: Unit("flow", "count"),
        PER_DAY: Unit("flow", "aadt"),
    }
)
UNIT_OF_HEADING = MappingProxyType(
    {column_key(heading): name for name, unit in DETECTOR_UNITS.items() for heading in unit.headings}
)
HOURLY = r"vph|veh\w*\W*(per\W*)?h(r|our)?\b|per\W*hour|kfz\W+h\b|horaire"
_NOT_A_MEAN = r"limit|max|min\b|85|50th|std|dev|bin|class|ref|free|histor|\d\D+\d|flag|status"
_ABOUT = {
    "speed": r"speed|\bspd\b|vitesse|geschw|veloci|snelheid|vmed|^(avg|mean|average) (mph|kph)$",
    "density": r"densit|\bdens\b|dichte|occup|ocupa|\bocc\b|belegung",
}
_WRITTEN = {
    "speed": {"km/h": r"km ?p?h|kph", "mph": r"mph|mi h", "m/s": r"\bm s\b|mps"},
    "density": {
        "occupancy, %": r"(occ|ocup|beleg).*(%|pct|percent)|%.*occ",
        "occupancy, 0 to 1": r"occ.*frac",
        "occupancy, either": r"occ|ocup|beleg",
        "veh/km a lane": r"km.*(lane|ln)",
        "veh/mi a lane": r"\bmi.*(lane|ln)",
        "veh/km": r"km",
        "veh/mi": r"\bmi(le)?\b",
    },
}


def unit_of(heading: str, measure: str) -> str:
    """The unit that a heading states for a measure; if it states none, the measure's own name."""
    stated = UNIT_OF_HEADING.get(column_key(heading), "")
    if stated and UNIT_TABLE[stated].measure == measure and "%" not in heading:
        return stated
    text = _plain(heading)
    if measure == "flow":
        unsure = re.search(r"flow|d[ée]bit", text) and not re.search(r"\d ?min|count|vol", text)
        return PER_HOUR if re.search(HOURLY, text) else "flow" if unsure else PER_SLOT
    return next((unit for unit, written in _WRITTEN[measure].items() if re.search(written, text)), measure)


def is_about(heading: str, measure: str) -> bool:
    """Whether a heading is that of a mean "speed", or of a "density" or occupancy."""
    return bool(re.search(_ABOUT[measure], text := _plain(heading)) and not re.search(_NOT_A_MEAN, text))


def _plain(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|%", heading.lower()))
