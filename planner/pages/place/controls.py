"""The controls beside the map. Each shows and changes one field of the project."""

import streamlit as st

from planner.pages import workspace
from planner.pages.current_plan import use_method
from planner.pages.place import budget
from planner.pages.place.cell_choices import show_exclusions, show_existing, show_importance, show_required
from planner.pages.place.history import show_history_upload
from planner.pages.widgets import bound, control_key, number_control, set_field
from planner.studies.methods import PLACEMENT_METHODS, Method
from planner.studies.project import Project
from planner.tasks.method_choice import suited_method
from planner.tasks.request import PlaceRequest
from roadnet.errors import counted

_WEIGHTS = "settings.virtual_variance"
_UNCERTAINTY = "settings.uncertainty"
_AIMS = {"traffic": "Busy roads", "roads": "All roads alike"}


def show_controls(project: Project, request: PlaceRequest) -> None:
    method = request.method
    budget.show_controls(request)
    with st.container():
        if held := request.held:
            about = f"{counted(len(held), 'sensor')} stay where they are, since you rejected or moved a site."
            st.button("Replan freely", icon=":material/lock_open:", help=about, on_click=_start_afresh)
        elif request.settings.site_numbers:
            about = "Sites have kept their numbers since you edited the plan."
            st.button("Number the sites afresh", type="tertiary", help=about, on_click=_start_afresh)
    _method(project, request)
    # One slot for whatever the method adds, so that the sections below keep their state.
    with st.container():
        if "virtual_variance" in method.reads:
            _weights(request)
        if "aim" in method.reads:
            about = "Totals such as vehicle-km depend most on the busy roads."
            bound(
                st.radio,
                "Be most accurate on",
                "settings.aim",
                help=about,
                options=list(_AIMS),
                format_func=_AIMS.get,
            )
    with st.expander("Existing sensors", icon=":material/sensors:"):
        show_existing(project)
    with st.expander("Where sensors may go", icon=":material/block:"):
        _switches(project, method)
        show_required(project)
        show_exclusions(project)
    with st.container():
        if "importance" in method.reads:
            with st.expander("Roads that matter more", icon=":material/priority_high:"):
                show_importance(project)
        if "history" in method.reads or project.history:
            with st.expander("Past readings", icon=":material/history:"):
                show_history_upload(project)
    with st.expander("Advanced", icon=":material/tune:"):
        _advanced(method)
        if not method.daily:
            _uncertainty()


def _start_afresh() -> None:
    set_field("settings", workspace.current().settings.unedited())


def _method(project: Project, request: PlaceRequest) -> None:
    key = control_key("place:method", request.method.name)
    st.radio(
        "Method",
        list(PLACEMENT_METHODS),
        index=list(PLACEMENT_METHODS).index(request.method.name),
        format_func=lambda name: PLACEMENT_METHODS[name].title,
        captions=[method.summary for method in PLACEMENT_METHODS.values()],
        key=key,
        on_change=lambda: use_method(st.session_state[key]),
    )
    suited, reason = suited_method(request.counted)
    lead = "Chosen for your data." if project.suit_method else f"{suited.title} suits your data."
    st.caption(f":material/lightbulb: {lead} {reason}")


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


def _weights(request: PlaceRequest) -> None:
    sensor, limited = request.settings.sensor_model, request.limited
    number_control(
        "Sparsity weight (γ)",
        f"{_WEIGHTS}.sparsity_weight",
        "Higher tends to give fewer sensors. Left empty, it is the cost times the variance. Under a budget "
        "it starts at the variance, and is raised until the plan fits.",
        step=0.1,
        empty=f"Automatic: {(1 if limited else sensor.cost) * sensor.variance:g}",
    )
    number_control(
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
    bound(
        st.toggle,
        "Pair both directions",
        "pair_directions",
        help="On a two-way road, both directions get sensors or neither does.",
    )
    if "survive_failure" in method.reads:
        bound(
            st.toggle,
            "Survive any one failure",
            "settings.survive_failure",
            help="Aim at the least error after the worst loss of a single site.",
        )


def _uncertainty() -> None:
    st.caption("How much the flows are assumed to vary. This sets the expected error of any plan.")
    _percentage("Spread of demand", f"{_UNCERTAINTY}.demand_cv", "How much each inflow varies by day.")
    number_control(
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
    number_control(
        "Sensor variance (σ²)",
        "settings.sensor_model.variance",
        "A sensor's noise in the paper's model, for cells with no variance of their own.",
        step=0.5,
    )
    if method.time_limit_s:
        number_control(
            "Time limit, seconds",
            "settings.time_limit_s",
            "After this long, the best plan so far is given, with its bound.",
            step=10,
            empty=f"Automatic: {method.time_limit_s:g}",
        )
    if "virtual_variance" not in method.reads:
        return
    number_control(
        "Threshold", f"{_WEIGHTS}.threshold", "A cell above this virtual variance gets no sensor.", step=10
    )
    number_control(
        "Pairing tolerance (ε)",
        f"{_WEIGHTS}.pairing_tolerance",
        "How far apart paired lanes' inverse virtual variances may be. At 0 they are equal.",
        step=0.01,
    )
