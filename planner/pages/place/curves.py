"""The charts of a plan: what more would buy, and what the paper's two weights trade."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import pandas as pd
import streamlit as st

from placement import best_by_count, sweep_weights
from planner.pages.jobs import run_job
from planner.pages.place.cnir import published_spots
from planner.pages.widgets import show_chart, show_table
from planner.studies.sensor_lists import CNIR_CAVEAT
from planner.tasks.assessment import Assessment, assess_sensors
from planner.tasks.compare import cost_curve, curve_reach
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.views import palette
from planner.views.charts.compare import sweep_chart
from planner.views.charts.placement import Spot, cost_curve_chart, count_curve, virtual_variance_chart
from planner.views.text import markdown_text
from roadnet.examples import CNIR_LABEL, cnir_sensors

SHORTEST_CURVE = 24
FURTHER_SUMS = 4
_SCORES = {"variance": "Variance (Vp)", "total": "Vp + cost"}


def show_weights(ledger: Ledger) -> None:
    assert ledger.plan is not None
    request, settings = _unlimited(ledger), ledger.request.settings
    st.markdown(
        "A higher **γ** gives fewer sensors and a larger variance. A higher **κ** makes the choice sharper."
    )
    points = run_job(
        "Trying other weights",
        lambda progress: sweep_weights(
            request.traffic(),
            request.constraints,
            sensor_model=settings.sensor_model,
            settings=settings.virtual_variance,
            progress=progress,
        ),
        request,
    )
    if points is not None:
        show_chart(sweep_chart(points), key="place:sweep")
        st.caption("These plans have no budget. A missing variance means that some flow is unobservable.")
    threshold = settings.virtual_variance.threshold
    show_chart(virtual_variance_chart(request.network, ledger.plan, threshold), key="place:virtual")
    st.caption(
        "The method puts an imaginary sensor on every cell and lets it be as noisy as the estimate can "
        "afford. Those that must stay below the threshold become real. "
        f"Solved at γ = {ledger.plan.sparsity_weight:.4g}."
    )


def show_curves(ledger: Ledger) -> None:
    if ledger.request.method.exact_turns:
        _variance_against_count(ledger)
    else:
        _error_against_cost(ledger)


def _variance_against_count(ledger: Ledger) -> None:
    request, most = _unlimited(ledger), max(SHORTEST_CURVE, round(1.5 * len(ledger.sensors)))
    search = partial(best_by_count, sensor_model=request.settings.sensor_model, up_to=most)
    curve = run_job(
        "Finding the best plan of each size",
        lambda progress: search(request.traffic(), request.constraints, progress=progress),
        (request, most),
    )
    if curve is None:
        return
    plans: list[tuple[str, Assessment, palette.Symbol]] = [("This plan", ledger, palette.CHOSEN)]
    if loops := cnir_sensors(request.network):
        plans.append((CNIR_LABEL, assess_sensors(ledger.request, loops), palette.CNIR))
    proved, counts = all(point.proved_optimal for point in curve), [point.count for point in curve]
    for column, (field, title) in zip(st.columns(2), _SCORES.items(), strict=True):
        spots = [Spot(name, len(plan.sensors), getattr(plan, field), symbol) for name, plan, symbol in plans]
        spots += published_spots(request, with_cost=field == "total")
        values, label = (
            [getattr(point, field) for point in curve],
            "Best possible" if proved else "Best found",
        )
        with column:
            show_chart(
                count_curve(counts, values, label=label, y_title=title, spots=spots), key=f"place:{field}"
            )
    if any(larger.variance > smaller.variance for smaller, larger in pairwise(curve)):
        st.caption("Each point has exactly that many sensors, so groups can make one more do worse.")
    if not proved:
        st.caption("The curve is approximate: a better plan of each size may exist.")
    if loops:
        st.caption(markdown_text(CNIR_CAVEAT))


def _error_against_cost(ledger: Ledger) -> None:
    request = _unlimited(ledger)
    reach, measure, money = curve_reach([ledger]), ledger.measure, request.constraints.money
    curve = run_job(
        "Finding a good plan at each cost",
        lambda progress: cost_curve(request, reach, progress=progress),
        (request, reach),
    )
    if curve is None:
        return
    spots = [("This plan", ledger, palette.CHOSEN)]
    show_chart(cost_curve_chart(curve, spots, measure, request.constraints), key="place:curve")
    better = [point for point in curve if point.cost > ledger.cost and point.error < ledger.error]
    rows = [
        (f"+{money(point.cost - ledger.cost)}", money(point.cost), measure.text(point.error))
        for point in better[:: max(len(better) // FURTHER_SUMS, 1)]
    ]
    if rows:
        show_table(pd.DataFrame(rows, columns=["A further", "Makes", "And leaves an error of"]))
    st.caption("The curve comes from a quicker search than the plan, which may lie a little below it.")


def _unlimited(ledger: Ledger) -> PlaceRequest:
    """A curve starts from the sensors that the plan keeps."""
    return replace(ledger.request, constraints=ledger.constraints).within()
