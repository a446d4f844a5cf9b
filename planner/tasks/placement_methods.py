"""Hand a request to its placement method. `planner.studies.methods` describes them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from flowmodel import FlowModel
from placement import (
    Plan,
    VolumeErrors,
    cost_for_error,
    place_for_volumes,
    place_optimal,
    place_virtual_variance,
    plan_sensors,
)
from placement.paper.rearranging import sensors_to_retire
from planner.studies.methods import OPTIMAL, ROBUST, VIRTUAL_VARIANCE, VOLUME
from planner.tasks.measure import Measure
from planner.tasks.programme import timetable_of
from planner.tasks.request import PlaceRequest
from roadnet.support.progress import Progress, silent, stage

OnPlan = Callable[[Plan], None] | None
"""Is handed usable plans while the search goes on."""


def solve(request: PlaceRequest, progress: Progress = silent, on_plan: OnPlan = None) -> Plan:
    """Run the `request`'s method, reporting to `progress` and `on_plan`."""
    search = SEARCHES[request.method]
    if not request.method.exact_turns or request.constraints.keep is None:
        return search(request, progress, on_plan)
    # The paper's searches can only add, so what to retire is settled first, with the new sensors in view.
    request = request.without_catalogue()
    roads, sensor_model, flows = request.traffic(), request.settings.sensor_model, request.flow_model()
    retired = sensors_to_retire(roads, request.constraints, sensor_model, flows, stage(progress, 0, 0.5))
    settled = replace(request, constraints=request.constraints.retiring(retired))
    plan = search(settled, stage(progress, 0.5, 1), None)
    return replace(plan, measure=f"{plan.measure}, given the sensors kept") if retired else plan


def _robust(request: PlaceRequest, progress: Progress, on_plan: OnPlan) -> Plan:
    """The least flow error on uncertain roads; or, with probe speeds, the least density error in a replay."""
    settings, history = request.settings, request.history
    if history is None or history.speeds is None:
        model = request.flow_model(stage(progress, 0, 0.1))
        return _on_model(model, plan_sensors, request, stage(progress, 0.1, 1), on_plan)
    from planner.tasks.density_placement import place_for_density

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


def _volume(request: PlaceRequest, progress: Progress, on_plan: OnPlan) -> Plan:
    model = request.error_model(stage(progress, 0, 0.2))
    search = partial(place_for_volumes, timetable=timetable_of(request))
    return _on_model(model, search, request, stage(progress, 0.2, 1), on_plan)


def _virtual_variance(request: PlaceRequest, progress: Progress, on_plan: OnPlan) -> Plan:
    return place_virtual_variance(
        request.traffic(),
        request.constraints,
        sensor_model=request.settings.sensor_model,
        settings=request.settings.virtual_variance,
        flows=request.flow_model(),
        progress=progress,
    )


def _optimal(request: PlaceRequest, progress: Progress, on_plan: OnPlan) -> Plan:
    return place_optimal(
        request.traffic(),
        request.constraints,
        sensor_model=request.settings.sensor_model,
        time_limit_s=request.time_limit_s,
        flows=request.flow_model(),
        progress=progress,
    )


SEARCHES = {ROBUST: _robust, VOLUME: _volume, VIRTUAL_VARIANCE: _virtual_variance, OPTIMAL: _optimal}


def _on_model(
    model: FlowModel | VolumeErrors,
    search: Callable[..., Plan],
    request: PlaceRequest,
    progress: Progress,
    on_plan: OnPlan,
) -> Plan:
    """Run a method's `search` on its model, unless the request has a target."""
    settings, constraints = request.settings, request.constraints
    if settings.target_percent is not None:
        target = Measure.of(model).from_percent(settings.target_percent)
        return cost_for_error(model, target, constraints=constraints, progress=progress)
    return search(
        model,
        constraints,
        survive_failure=settings.survive_failure,
        time_limit_s=request.time_limit_s,
        progress=progress,
        on_plan=on_plan,
    )
