"""The roads that a type of sensor cannot be installed on, for their class, speed or lanes."""

import numpy as np

from placement.sites.catalogue import Catalogue, SensorType
from roadnet.formats.tables import column_key
from roadnet.network import Network
from roadnet.snapping import carriageways
from roadnet.support.arrays import Flags
from roadnet.typical_traffic import TYPICAL, typical_speed_kmh

# A crew cannot safely lay a tube across fast traffic, and over more lanes it misses vehicles side by side.
TUBE_NOT_ON, TUBE_MOST_LANES = ("motorway",), 2


def unsuited_cells(network: Network, kind: SensorType) -> Flags:
    """The cells that are past one of a type's limits.

    Parameters
    ----------
    network, kind
        A class may be the agency's own or Loopwise's. A road with no speed has that of its class.
    """
    is_tube = "tube" in kind.type.casefold()
    not_on = set(map(column_key, TUBE_NOT_ON * is_tube if kind.not_on is None else kind.not_on))
    unsuited = np.zeros(len(network), dtype=bool)
    for classes in (network.road_class, network.agency_class) if not_on else ():
        unsuited |= np.isin(classes, [name for name in set(classes) if name and column_key(name) in not_on])
    if most_lanes := kind.max_lanes or TUBE_MOST_LANES * is_tube:
        direction = carriageways(network)
        unsuited |= np.bincount(direction, network.lanes)[direction] > most_lanes
    if kind.max_speed_kmh is not None:
        guessed = np.isnan(network.speed_kmh) & (network.road_class != "")
        speed = np.where(guessed, typical_speed_kmh(network.road_class), network.speed_kmh)
        unsuited |= speed > kind.max_speed_kmh
    return unsuited


def unknown_classes(network: Network, catalogue: Catalogue) -> list[str]:
    """Those in the `catalogue`'s `not_on` that are neither usual nor on the `network`: likely misspelt."""
    known = set(map(column_key, {*TYPICAL, *network.road_class, *network.agency_class}))
    return sorted(
        {name for kind in catalogue.types for name in kind.not_on or () if column_key(name) not in known}
    )
