"""Make a plan, and assess any set of sensors."""

import logging
import math
from collections.abc import Iterable
from dataclasses import dataclass

from placement import Plan, Score, fits_in_memory, score
from placement.robust import FlowError, flow_error
from placement.sites import cell_costs
from planner.tasks.methods import module_of
from planner.tasks.request import PlaceRequest
from roadnet.support.progress import Progress, silent

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """A set of sensors under both models, whichever method chose it.

    Attributes
    ----------
    cost
        Of the sensors that are not `existing`.
    score
        Under the paper's model; None on a network too large for it.
    flow_error
        Under uncertain demand, turns and side roads.
    """

    sensors: tuple[str, ...]
    existing: tuple[str, ...]
    cost: float
    score: Score | None
    flow_error: FlowError

    @property
    def variance(self) -> float | None:
        return None if self.score is None else self.score.variance

    @property
    def total(self) -> float | None:
        return None if self.score is None else self.score.total

    @property
    def rmse_vph(self) -> float:
        return self.flow_error.rmse_vph


@dataclass(frozen=True, eq=False)
class Placement:
    """The answer to a `PlaceRequest`: the plan, and how it scores."""

    request: PlaceRequest
    plan: Plan
    assessment: Assessment

    @property
    def new_sensors(self) -> tuple[str, ...]:
        existing = set(self.plan.existing)
        return tuple(cell for cell in self.plan.sensors if cell not in existing)


def place(request: PlaceRequest, *, progress: Progress = silent) -> Placement:
    """Place sensors by the `request`'s method, and assess them. `progress` is told how far the work is."""
    logger.info("Placing sensors on %r by the %s method", request.network, request.method.name)
    plan = module_of(request.method).solve(request, progress)
    progress(1, "Scoring the plan")
    return Placement(request, plan, assess_sensors(request, plan.sensors))


def assess_sensors(request: PlaceRequest, sensors: Iterable[str]) -> Assessment:
    """Assess exactly these `sensors`. Those that the `request` marks as existing cost nothing."""
    network, constraints = request.network, request.constraints
    cells = tuple(network.cells[network.mask(sensors, source="The sensors")])
    existing = tuple(cell for cell in cells if cell in constraints.existing)
    return Assessment(
        sensors=cells,
        existing=existing,
        cost=cost_of(request, cells),
        score=score(network, cells, sensor_model=request.settings.sensor_model, existing=existing)
        if fits_in_memory(network)
        else None,
        flow_error=flow_error(request.flow_model(), cells, constraints=constraints),
    )


def cost_of(request: PlaceRequest, sensors: Iterable[str]) -> float:
    """The price of those of the sensors that are not there yet."""
    bought = request.network.mask(set(sensors) - request.constraints.existing)
    return float(cell_costs(request.network, request.settings.sensor_model)[bought].sum())


def quality(plan: Plan) -> str:
    """How good a plan is proved to be, in a few words."""
    if plan.proved_optimal:
        return "optimal"
    if math.isinf(plan.gap):
        return "not bounded from below"
    # Rounded up, since "at most" is a promise.
    percent = max(math.ceil(plan.gap * 1000 - 1e-9), 1) / 10
    return f"at most {percent:,.1f}% above the best possible"
