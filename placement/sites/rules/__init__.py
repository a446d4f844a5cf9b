"""Rules on where a new sensor may go, which every method and question obeys.

To add one, subclass `SensorRule` in a new file here, and list it in `RULES`.
"""

from pkgutil import resolve_name

import numpy as np

from placement.sites.catalogue import Catalogue, SensorType
from roadnet.network import Network
from roadnet.support.arrays import Flags

RULES = [
    "placement.sites.rules.stubs:Stubs",
    "placement.sites.rules.suitability:Suitability",
]


class SensorRule:
    """A rule overrides the methods that it needs. No rule removes an existing sensor."""

    def forbids(self, network: Network, kind: SensorType | None) -> Flags:
        """The cells where this type cannot go, even if required. None is the sensor of no catalogue."""
        return np.zeros(len(network), dtype=bool)

    def passes_over(self, network: Network, allowed: Flags, *, see_entries: bool) -> Flags:
        """The cells that no method should propose, since other `allowed` ones will do. They can be required.

        With `see_entries`, the method must still be able to tell every entry's traffic from the others'.
        """
        return np.zeros(len(network), dtype=bool)

    def notes(self, network: Network, catalogue: Catalogue | None, passed_over: Flags) -> list[str]:
        """What every plan tells the planner. `passed_over` has the cells of the sites that it took out."""
        return []


def sensor_rules() -> list[SensorRule]:
    return [resolve_name(name)() for name in RULES]


def forbidden_cells(network: Network, kind: SensorType | None) -> Flags:
    """The cells of a `network` where some rule forbids a `kind` of sensor."""
    return np.logical_or.reduce([rule.forbids(network, kind) for rule in sensor_rules()])
