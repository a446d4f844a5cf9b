"""Road networks and their readings."""

from roadnet.assembly import build_network, cell_table, turn_table
from roadnet.checks import Fault, assumptions, find_faults, repair, require_sound
from roadnet.errors import CancelledError, InfeasibleError, InputError, LoopwiseError, NetworkError
from roadnet.flows import expected_flows
from roadnet.network import Network, RatioSource
from roadnet.readings import HealthIssue, ProbeSpeeds, Readings

__all__ = [
    "CancelledError",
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
    "assumptions",
    "build_network",
    "cell_table",
    "expected_flows",
    "find_faults",
    "repair",
    "require_sound",
    "turn_table",
]
