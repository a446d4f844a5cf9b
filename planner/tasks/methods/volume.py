"""Where to count next, for the least error in daily volumes."""

from placement import Plan, place_for_volumes
from planner.tasks.methods import OnPlan, solve_on
from planner.tasks.request import PlaceRequest
from roadnet.support.progress import Progress, stage


def solve(request: PlaceRequest, progress: Progress, on_plan: OnPlan) -> Plan:
    model = request.error_model(stage(progress, 0, 0.2))
    return solve_on(model, place_for_volumes, request, stage(progress, 0.2, 1), on_plan)
