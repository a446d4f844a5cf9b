"""The least flow error on uncertain roads; or, given probe speeds, the least density error in a replay."""

from placement import Plan
from placement.robust import plan_sensors
from planner.tasks.density_placement import place_for_density
from planner.tasks.methods import OnPlan, solve_on
from planner.tasks.request import PlaceRequest
from roadnet.support.progress import Progress, stage


def solve(request: PlaceRequest, progress: Progress, on_plan: OnPlan) -> Plan:
    settings, history = request.settings, request.history
    if history is None or history.speeds is None:
        model = request.flow_model(stage(progress, 0, 0.1))
        return solve_on(model, plan_sensors, request, stage(progress, 0.1, 1), on_plan)
    return place_for_density(
        request.traffic(),
        request.constraints,
        sensor_model=settings.sensor_model,
        history=history.readings,
        speeds=history.speeds,
        importance=dict(settings.importance),
        survive_failure=settings.survive_failure,
        time_limit_s=request.time_limit_s,
        progress=progress,
    )
