"""The charts of a plan: error and cost against the number of sensors, and the virtual variances."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import streamlit as st
from plotly.graph_objects import Figure

from placement import best_by_count
from placement.robust import error_by_count
from planner.pages.place.cnir import published_spots
from planner.pages.widgets import run_job, show_chart
from planner.studies.sensor_lists import CNIR_CAVEAT
from planner.tasks.place import Assessment, Placement, assess_sensors
from planner.views import palette
from planner.views.charts.placement import Spot, count_curve, virtual_variance_chart
from planner.views.text import markdown_text
from roadnet.examples import CNIR_LABEL, cnir_sensors

SHORTEST_CURVE = 24
Plans = Sequence[tuple[str, Assessment, palette.Symbol]]


def show_virtual_variances(placement: Placement) -> None:
    threshold = placement.request.settings.virtual_variance.threshold
    show_chart(
        virtual_variance_chart(placement.request.network, placement.plan, threshold), key="place:virtual"
    )
    st.caption(
        "The method puts an imaginary sensor on every cell and lets it be as noisy as the estimate can "
        "afford. Those that must stay below the threshold become real. "
        f"Solved at γ = {placement.plan.sparsity_weight:.4g}."
    )


def show_curves(placement: Placement) -> None:
    plans = [("This plan", placement.assessment, palette.CHOSEN)]
    if loops := cnir_sensors(placement.request.network):
        plans.append((CNIR_LABEL, assess_sensors(placement.request, loops), palette.CNIR))
    most = max(SHORTEST_CURVE, round(1.5 * len(placement.plan.sensors)))
    if not placement.request.method.exact_turns:
        _flow_error_curves(placement, plans, most)
        return
    _variance_curves(placement, plans, most)
    if loops:
        st.caption(markdown_text(CNIR_CAVEAT))


def _variance_curves(placement: Placement, plans: Plans, most: int) -> None:
    request = placement.request
    curve = run_job(
        "Finding the best plan of each size",
        lambda progress: best_by_count(
            request.network,
            request.constraints,
            sensor_model=request.settings.sensor_model,
            up_to=most,
            progress=progress,
        ),
        (placement.request.within(), most),
    )
    if curve is None:
        return
    proved = all(point.proved_optimal for point in curve)
    _side_by_side(
        count_curve(
            [point.count for point in curve],
            [getattr(point, measure) for point in curve],
            label="Best possible" if proved else "Best found",
            y_title=title,
            spots=[
                *(
                    Spot(name, len(plan.sensors), getattr(plan, measure), symbol)
                    for name, plan, symbol in plans
                ),
                *published_spots(request, with_cost=measure == "total"),
            ],
        )
        for measure, title in (("variance", "Variance (Vp)"), ("total", "Vp + cost"))
    )
    if any(larger.variance > smaller.variance for smaller, larger in pairwise(curve)):
        st.caption("Each point has exactly that many sensors, so groups can make one more do worse.")
    if not proved:
        st.caption("The curve is approximate: a better plan of each size may exist.")


def _flow_error_curves(placement: Placement, plans: Plans, most: int) -> None:
    constraints = placement.request.constraints
    curve = run_job(
        "Finding a good plan of each size",
        lambda progress: error_by_count(
            placement.request.flow_model(), most=most, constraints=constraints, progress=progress
        ),
        (placement.request.within(), most),
    )
    if curve is None:
        return
    _side_by_side(
        count_curve(
            [point.count for point in curve],
            [point.rmse_vph + priced * point.cost for point in curve],
            label="Best found",
            y_title=title,
            spots=[
                Spot(name, len(plan.sensors), plan.rmse_vph + priced * plan.cost, symbol)
                for name, plan, symbol in plans
            ],
        )
        for priced, title in ((False, "Expected error (veh/h)"), (True, "Error + cost"))
    )
    st.caption("The curve comes from a quicker search than the plan, which may lie a little below it.")


def _side_by_side(figures: Iterable[Figure]) -> None:
    for number, (column, figure) in enumerate(zip(st.columns(2), figures, strict=True)):
        with column:
            show_chart(figure, key=f"place:curve:{number}")
