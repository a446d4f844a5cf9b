"""The Compare page's figures, maps and charts."""

from typing import Literal

import numpy as np
import streamlit as st

from placement import sweep_weights
from planner.pages.compare.what_if import MAP
from planner.pages.widgets import errors_shown, run_job, show_chart
from planner.tasks.compare import Change, Contender, cost_curve, curve_reach
from planner.tasks.compared_replays import ComparedReplays
from planner.tasks.request import PlaceRequest
from planner.views.charts.compare import better_heatmap, cost_chart, sweep_chart
from planner.views.layers import Markers, Shading
from planner.views.maps.view import show_map
from planner.views.palette import ADDED, DIVERGING_SCALE, KEPT, REMOVED
from planner.views.text import markdown_text

REPLAY_WANTED = "compare:replay"


def scores(change: Change) -> None:
    before, after = change.reference.assessment, change.challenger.assessment
    figures: tuple[tuple[str, float, float, Literal["off", "inverse"], str | None], ...] = (
        ("Sensors", len(after.sensors), len(before.sensors), "off", None),
        (
            "Error, veh/h",
            after.rmse_vph,
            before.rmse_vph,
            "inverse",
            "The expected flow error over all roads.",
        ),
        (
            "If one fails",
            after.flow_error.worst_rmse_vph,
            before.flow_error.worst_rmse_vph,
            "inverse",
            "The expected error, in veh/h, after losing the site that matters most.",
        ),
    )
    for column, (label, value, other, colour, tip) in zip(st.columns([2, 3, 3]), figures, strict=True):
        digits = 0 if isinstance(value, int) else 1
        delta = f"{value - other:+,.{digits}f}" if round(value - other, digits) else None
        column.metric(label, f"{value:,.{digits}f}", delta, delta_color=colour, help=tip)


def change_map(request: PlaceRequest, change: Change) -> None:
    difference = change.error_change_vph
    limit = max(float(np.percentile(np.abs(difference), 98)), 1.0)
    show_map(
        request.network,
        key=MAP,
        colours=Shading("Change in error", difference, "veh/h", DIVERGING_SCALE, (-limit, limit)),
        overlays=[
            Markers("Kept", change.kept, KEPT),
            Markers("Removed", change.removed, REMOVED),
            Markers("Added", change.added, ADDED),
        ],
        click_hint="Click to add or remove a sensor",
        height=450,
    )
    st.caption("Below zero (blue), the plan sees better. Click a road to add or remove a sensor, in a copy.")


def details(
    request: PlaceRequest,
    contenders: list[Contender],
    change: Change,
    replays: ComparedReplays | None,
) -> None:
    curve, better, sweep = st.tabs(
        ["Error against cost", "Where each is better", "Sweep γ and κ"], key="compare:tab", on_change="rerun"
    )
    if curve.open:
        with curve, errors_shown():
            _curve(request, contenders)
    if better.open:
        with better:
            _better(request, change, replays)
    if sweep.open:
        with sweep, errors_shown():
            _sweep(request)


def _curve(request: PlaceRequest, contenders: list[Contender]) -> None:
    reach = curve_reach(contenders)
    with st.container():
        curve = run_job(
            "Tracing the curve",
            lambda progress: cost_curve(request, reach, progress=progress),
            (request, reach),
            patience_s=0.2,
        )
    show_chart(cost_chart(contenders, curve or ()), key="compare:curve")
    st.caption("The line is approximate: it is the least error that a quick search finds at each cost.")


def _better(request: PlaceRequest, change: Change, replays: ComparedReplays | None) -> None:
    if replays is None:
        waiting = st.session_state.get(REPLAY_WANTED)
        lead = "Once the replays are done, this shows" if waiting else "Turn on “Replay every plan” to see"
        st.info(f"{lead} where and when each plan is better.")
        return
    reference, challenger = change.reference, change.challenger
    figure = better_heatmap(request.network, replays.misses[reference.name], replays.misses[challenger.name])
    show_chart(figure, key="compare:better")
    day = "a simulated day" if replays.simulated else "the recorded period"
    st.caption(
        markdown_text(
            f"Density error on {day}. Below zero (blue), “{challenger.label}” is closer to the truth; "
            f"above zero (orange), “{reference.label}” is."
        )
    )


def _sweep(request: PlaceRequest) -> None:
    settings = request.settings
    points = run_job(
        "Sweeping γ and κ",
        lambda progress: sweep_weights(
            request.network,
            request.constraints,
            sensor_model=settings.sensor_model,
            settings=settings.virtual_variance,
            progress=progress,
        ),
        request,
    )
    if points is not None:
        show_chart(sweep_chart(points), key="compare:sweep")
        st.caption(
            "Virtual-variance plans, with no budget. A missing variance means that some flow is unobservable."
        )
