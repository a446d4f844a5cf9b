"""Names that a release offered at a path where they no longer live. Nothing of ours imports through them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

_SCORING = {
    "placement": "Score TooLargeError estimate_flows fits_in_memory score variance_after_loss",
    "placement.paper.scoring": "flow_basis",
}
# For each released path: the modules that have its names today.
MOVED = {
    "placement.basis": _SCORING,
    "placement.scoring": _SCORING,
    "placement.moving": {"placement": "add_sites move_sites reject_site"},
    "placement.robust": {
        "flowmodel": "FlowModel flow_model",
        "flowmodel.variation.model": "importance_weights",
        "placement": "CurvePoint FlowError GaussianModel Step error_by_count flow_error installation_order "
        "move_sites place_gaussian plan_sensors retirement_order sensors_for_error site_benefit",
        "placement.gaussian.own_model": "MOST_MEASUREMENTS",
        "placement.gaussian.solving": "DEFAULT_TIME_LIMIT_S",
    },
}


def homes(path: str) -> dict[str, str]:
    """Today's module for each name that has left a released `path`."""
    return {name: home for home, names in MOVED[path].items() for name in names.split()}


def forwarding(path: str) -> Callable[[str], Any]:
    """The module `__getattr__` for a released `path`."""

    def find(name: str) -> Any:
        if name not in homes(path):
            raise AttributeError(f"module '{path}' has no attribute '{name}'")
        return getattr(import_module(homes(path)[name]), name)

    return find
