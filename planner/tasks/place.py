"""Make a plan, and assess any set of sensors."""

import logging
import math
from dataclasses import dataclass
from functools import lru_cache

from placement import Installation, Plan, Score, cost_of, fits_in_memory, installations_of, score
from placement.robust import FlowError, flow_error
from placement.sites.installations import Sensors
from planner.tasks.measure import Measure
from planner.tasks.methods import OnPlan, module_of
from planner.tasks.request import PlaceRequest
from planner.tasks.traffic import is_whole
from roadnet import require_sound
from roadnet.support.progress import Progress, silent

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """A set of sensors under every model that applies, whichever method chose it.

    Attributes
    ----------
    cost
        Of the sensors that are not `existing`: to buy them, and to keep them for the request's years.
    score
        Under the paper's model; None on a network too large for it, or in pieces.
    flow_error
        Under uncertain demand, turns and side roads; None on roads in pieces.
    installations
        The sensors with their types and prices.
    volume_error
        In the daily volumes, if the request's method aims at those.
    """

    sensors: tuple[str, ...]
    existing: tuple[str, ...]
    cost: float
    score: Score | None
    flow_error: FlowError | None
    installations: tuple[Installation, ...] = ()
    volume_error: FlowError | None = None

    @property
    def variance(self) -> float | None:
        return None if self.score is None else self.score.variance

    @property
    def total(self) -> float | None:
        return None if self.variance is None else self.variance + self.cost

    @property
    def rmse_vph(self) -> float | None:
        return None if self.flow_error is None else self.flow_error.rmse_vph

    @property
    def errors(self) -> FlowError:
        """In what the request's method aims at. `measure_of` puts them in percent and in vehicles."""
        errors = self.volume_error or self.flow_error
        assert errors is not None
        return errors

    @property
    def error(self) -> float:
        return self.errors.error

    @property
    def bought(self) -> tuple[Installation, ...]:
        return tuple(one for one in self.installations if not one.existing)

    @property
    def purchase(self) -> float:
        return cost_of(self.installations, 0)

    @property
    def upkeep(self) -> float:
        """For a year."""
        return sum(one.upkeep for one in self.installations)

    @property
    def live_sensors(self) -> tuple[str, ...]:
        """The cells that a permanent sensor reads."""
        return _live(self.sensors, self.installations)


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


@dataclass(frozen=True)
class Gain:
    """The error with no sensors, with `today`'s if there are any, and with a plan, in the model's unit."""

    measure: Measure
    none: float
    today: float | None
    planned: float

    @property
    def before(self) -> float:
        return self.none if self.today is None else self.today

    @property
    def baseline(self) -> str:
        """What `before` is, in words."""
        if self.today is not None:
            return "with today's sensors"
        return "with no new counts" if self.measure.relative else "with no sensors"

    @property
    def sentence(self) -> str:
        text = self.measure.text
        return (
            f"The expected error in the {self.measure.subject} goes from {text(self.before)} {self.baseline} "
            f"to {text(self.planned)}."
        )


def place(request: PlaceRequest, *, progress: Progress = silent, on_plan: OnPlan = None) -> Placement:
    """Place sensors by the request's method, and assess them.

    Parameters
    ----------
    request
        The network, the limits and the settings.
    progress, on_plan
        Are told how far the work is, and handed any usable plan that comes before the last.
    """
    logger.info("Placing sensors on %r by the %s method", request.network, request.method.name)
    if not request.method.daily:
        require_sound(request.network)
    plan = module_of(request.method).solve(request, progress, on_plan)
    progress(1, "Scoring the plan")
    return placement_of(request, plan)


def placement_of(request: PlaceRequest, plan: Plan) -> Placement:
    scoring = request if "catalogue" in request.method.reads else request.without_catalogue()
    return Placement(scoring, plan, assess_sensors(scoring, plan.installations or plan.sensors))


def assess_sensors(request: PlaceRequest, sensors: Sensors) -> Assessment:
    """Assess exactly these sensors.

    Parameters
    ----------
    request
        The network and the settings. The sensors that it marks as existing cost nothing.
    sensors
        Cell ids, pairs of a cell and a type, or installations.
    """
    network, constraints, sensor_model = request.network, request.constraints, request.settings.sensor_model
    installations = installations_for(request, sensors)
    cells = tuple(network.cells[network.mask(cell for one in installations for cell in one.cells)])
    there = {cell for one in installations if one.existing for cell in one.cells}
    existing, daily = tuple(cell for cell in cells if cell in there), request.method.daily
    paper = flows = None
    if not daily or is_whole(network):
        flows = flow_error(request.flow_model(), installations, constraints=constraints)
        if fits_in_memory(network):
            live = _live(cells, installations)
            paper = score(
                request.traffic(), live, sensor_model=sensor_model, existing=there.intersection(live)
            )
    return Assessment(
        sensors=cells,
        existing=existing,
        cost=cost_of(installations, constraints.years),
        score=paper,
        flow_error=flows,
        installations=installations,
        volume_error=flow_error(request.error_model(), installations, constraints=constraints)
        if daily
        else None,
    )


def installations_for(request: PlaceRequest, sensors: Sensors) -> tuple[Installation, ...]:
    """What each of the sensors covers and costs under the request."""
    return installations_of(
        request.network, sensors, request.constraints, sensor_model=request.settings.sensor_model
    )


def existing_sensors(request: PlaceRequest) -> tuple[Installation, ...]:
    return installations_for(
        request, [*request.constraints.existing_types, *sorted(request.constraints.existing)]
    )


def measure_of(request: PlaceRequest) -> Measure:
    return Measure.of(request.error_model())


@lru_cache(maxsize=8)
def gain(request: PlaceRequest, assessment: Assessment) -> Gain:
    """What an assessed plan gains over no sensors, and over the existing ones."""
    model, constraints = request.error_model(), request.constraints
    there = existing_sensors(request)
    today = flow_error(model, there, constraints=constraints).error if there else None
    return Gain(measure_of(request), flow_error(model, ()).error, today, assessment.error)


def cost_sentence(request: PlaceRequest, assessment: Assessment) -> str:
    """What the new sensors cost, with purchase and upkeep apart."""
    money, years = request.constraints.money, request.constraints.years
    if not assessment.upkeep:
        return f"It costs {money(assessment.cost)}."
    return (
        f"It costs {money(assessment.cost)} over {years:g} year{'s' * (years != 1)}: "
        f"{money(assessment.purchase)} to buy, and {money(assessment.upkeep)} a year to keep."
    )


def _live(cells: tuple[str, ...], installations: tuple[Installation, ...]) -> tuple[str, ...]:
    permanent = {cell for one in installations if one.days is None for cell in one.cells}
    return tuple(cell for cell in cells if cell in permanent or not installations)


def quality(plan: Plan) -> str:
    """How good a plan is proved to be, in a few words."""
    if plan.buys_nothing:
        return "empty, since no sensor is worth its cost"
    if plan.proved_optimal:
        return "optimal"
    if math.isinf(plan.gap):
        return "not bounded from below"
    # Rounded up, since "at most" is a promise.
    percent = max(math.ceil(plan.gap * 1000 - 1e-9), 1) / 10
    return f"at most {percent:,.1f}% above the best possible"
