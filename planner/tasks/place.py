"""Make a plan for a project, and assess any set of sensors. The command line and the pages both come here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

from placement.basis import fits_in_memory
from placement.optimal import DEFAULT_TIME_LIMIT_S as OPTIMAL_TIME_LIMIT_S
from placement.optimal import place_optimal
from placement.plan import Plan, Score
from placement.request import SensorModel, Uncertainty
from placement.robust import FlowError, FlowModel, flow_error, flow_model, plan_sensors
from placement.robust.clock import DEFAULT_TIME_LIMIT_S as ROBUST_TIME_LIMIT_S
from placement.scoring import score
from placement.sites import cell_costs
from placement.virtual_variance import place_virtual_variance
from planner.studies.history import History
from planner.studies.project import Project
from planner.tasks.density_placement import place_for_density
from reconstruction import calibrate_ratios
from roadnet import Network, Readings
from roadnet.support.progress import Progress, silent, stage

TIME_LIMITS_S = {"optimal": OPTIMAL_TIME_LIMIT_S, "robust": ROBUST_TIME_LIMIT_S}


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


def make_plan(project: Project, *, history: History | None = None, progress: Progress = silent) -> Plan:
    """Place sensors by the project's method and constraints. Only the robust method uses `history`."""
    network, constraints, settings = project.network, project.effective_constraints, project.settings
    if settings.method == "virtual-variance":
        return place_virtual_variance(
            network,
            constraints,
            sensor_model=settings.sensor_model,
            settings=settings.virtual_variance,
            progress=progress,
        )
    time_limit_s = settings.time_limit_s
    if time_limit_s is None:
        time_limit_s = TIME_LIMITS_S[settings.method]
    if settings.method == "optimal":
        return place_optimal(
            network,
            constraints,
            sensor_model=settings.sensor_model,
            time_limit_s=time_limit_s,
            progress=progress,
        )
    if history is not None and history.speeds is not None:
        return place_for_density(
            network,
            constraints,
            sensor_model=settings.sensor_model,
            history=history.readings,
            speeds=history.speeds,
            importance=project.importance,
            survive_failure=settings.survive_failure,
            time_limit_s=time_limit_s,
            progress=progress,
        )
    return plan_sensors(
        model_of(project, history, progress=stage(progress, 0, 0.1)),
        constraints,
        survive_failure=settings.survive_failure,
        time_limit_s=time_limit_s,
        progress=stage(progress, 0.1, 1),
    )


def assess(project: Project, sensors: Iterable[str], *, history: History | None = None) -> Assessment:
    """Assess exactly these sensors. Those that the project marks as existing cost nothing."""
    network, constraints = project.network, project.effective_constraints
    sensor_model = project.settings.sensor_model
    equipped = network.mask(sensors, source="The sensors")
    free = equipped & network.mask(constraints.existing)
    cells, free_cells = tuple(network.cells[equipped]), tuple(network.cells[free])
    return Assessment(
        sensors=cells,
        existing=free_cells,
        cost=float(cell_costs(network, sensor_model)[equipped & ~free].sum()),
        score=score(network, cells, sensor_model=sensor_model, existing=free_cells)
        if fits_in_memory(network)
        else None,
        flow_error=flow_error(model_of(project, history), cells, constraints=constraints),
    )


def model_of(project: Project, history: History | None = None, *, progress: Progress = silent) -> FlowModel:
    """The robust method's model of the project's flows."""
    settings = project.settings
    importance = tuple((project.importance or {}).items())
    readings = history.readings if history else None
    return _flow_model(
        _ModelInputs(
            project.network, settings.uncertainty, settings.sensor_model, importance, readings, progress
        )
    )


def quality(plan: Plan) -> str:
    """How good a plan is proved to be, in a few words."""
    if plan.proved_optimal:
        return "optimal"
    if math.isinf(plan.gap):
        return "not bounded from below"
    # Rounded up, since "at most" is a promise.
    percent = max(math.ceil(plan.gap * 1000 - 1e-9), 1) / 10
    return f"at most {percent:,.1f}% above the best possible"


@dataclass(frozen=True)
class _ModelInputs:
    network: Network
    uncertainty: Uncertainty
    sensor_model: SensorModel
    importance: tuple[tuple[str, float], ...]
    history: Readings | None
    progress: Progress = field(compare=False)


@lru_cache(maxsize=8)
def _flow_model(inputs: _ModelInputs) -> FlowModel:
    network, history = inputs.network, inputs.history
    return flow_model(
        network if history is None else calibrate_ratios(network, history),
        inputs.uncertainty,
        history=history,
        importance=dict(inputs.importance),
        sensor_model=inputs.sensor_model,
        progress=inputs.progress,
    )
