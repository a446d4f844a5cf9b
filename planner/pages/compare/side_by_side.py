"""The Compare page's figures, maps and charts."""

from functools import partial

import numpy as np
import streamlit as st

from planner.pages import workspace
from planner.pages.compare.what_if import MAP
from planner.pages.frame import Sections
from planner.pages.jobs import run_job
from planner.pages.messages import show_notes
from planner.pages.widgets import show_chart, show_table
from planner.tasks.compare import Change, Comparison, cost_curve, curve_reach
from planner.tasks.compared_replays import ComparedReplays
from planner.tasks.ledger import Ledger
from planner.views.charts.compare import better_heatmap, plan_symbols, station_chart
from planner.views.charts.placement import cost_curve_chart
from planner.views.comparison_table import comparison_table, measured_table
from planner.views.layers import Markers, Shading, Widths
from planner.views.maps import show_map
from planner.views.palette import ADDED, DIVERGING_SCALE, KEPT, REMOVED
from planner.views.site_labels import error_layer
from planner.views.station_errors import StationErrors, station_table
from planner.views.text import markdown_text
from planner.views.units import Units
from roadnet import Network

TABLE = "Side by side"


def show_scores(comparison: Comparison) -> None:
    """The challenger's figures, each with its difference from the reference's."""
    before, after = comparison.change.reference, comparison.change.challenger
    figures = st.container(horizontal=True, key="figures")
    more = len(after.installations) - len(before.installations)
    figures.metric("Sensors", f"{len(after.installations):,}", f"{more:+,}" if more else None, "off")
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
            "If one fails": (percent(worst), "The error after losing the site that matters most."),
        }
    check, tip = replays.checks.get(plan.name), "The measured flow error at the stations without a sensor"
    return {
        label: (100 * miss.share, f"{tip}{ending}")
        for label, when, ending in (("Measured", True, "."), ("In queues", replays.queued, ", in queues."))
        if check and (miss := check.flow(when=when))
    }


def show_stations(network: Network, replays: ComparedReplays, plan: Ledger) -> None:
    figure = station_chart(StationErrors.of(network, replays, plan.name, _units()))
    show_chart(figure.update_layout(height=None), key="compare:stations", height="stretch")


def show_change_map(change: Change) -> None:
    """A plan that is held up against itself changes nothing, so its own errors are shown."""
    difference, measure = change.error_change, change.measure
    limit = max(float(np.percentile(np.abs(difference), 98)), 1.0)
    unit = "points" if measure.relative else measure.unit
    changes = Shading("Change in error", difference, unit, DIVERGING_SCALE, (-limit, limit))
    show_map(
        change.challenger.request.network,
        key=MAP,
        colours=error_layer(change.challenger) if change.challenger is change.reference else changes,
        widths=Widths("Traffic", measure.traffic, measure.unit),
        overlays=[
            Markers("Kept", change.kept, KEPT),
            Markers("Removed", change.removed, REMOVED),
            Markers("Added", change.added, ADDED),
        ],
        click_hint="Click to add or remove a sensor",
        miles=workspace.current().miles,
        label="Map of what changes between the two plans",
    )


def sections(comparison: Comparison) -> Sections:
    """Each tab's title, and what draws it."""
    tabs = {
        TABLE: _side_by_side,
        "By station": _by_station if comparison.measured else None,
        "Error against cost": _curve,
        "Where each is better": _better,
        "Assumptions": _assumptions,
    }
    return {title: partial(show, comparison) for title, show in tabs.items() if show}


def _side_by_side(comparison: Comparison) -> None:
    contenders, replays, miles = comparison.contenders, comparison.replays, workspace.current().miles
    if not (measured := measured_table(contenders, replays, miles=miles)).empty and replays:
        st.markdown(f"**Measured on the readings of {replays.period}**")
        show_table(measured)
        st.markdown("**Predicted by the model**")
    show_table(comparison_table(contenders, replays, miles=miles))
    st.caption(markdown_text(f"Lower is better. {replays.basis if replays else ''}"))


def _by_station(comparison: Comparison) -> None:
    assert comparison.measured is not None
    network, plan = comparison.request.placing.network, comparison.change.challenger
    show_table(station_table(network, comparison.measured, plan.name, _units()))


def _curve(comparison: Comparison) -> None:
    request, plans = comparison.request.placing.within(), comparison.contenders
    reach = curve_reach(plans)
    with st.container():
        curve = run_job(
            "Tracing the curve",
            lambda progress: cost_curve(request, reach, progress=progress),
            (request, reach),
            patience_s=0.2,
        )
    figure = cost_curve_chart(curve or (), plan_symbols(plans), plans[0].measure, request.constraints)
    show_chart(figure, key="compare:curve")
    st.caption("The line is approximate: it is the least error that a quick search finds at each cost.")


def _better(comparison: Comparison) -> None:
    if (replays := comparison.replays) is None:
        st.info("With “Replay every plan”, this shows where and when each plan is better.")
        return
    reference, challenger = comparison.change.reference, comparison.change.challenger
    if {reference.name, challenger.name} & replays.unchecked.keys():
        st.info("One of the two plans has sensors where there are no readings, so it cannot be replayed.")
        return
    misses = replays.misses[reference.name], replays.misses[challenger.name]
    show_chart(better_heatmap(challenger.request.network, *misses, _units()), key="compare:better")
    day = "a simulated day" if replays.simulated else "the recorded period"
    st.caption(
        markdown_text(
            f"Density error on {day}. Below zero (blue), “{challenger.label}” is closer to the truth; "
            f"above zero (orange), “{reference.label}” is."
        )
    )


def _assumptions(comparison: Comparison) -> None:
    show_notes([*comparison.change.challenger.request.assumptions, *comparison.notes])


def _units() -> Units:
    return Units(workspace.current().miles)
