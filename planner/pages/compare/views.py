"""The Compare page's figures, maps and charts."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from planner.pages import workspace
from planner.pages.compare.what_if import MAP
from planner.pages.frame import Sections
from planner.pages.jobs import run_job
from planner.pages.widgets import show_chart
from planner.tasks.compare import Change, Comparison, cost_curve, curve_reach
from planner.tasks.compared_replays import ComparedReplays
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.views.charts.compare import better_heatmap, plan_symbols, station_chart
from planner.views.charts.placement import cost_curve_chart
from planner.views.comparison_table import comparison_table, measured_table
from planner.views.layers import Markers, Shading, Widths
from planner.views.maps.view import show_map
from planner.views.palette import ADDED, DIVERGING_SCALE, KEPT, REMOVED
from planner.views.station_errors import StationErrors, station_table
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Network

TABLE = "Side by side"


def scores(comparison: Comparison) -> None:
    """The challenger's figures, each with its difference from the reference's."""
    before, after = comparison.change.reference, comparison.change.challenger
    figures = st.container(horizontal=True, key="figures")
    more = len(after.installations) - len(before.installations)
    figures.metric(
        "Sensors", f"{len(after.installations):,}", f"{more:+,}" if more else None, delta_color="off"
    )
    others = _percentages(comparison, before)
    for label, (percent, tip) in _percentages(comparison, after).items():
        points = round(percent, 1) - round(others.get(label, (percent,))[0], 1)
        delta = f"{points:+,.1f} points" if points else None
        figures.metric(label, f"{percent:,.1f}%", delta, delta_color="inverse", help=tip)


def _percentages(comparison: Comparison, plan: Ledger) -> dict[str, tuple[float, str]]:
    """By label: a plan's errors, and what they mean. They are measured ones wherever the challenger's are."""
    if (replays := comparison.measured) is None:
        percent, worst = plan.measure.percent, plan.errors.worst_rmse_vph
        return {
            "Error": (percent(plan.error), f"Expected in the {plan.measure.subject}, on an average road."),
            "If one fails": (percent(worst), "The expected error after losing the site that matters most."),
        }
    check, tip = replays.checks.get(plan.name), "The measured flow error at the stations without a sensor"
    return {
        label: (100 * miss.share, f"{tip}{ending}")
        for label, when, ending in (("Measured", True, "."), ("In queues", replays.queued, ", in queues."))
        if check and (miss := check.flow(when=when))
    }


def stations(network: Network, replays: ComparedReplays, plan: Ledger) -> None:
    figure = station_chart(StationErrors.of(network, replays, plan.name, _units()))
    show_chart(figure.update_layout(height=None), key="compare:stations", height="stretch")


def change_map(request: PlaceRequest, change: Change, *, miles: bool) -> None:
    difference, measure = change.error_change, change.measure
    limit = max(float(np.percentile(np.abs(difference), 98)), 1.0)
    unit = "points" if measure.relative else measure.unit
    show_map(
        request.network,
        key=MAP,
        colours=Shading("Change in error", difference, unit, DIVERGING_SCALE, (-limit, limit)),
        widths=Widths("Traffic", measure.traffic, measure.unit),
        overlays=[
            Markers("Kept", change.kept, KEPT),
            Markers("Removed", change.removed, REMOVED),
            Markers("Added", change.added, ADDED),
        ],
        click_hint="Click to add or remove a sensor",
        miles=miles,
        label="Map of what changes between the two plans",
    )


def sections(comparison: Comparison) -> Sections:
    request, plan = comparison.change.challenger.request, comparison.change.challenger
    by_station = {}
    if replays := comparison.measured:
        by_station["By station"] = lambda: _table(
            station_table(request.network, replays, plan.name, _units())
        )
    return {
        TABLE: partial(_side_by_side, comparison.contenders, comparison.replays),
        **by_station,
        "Error against cost": partial(_curve, comparison.request.placing, comparison.contenders),
        "Where each is better": partial(_better, request, comparison.change, comparison.replays),
    }


def _side_by_side(contenders: list[Ledger], replays: ComparedReplays | None) -> None:
    miles = workspace.current().miles
    if not (measured := measured_table(contenders, replays, miles=miles)).empty and replays:
        st.markdown(f"**Measured on the readings of {replays.period}**")
        _table(measured)
        st.markdown("**Predicted by the model**")
    _table(comparison_table(contenders, replays, miles=miles))
    st.caption(markdown_text(f"Lower is better. {replays.basis if replays else ''}"))


def _table(texts: pd.DataFrame) -> None:
    st.table(texts.map(markdown_text), hide_index=True, border="horizontal")


def _units() -> Units:
    return Units(workspace.current().miles)


def _curve(request: PlaceRequest, contenders: list[Ledger]) -> None:
    request, reach = request.within(), curve_reach(contenders)
    with st.container():
        curve = run_job(
            "Tracing the curve",
            lambda progress: cost_curve(request, reach, progress=progress),
            (request, reach),
            patience_s=0.2,
        )
    figure = cost_curve_chart(
        curve or (), plan_symbols(contenders), contenders[0].measure, request.constraints
    )
    show_chart(figure, key="compare:curve")
    st.caption("The line is approximate: it is the least error that a quick search finds at each cost.")


def _better(request: PlaceRequest, change: Change, replays: ComparedReplays | None) -> None:
    if replays is None:
        st.info("With “Replay every plan”, this shows where and when each plan is better.")
        return
    reference, challenger = change.reference, change.challenger
    if {reference.name, challenger.name} & replays.unchecked.keys():
        st.info("One of the two plans has sensors where there are no readings, so it cannot be replayed.")
        return
    misses = replays.misses[reference.name], replays.misses[challenger.name]
    figure = better_heatmap(request.network, *misses, _units())
    show_chart(figure, key="compare:better")
    day = "a simulated day" if replays.simulated else "the recorded period"
    st.caption(
        markdown_text(
            f"Density error on {day}. Below zero (blue), “{challenger.label}” is closer to the truth; "
            f"above zero (orange), “{reference.label}” is."
        )
    )
