"""The robust method: the least expected flow error, when demand, turns and side roads are uncertain."""

from collections.abc import Callable, Mapping

from flowmodel import FlowModel, SensorModel, Uncertainty, flow_model
from flowmodel.variation.model import importance_weights
from placement.gaussian import FlowError, flow_error, plan_sensors
from placement.gaussian.own_model import MOST_MEASUREMENTS, GaussianModel, place_gaussian
from placement.gaussian.solving import DEFAULT_TIME_LIMIT_S
from placement.plan import Plan
from placement.questions.changing import move_sites
from placement.questions.ordering import Step, installation_order, retirement_order, site_benefit
from placement.questions.sizing import CurvePoint, error_by_count, sensors_for_error
from placement.sites import Constraints
from roadnet.counts import Counts
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent, stage

__all__ = [
    "DEFAULT_TIME_LIMIT_S",
    "MOST_MEASUREMENTS",
    "CurvePoint",
    "FlowError",
    "FlowModel",
    "GaussianModel",
    "Step",
    "error_by_count",
    "flow_error",
    "flow_model",
    "importance_weights",
    "installation_order",
    "move_sites",
    "place_gaussian",
    "place_robust",
    "plan_sensors",
    "retirement_order",
    "sensors_for_error",
    "site_benefit",
]


def place_robust(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    uncertainty: Uncertainty = Uncertainty(),
    history: Readings | None = None,
    counts: Counts | None = None,
    forecast: Floats | None = None,
    importance: Mapping[str, float] | None = None,
    survive_failure: bool = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """Build the `flow_model` and call `plan_sensors` on it.

    Parameters
    ----------
    network, uncertainty, history, counts, forecast, importance, sensor_model
        As for `flow_model`.
    constraints, survive_failure, time_limit_s, progress, on_plan
        As for `plan_sensors`.
    """
    progress(0, "Modelling the flows")
    model = flow_model(
        network,
        uncertainty,
        history=history,
        counts=counts,
        forecast=forecast,
        importance=importance,
        sensor_model=sensor_model,
        progress=stage(progress, 0, 0.05),
    )
    return plan_sensors(
        model,
        constraints,
        survive_failure=survive_failure,
        time_limit_s=time_limit_s,
        progress=stage(progress, 0.05, 1),
        on_plan=on_plan,
    )
