"""The robust method: the least expected flow error, when demand, turns and side roads are uncertain."""

from collections.abc import Callable, Mapping

from flowmodel import SensorModel, Uncertainty, flow_model
from placement.gaussian.solving import DEFAULT_TIME_LIMIT_S, plan_sensors
from placement.old_names import forwarding, homes
from placement.plan import Plan
from placement.sites import Constraints
from roadnet.counts import Counts
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent, stage

__all__ = ["place_robust", *homes(__name__)]
__getattr__ = forwarding(__name__)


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
