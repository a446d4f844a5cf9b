"""Where sensors may go and what they cost: the constraints, resolved into sites and the limits on them."""

from flowmodel.variation.settings import cell_variances
from placement.sites.catalogue import (
    DEFAULT_CATALOGUE,
    Catalogue,
    SensorType,
    TypeRule,
    catalogue_from_table,
    read_catalogue,
    read_type_rules,
)
from placement.sites.constraints import Constraints
from placement.sites.groups import group_labels, membership
from placement.sites.installations import Installation, Sensors, cells_of, cost_of
from placement.sites.limits import MONEY_TOLERANCE, Limits
from placement.sites.prices import cell_costs, installations_of
from placement.sites.resolving import resolve_sites
from placement.sites.sites import Sites

__all__ = [
    "DEFAULT_CATALOGUE",
    "MONEY_TOLERANCE",
    "Catalogue",
    "Constraints",
    "Installation",
    "Limits",
    "SensorType",
    "Sensors",
    "Sites",
    "TypeRule",
    "catalogue_from_table",
    "cell_costs",
    "cell_variances",
    "cells_of",
    "cost_of",
    "group_labels",
    "installations_of",
    "membership",
    "read_catalogue",
    "read_type_rules",
    "resolve_sites",
]
