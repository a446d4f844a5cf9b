"""The roads that a type of sensor cannot be installed on, for their class, speed or lanes."""

import numpy as np

from placement.sites.catalogue import Catalogue, SensorType
from placement.sites.rules import SensorRule
from roadnet.errors import Caution, name_some
from roadnet.formats.tables import column_key
from roadnet.network import Network
from roadnet.snapping import carriageways
from roadnet.support.arrays import Flags
from roadnet.typical_traffic import TYPICAL, typical_speed_kmh

# A crew cannot safely lay a tube across fast traffic, and over more lanes it misses vehicles side by side.
TUBE_NOT_ON, TUBE_MOST_LANES = ("motorway",), 2


class Suitability(SensorRule):
    def forbids(self, network: Network, kind: SensorType | None) -> Flags:
        """A class may be the agency's own or Loopwise's. A road with no speed has that of its class."""
        unsuited = np.zeros(len(network), dtype=bool)
        if kind is None:
            return unsuited
        is_tube = "tube" in kind.type.casefold()
        if not_on := set(map(column_key, TUBE_NOT_ON * is_tube if kind.not_on is None else kind.not_on)):
            for classes in (network.road_class, network.agency_class):
                unsuited |= np.isin(classes, [it for it in set(classes) if it and column_key(it) in not_on])
        if most_lanes := kind.max_lanes or TUBE_MOST_LANES * is_tube:
            direction = carriageways(network)
            unsuited |= np.bincount(direction, network.lanes)[direction] > most_lanes
        if kind.max_speed_kmh is not None:
            guessed = np.isnan(network.speed_kmh) & (network.road_class != "")
            speed = np.where(guessed, typical_speed_kmh(network.road_class), network.speed_kmh)
            unsuited |= speed > kind.max_speed_kmh
        return unsuited

    def notes(self, network: Network, catalogue: Catalogue | None, passed_over: Flags) -> list[str]:
        """A class in `not_on` that is neither usual nor on the network is likely misspelt."""
        if catalogue is None:
            return []
        known = set(map(column_key, {*TYPICAL, *network.road_class, *network.agency_class}))
        named = {name for kind in catalogue.types for name in kind.not_on or ()}
        if not (unknown := sorted(name for name in named if column_key(name) not in known)):
            return []
        note = f"No road has the class {name_some(unknown)}, so that entry in not_on rules nothing out."
        return [Caution(note, "catalogue")]
