"""Where sensors may go and what they cost: the constraints, resolved into sites and the limits on them."""

from flowmodel.variation.settings import cell_variances
from placement.sites.constraints import Constraints
from placement.sites.limits import MONEY_TOLERANCE, Limits
from placement.sites.resolving import (
    Sites,
    cell_costs,
    existing_cells,
    group_labels,
    membership,
    resolve_sites,
)

__all__ = [
    "MONEY_TOLERANCE",
    "Constraints",
    "Limits",
    "Sites",
    "cell_costs",
    "cell_variances",
    "existing_cells",
    "group_labels",
    "membership",
    "resolve_sites",
]
