"""What the page's maps and lane diagrams show."""

import numpy as np

from planner.studies.project import Project
from planner.tasks.place import Assessment, Placement
from planner.views import palette
from planner.views.layers import Areas, Markers, Shading
from roadnet.examples import CNIR_LABEL, cnir_sensors
from roadnet.support.arrays import Floats

MANY_CELLS = 200


def error_shading(assessment: Assessment, *, exact_turns: bool) -> Shading:
    """Each cell's standard error: by the paper's model if asked and at hand, else in veh/h."""
    if exact_turns and assessment.score is not None:
        values = assessment.score.standard_error
        return Shading("Standard error", values, limits=_limits(values), missing="Unobservable")
    values = assessment.flow_error.standard_error
    return Shading("Standard error", values, "veh/h", limits=_limits(values))


def sensor_markers(project: Project, placement: Placement | None) -> list[Markers]:
    network, constraints = project.network, project.effective_constraints
    barred = project.constraints.excluded.union(network.cells[~network.allowed]) - constraints.existing
    return [
        Markers(CNIR_LABEL, cnir_sensors(network), palette.CNIR),
        Markers("Excluded", barred, palette.EXCLUDED),
        Markers("Existing sensor", constraints.existing, palette.EXISTING),
        Markers("New sensor", placement.new_sensors if placement else (), palette.CHOSEN),
    ]


def area_layers(project: Project) -> list[Areas]:
    forbidden, allowed = (
        [area.polygon for area in project.areas if area.kind == kind] for kind in ("forbidden", "allowed")
    )
    return [
        Areas("No sensors here", forbidden, palette.RED, dashed=True),
        Areas("Sensors only here", allowed, palette.GREEN),
    ]


def _limits(values: Floats) -> tuple[float, float] | None:
    """In a city a few roads lie far above the rest, and would take up the whole scale."""
    known = values[np.isfinite(values)]
    return (float(known.min()), float(np.quantile(known, 0.98))) if len(known) > MANY_CELLS else None
