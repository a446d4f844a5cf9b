"""A road's editable attributes, as the panel and the table both name them."""

import pandas as pd

from planner.studies.project import Project
from roadnet import cell_table

LABELS = {
    "name": "Name",
    "road_class": "Road class",
    "lanes": "Lanes",
    "length_km": "Length (km)",
    "speed_kmh": "Speed (km/h)",
    "inflow_vph": "Inflow (veh/h)",
    "capacity_vph": "Capacity (veh/h)",
    "cost": "Sensor cost (c)",
    "variance": "Variance (σ²)",
    "group": "Group label",
    "allowed": "Sensor allowed",
    "existing": "Existing sensor",
}
HELP = {
    "inflow_vph": "The traffic that enters here. Left empty, it is guessed from lanes and road class.",
    "cost": "Left empty, the cost on the Place page applies.",
    "variance": "Of a sensor's noise here. Left empty, the variance on the Place page applies.",
    "group": "Roads with the same label get sensors together or not at all.",
    "existing": "It is kept in every plan, and is free.",
}


def attribute_table(project: Project) -> pd.DataFrame:
    """The cell table by id, with the constraints' exclusions and existing sensors worked in."""
    network = project.network
    table = cell_table(network).set_index("cell")
    table["existing"] = network.mask(project.effective_constraints.existing)
    table["allowed"] &= ~network.mask(project.constraints.excluded & network.index.keys())
    return table


def differences(before: pd.DataFrame, after: pd.DataFrame) -> dict[str, dict[str, object]]:
    """The values that were changed, by row and column; None for one that was emptied."""
    old, new = (table.astype(object).where(table.notna(), None) for table in (before[after.columns], after))
    changes: dict[str, dict[str, object]] = {}
    for row, column in zip(*(old.to_numpy() != new.to_numpy()).nonzero(), strict=True):
        changes.setdefault(new.index[row], {})[new.columns[column]] = new.iat[row, column]
    return changes


def revision(project: Project) -> str:
    """For controls' keys, so that a control forgets what was typed once an edit or an undo overtakes it."""
    rules = project.constraints
    return f"{project.network.fingerprint[:12]}:{hash((rules.excluded, rules.existing))}"
