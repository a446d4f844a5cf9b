"""The controls beside the map. Each shows and changes one field of the project."""

from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.current_plan import use_method
from planner.pages.messages import errors_shown, show_notes
from planner.pages.place.budget import show_limits
from planner.pages.place.cell_choices import show_exclusions, show_existing, show_importance, show_required
from planner.pages.uploads import ask_for_files
from planner.pages.widgets import ask_date_order, bound, method_options, number_control, set_field, tied
from planner.studies.methods import PLACEMENT_METHODS, Method
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.tasks.request import PlaceRequest, suited_method
from planner.views.text import markdown_text
from roadnet import InputError
from roadnet.errors import counted

_WEIGHTS = "settings.virtual_variance"
_UNCERTAINTY = "settings.uncertainty"
_AIMS = {"traffic": "Busy roads", "roads": "All roads alike"}


def show_controls(project: Project, request: PlaceRequest) -> None:
    method = request.method
    show_limits(request)
    with st.container():
        if held := request.held:
            about = f"{counted(len(held), 'sensor')} stay where they are, since you rejected or moved a site."
            st.button("Replan freely", icon=":material/lock_open:", help=about, on_click=_start_afresh)
        elif request.settings.site_numbers:
            about = "Sites have kept their numbers since you edited the plan."
            st.button("Number the sites afresh", type="tertiary", help=about, on_click=_start_afresh)
    _show_method(project, request)
    # One slot for whatever the method adds, so that the sections below keep their state.
    with st.container():
        if "virtual_variance" in method.reads:
            _show_weights(request)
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
        _show_switches(project, method)
        show_required(project)
        show_exclusions(project)
    with st.container():
        if "importance" in method.reads:
            with st.expander("Roads that matter more", icon=":material/priority_high:"):
                show_importance(project)
        if "history" in method.reads or project.history:
            with st.expander("Past readings", icon=":material/history:"):
                _show_history(project)
    with st.expander("Advanced", icon=":material/tune:"):
        _show_advanced(method)
        if not method.daily:
            _show_uncertainty()


def _start_afresh() -> None:
    set_field("settings", workspace.current().settings.unedited())


def _show_method(project: Project, request: PlaceRequest) -> None:
    tied(
        st.radio,
        "Method",
        "place:method",
        request.method.name,
        use_method,
        **method_options(PLACEMENT_METHODS),
    )
    suited, reason = suited_method(request.counted)
    lead = "Chosen for your data." if project.suit_method else f"{suited.title} suits your data."
    st.caption(f":material/lightbulb: {lead} {reason}")


def _show_weights(request: PlaceRequest) -> None:
    sensor = request.settings.sensor_model
    about = (
        "Higher tends to give fewer sensors. Left empty, it is the cost times the variance. Under a budget "
        "it starts at the variance, and is raised until the plan fits."
    )
    empty = f"Automatic: {(1 if request.limited else sensor.cost) * sensor.variance:g}"
    number_control("Sparsity weight (γ)", f"{_WEIGHTS}.sparsity_weight", about, step=0.1, empty=empty)
    about = "Higher pushes each cell toward a clear yes or no."
    number_control("Discrepancy weight (κ)", f"{_WEIGHTS}.discrepancy_weight", about, step=5)


def _show_switches(project: Project, method: Method) -> None:
    about = "The lanes of a section get sensors together, or not at all."
    if not (grouped := (project.network.groups != "").any()):
        about = "This network has no lane groups. The Network page can expand it to one cell a lane."
    bound(st.toggle, "Pair lanes", "constraints.pair_lanes", disabled=not grouped, help=about)
    about = "On a two-way road, both directions get sensors or neither does."
    bound(st.toggle, "Pair both directions", "pair_directions", help=about)
    if "survive_failure" in method.reads:
        about = "Aim at the least error after the worst loss of a single site."
        bound(st.toggle, "Survive any one failure", "settings.survive_failure", help=about)


def _show_uncertainty() -> None:
    percentage = partial(number_control, step=1, percent=True, min_value=0.0)
    st.caption("How much the flows are assumed to vary. This sets the expected error of any plan.")
    percentage("Spread of demand, %", f"{_UNCERTAINTY}.demand_cv", "How much each inflow varies by day.")
    about = "The splitting ratios are as good as if measured on this many vehicles; fewer where assumed."
    number_control("Vehicles counted per turn", f"{_UNCERTAINTY}.turn_samples", about, step=10)
    about = "Spread of the traffic that joins or leaves unseen over one km, as a share of the flow."
    percentage("Uncounted side roads, %", f"{_UNCERTAINTY}.side_flow", about)
    percentage("Sensor error, %", f"{_UNCERTAINTY}.sensor_error", "A count's error, as a share of the flow.")


def _show_advanced(method: Method) -> None:
    about = "A sensor's noise in the paper's model, for cells with no variance of their own."
    number_control("Sensor variance (σ²)", "settings.sensor_model.variance", about, step=0.5)
    if method.time_limit_s:
        about = "After this long, the best plan so far is given, with its bound."
        empty = f"Automatic: {method.time_limit_s:g}"
        number_control("Time limit, seconds", "settings.time_limit_s", about, step=10, empty=empty)
    if "virtual_variance" in method.reads:
        about = "A cell above this virtual variance gets no sensor."
        number_control("Threshold", f"{_WEIGHTS}.threshold", about, step=10)
        about = "How far apart paired lanes' inverse virtual variances may be. At 0 they are equal."
        number_control("Pairing tolerance (ε)", f"{_WEIGHTS}.pairing_tolerance", about, step=0.01)


def _show_history(project: Project) -> None:
    """The past counts that the robust method learns from."""
    if not project.history:
        _ask_for_history(project)
        return
    with errors_shown():
        history = project.history.as_history(project.network)
        slots, cells = len(history.readings.times), len(history.readings.cells)
        st.markdown(
            f"Learning from {markdown_text(project.history.detectors.name)}: "
            f"{counted(slots, 'time slot')} on {counted(cells, 'cell')}"
            f"{'' if history.speeds is None else ', with probe speeds'}."
        )
        show_notes(history.notes)
    st.button("Forget the history", on_click=set_field, args=("history", None, "Removed the past counts"))


def _ask_for_history(project: Project) -> None:
    with st.form("place:history-files", border=False):
        about = "A table of `time`, `cell` and `flow_vph`, or a PeMS, PORTAL or SUMO export."
        counts = ask_for_files("Past counts, on any of the cells", about, several=True)
        about = "With speeds of the same period, the plan aims at the replay's density error."
        speeds = ask_for_files("Probe speeds (optional)", about, several=True)
        day_first = ask_date_order("place:date-order")
        if not st.form_submit_button("Learn from these"):
            return
    with errors_shown(), st.spinner("Reading"):
        if not counts:
            raise InputError("Choose a file of past counts first.")
        vehicle_length_m = project.settings.replay.vehicle_length_m
        recording = Recording(Source(counts), Source(speeds) if speeds else None, vehicle_length_m, day_first)
        recording.as_history(project.network)  # What cannot be read is not kept.
        set_field("history", recording, f"Added the past counts '{counts.names[0]}'")
        st.rerun()
