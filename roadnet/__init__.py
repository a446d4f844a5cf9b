"""Road networks and their readings."""

from typing import TYPE_CHECKING

from roadnet.building.assembly import build_network, cell_table, turn_table
from roadnet.building.graphs import from_networkx, to_networkx
from roadnet.building.sketches import Section, build_corridor, build_grid
from roadnet.checks import Fault, assumptions, find_faults, repair, require_sound
from roadnet.counts import CountRecords, Counts
from roadnet.editing.lanes import expand_lanes
from roadnet.errors import CancelledError, InfeasibleError, InputError, LoopwiseError, NetworkError
from roadnet.examples import cnir_sensors, load_example
from roadnet.flows import expected_flows
from roadnet.formats.cell_lists import read_cell_list
from roadnet.formats.counts import CountMapping, read_counts, read_forecast
from roadnet.formats.networks.attributes.fields import RoadField
from roadnet.formats.networks.cell_tables import write_cell_tables
from roadnet.formats.networks.geojson import write_geojson
from roadnet.formats.networks.preview import preview_fields
from roadnet.formats.readings import ColumnMapping, read_detectors, read_speeds
from roadnet.network import Network, RatioSource
from roadnet.readings import HealthIssue, ProbeSpeeds, Readings

if TYPE_CHECKING:
    from flowmodel.loading.network_file import read_network
else:

    def __getattr__(name: str) -> object:
        """`read_network` models traffic, so it lives in flowmodel. Programs also know it by this name."""
        if name != "read_network":
            raise AttributeError(f"module 'roadnet' has no attribute '{name}'")
        from flowmodel.loading.network_file import read_network

        return read_network


__all__ = [
    "CancelledError",
    "ColumnMapping",
    "CountMapping",
    "CountRecords",
    "Counts",
    "Fault",
    "HealthIssue",
    "InfeasibleError",
    "InputError",
    "LoopwiseError",
    "Network",
    "NetworkError",
    "ProbeSpeeds",
    "RatioSource",
    "Readings",
    "RoadField",
    "Section",
    "assumptions",
    "build_corridor",
    "build_grid",
    "build_network",
    "cell_table",
    "cnir_sensors",
    "expand_lanes",
    "expected_flows",
    "find_faults",
    "from_networkx",
    "load_example",
    "preview_fields",
    "read_cell_list",
    "read_counts",
    "read_detectors",
    "read_forecast",
    "read_network",
    "read_speeds",
    "repair",
    "require_sound",
    "to_networkx",
    "turn_table",
    "write_cell_tables",
    "write_geojson",
]
