"""The controls beside the map. Each shows and changes one field of the project."""

from typing import Any

import streamlit as st

from planner.pages.place.cell_choices import show_exclusions, show_importance
from planner.pages.place.history import show_history_upload
from planner.pages.widgets import bound, choose_method
from planner.studies.methods import PLACEMENT_METHODS, Method
from planner.studies.project import Project

_WEIGHTS = "settings.virtual_variance"
_UNCERTAINTY = "settings.uncertainty"


def show_controls(project: Project) -> None:
    method = choose_method("settings.method", PLACEMENT_METHODS)
    _budget()
    # One slot for whatever the method adds, so that the sections below keep their state.
    with st.container():
        if "virtual_variance" in method.reads:
            _weights(project)
        _switches(project, method)
    with st.expander("Excluded cells", icon=":material/block:"):
        show_exclusions(project)
    with st.expander("Uncertainty", icon=":material/alt_route:"):
        _uncertainty()
    with st.container():
        if "importance" in method.reads:
            with st.expander("Roads that matter more", icon=":material/priority_high:"):
                show_importance(project)
        if "history" in method.reads or project.history:
            with st.expander("Count history", icon=":material/history:"):
                show_history_upload(project)
    with st.expander("Advanced", icon=":material/tune:"):
        _advanced(method)


def _number(label: str, path: str, help: str, *, step: float, empty: str = "") -> None:
    """With `empty`, the control may be cleared, and then shows those words."""
    options: dict[str, Any] = {"value": None, "placeholder": empty} if empty else {}
    bound(
        st.number_input,
        label,
        path,
        shown=lambda value: None if value is None else float(value),
        step=float(step),
        format="%g",
        help=help,
        **options,
    )


def _percentage(label: str, path: str, help: str) -> None:
    bound(
        st.number_input,
        f"{label}, %",
        path,
        shown=lambda share: round(100.0 * share, 10),
        stored=lambda percent: percent / 100,
        min_value=0.0,
        step=1.0,
        format="%g",
        help=help,
    )


def _budget() -> None:
    bound(
        st.number_input,
        "Budget, in sensors",
        "constraints.budget",
        value=None,
        min_value=0,
        step=1,
        placeholder="No limit",
        help="The most new sensors. Existing ones are kept and free. "
        "With no budget, a sensor is added while it lowers the error by more than it costs.",
    )
    _number(
        "Budget, in money",
        "constraints.max_cost",
        "The most to spend on new sensors, in the unit of their cost. If both budgets are given, both hold.",
        step=1,
        empty="No limit",
    )
    _number(
        "Cost of a sensor (c)",
        "settings.sensor_model.cost",
        "For cells with no cost of their own. With no budget, this is the error that a sensor must save.",
        step=0.5,
    )


def _weights(project: Project) -> None:
    sensor = project.settings.sensor_model
    _number(
        "Sparsity weight (γ)",
        f"{_WEIGHTS}.sparsity_weight",
        "Higher gives fewer sensors. Left empty, it is the cost times the variance. A budget may raise it.",
        step=0.1,
        empty=f"Automatic: {sensor.cost * sensor.variance:g}",
    )
    _number(
        "Discrepancy weight (κ)",
        f"{_WEIGHTS}.discrepancy_weight",
        "Higher pushes each cell toward a clear yes or no.",
        step=5,
    )


def _switches(project: Project, method: Method) -> None:
    grouped = bool((project.network.groups != "").any())
    bound(
        st.toggle,
        "Pair lanes",
        "constraints.pair_lanes",
        disabled=not grouped,
        help="The lanes of a section get sensors together, or not at all."
        if grouped
        else "This network has no lane groups. The Network page can expand it to one cell a lane.",
    )
    if "survive_failure" in method.reads:
        bound(
            st.toggle,
            "Survive any one failure",
            "settings.survive_failure",
            help="Aim at the least error after the worst loss of a single site.",
        )


def _uncertainty() -> None:
    st.caption("These set the error in veh/h of any plan, and steer the robust method.")
    _percentage("Spread of demand", f"{_UNCERTAINTY}.demand_cv", "How much each inflow varies by day.")
    _number(
        "Vehicles counted per turn",
        f"{_UNCERTAINTY}.turn_samples",
        "The splitting ratios are as good as if measured on this many vehicles; fewer where assumed.",
        step=10,
    )
    _percentage(
        "Uncounted side roads",
        f"{_UNCERTAINTY}.side_flow",
        "Spread of the traffic that joins or leaves unseen over one km, as a share of the flow.",
    )
    _percentage("Sensor error", f"{_UNCERTAINTY}.sensor_error", "A count's error, as a share of the flow.")


def _advanced(method: Method) -> None:
    _number(
        "Sensor variance (σ²)",
        "settings.sensor_model.variance",
        "A sensor's noise in the paper's model, for cells with no variance of their own.",
        step=0.5,
    )
    if method.time_limit_s:
        _number(
            "Time limit, seconds",
            "settings.time_limit_s",
            "After this long, the best plan so far is given, with its bound.",
            step=10,
            empty=f"Automatic: {method.time_limit_s:g}",
        )
    if "virtual_variance" not in method.reads:
        return
    _number(
        "Threshold", f"{_WEIGHTS}.threshold", "A cell above this virtual variance gets no sensor.", step=10
    )
    _number(
        "Pairing tolerance (ε)",
        f"{_WEIGHTS}.pairing_tolerance",
        "How far apart paired lanes' inverse virtual variances may be. At 0 they are equal.",
        step=0.01,
    )
