"""Which sensors to replay, and by which method."""

from collections.abc import Callable
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from planner.pages import workspace
from planner.pages.place.solving import current_request, placed
from planner.pages.uploads import upload
from planner.pages.widgets import bound, choose_method, errors_shown, show_notes
from planner.studies.methods import REPLAY_METHODS
from planner.studies.project import Project
from planner.studies.uploads import Upload
from planner.tasks.days import Day
from reconstruction.paper.observer import COUNT_WEIGHT_RANGE, DEFAULT_COUNT_WEIGHT
from roadnet import Network
from roadnet.examples import CNIR_LABEL, cnir_sensors
from roadnet.formats.cell_lists import read_cell_list

Sensors = tuple[str, ...]


def method() -> None:
    if "gain" not in choose_method("settings.replay.method", REPLAY_METHODS).reads:
        return
    tuned = workspace.current().settings.replay.tune
    with st.container(horizontal=True):
        bound(
            st.number_input,
            "Gain (κ)",
            "settings.replay.gain",
            value=None,
            min_value=0.001,
            max_value=1.0,
            step=0.05,
            format="%g",
            placeholder="Tuned" if tuned else "By slot length",
            help="How far the density moves in a slot toward the one that flow and speed imply. "
            "Higher is quicker and noisier. Left empty, it is 0.22 at 15 s and 0.99 at 5 minutes.",
        )
        bound(
            st.number_input,
            "Count weight (γ)",
            "settings.replay.count_weight",
            value=None,
            min_value=COUNT_WEIGHT_RANGE[0],
            max_value=COUNT_WEIGHT_RANGE[1],
            step=1.0,
            format="%g",
            placeholder="Tuned" if tuned else f"{DEFAULT_COUNT_WEIGHT:g}",
            help="Higher follows each sensor's count; lower keeps the flows in balance along the road.",
        )
    bound(
        st.checkbox,
        "Tune from the history",
        "settings.replay.tune",
        help="Chooses whichever of the two is left empty, by leaving sensors out of the history.",
    )


def sensors(project: Project, day: Day | None, *, status: DeltaGenerator) -> Sensors | None:
    """The chosen sensors; None while they are being worked out, or are yet to be given."""
    sources = _sources(project, day, status)
    choice = st.selectbox(
        "Sensors",
        list(sources),
        key="replay:sensors",
        persist_state="session",
        help="The replay reads these cells alone. The others are the truth that it is scored against.",
    )
    chosen = None
    with errors_shown():
        chosen = sources[choice]()
    if chosen is None:
        return None
    known = tuple(cell for cell in chosen if cell in project.network.index)
    if not known:
        status.info("There are no sensors yet. Pick some cells, or choose another plan.")
        return None
    st.caption(f"{len(known):,} of {len(project.network):,} cells have a sensor.")
    return known


def _sources(
    project: Project, day: Day | None, status: DeltaGenerator
) -> dict[str, Callable[[], Sensors | None]]:
    network = project.network
    lists = {f"Saved: {plan.name}": plan.sensors for plan in project.plans}
    if loops := cnir_sensors(network):
        lists[CNIR_LABEL] = loops
    if existing := project.effective_constraints.existing:
        lists["Existing sensors"] = tuple(sorted(existing))
    return {
        "The plan on the Place page": partial(_placed, status),
        **{label: partial(tuple, cells) for label, cells in lists.items()},
        "Every cell with readings": lambda: None if day is None else day.readings.cells,
        "Cells that I pick": partial(_picked, network),
        "A list in a file": partial(_listed, network),
    }


def _placed(status: DeltaGenerator) -> Sensors | None:
    with status:
        outcome = placed(current_request())
    return None if outcome is None else outcome.plan.sensors


def _picked(network: Network) -> Sensors:
    def label(cell: str) -> str:
        name = network.names[network.index[cell]]
        return f"{cell} ({name})" if name else cell

    return tuple(
        st.multiselect(
            "Cells with a sensor",
            network.cells,
            format_func=label,
            key="replay:picked",
            persist_state="session",
        )
    )


def _listed(network: Network) -> Sensors | None:
    key, about = "replay:sensor-file", "A table with a `cell` column, or lat and lon."
    given: Upload = st.session_state.get(key, Upload())
    upload(
        "Sensor list", "sensors", given, lambda files, _: st.session_state.update({key: files}), help=about
    )
    if not given:
        return None
    with given.laid_out() as path:
        cell_list = read_cell_list(path, network)
    show_notes(cell_list.notes)
    return tuple(cell_list.cells)
