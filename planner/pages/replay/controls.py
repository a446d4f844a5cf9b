"""Which sensors to replay, and how."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from placement import Installation
from planner.pages import workspace
from planner.pages.current_plan import current_request, needs_budget, placed
from planner.pages.messages import errors_shown
from planner.pages.replay.drawings import GREEN_TO_RED
from planner.pages.widgets import (
    bound,
    choose_method,
    chosen,
    integer_control,
    kept,
    number_control,
    set_field,
    tied,
)
from planner.studies.methods import REPLAY_METHODS
from planner.studies.project import Project
from planner.tasks.days import Day
from planner.tasks.replay import LiveSensors, live_sensors
from planner.views.corridors import place_names
from planner.views.replay_tables import SURVEY_NAMES
from planner.views.text import markdown_text
from planner.views.units import Units
from reconstruction.paper.observer import COUNT_WEIGHT_RANGE, DEFAULT_COUNT_WEIGHT
from roadnet.examples import CNIR_LABEL, cnir_sensors

Listed = Sequence[str | Installation]

_SENSORS, _SAVED = "replay:sensors", "Saved: "
_PLACED, _EVERY, _PICKED = "The plan on the Place page", "Every cell with readings", "Cells that I pick"
_SHORT_NAMES = {_PLACED: "current plan", _EVERY: "every cell", _PICKED: "picked cells"}


def sensors_name(project: Project) -> str:
    """A few words for the sensors being replayed, to tell one replay's files from another's."""
    choice = chosen(_SENSORS, _PLACED, among=_lists(project).keys() | _SHORT_NAMES.keys())
    return _SHORT_NAMES.get(choice, choice.removeprefix(_SAVED))


def sensors(project: Project, day: Day | None, *, status: DeltaGenerator) -> LiveSensors | None:
    """The chosen sensors; None while they are being worked out, or are yet to be given."""
    network, sources = project.network, _sources(project, day, status)
    choice = kept(
        st.selectbox,
        "Sensors",
        _SENSORS,
        _PLACED,
        options=list(sources),
        help="The replay reads these alone. Readings on the other cells are only used to check it. "
        "For a list in a file, use Add files.",
    )
    listed, live = sources[choice](), None
    if listed is None:
        return None
    # A saved plan may name cells that an edit has since removed.
    known = [it for it in listed if network.index.keys() >= ({it} if isinstance(it, str) else set(it.cells))]
    if not known:
        status.info("There are no sensors yet. Pick some cells, or choose another plan under Sensors.")
        return None
    with status, errors_shown():
        live = live_sensors(network, known, project.effective_constraints)
    if live is not None:
        temporary = [*live.notes, "Temporary counts do not feed a live replay."] * bool(live.notes)
        share = f"{len(live.cells):,} of {len(network):,} cells have a sensor."
        st.caption(markdown_text(" ".join([share, *temporary])))
    return live


def show_how(project: Project, *, recorded: bool) -> None:
    bound(
        st.radio,
        "Learning",
        "settings.replay.survey_readings" if recorded else "settings.replay.survey",
        options=list(SURVEY_NAMES),
        format_func=SURVEY_NAMES.get,
        captions=["From the sensors' own past.", "From earlier counts on every cell."],
        help="A survey is a spell of counts on the cells that will have no sensor. "
        "The replay learns from it how they follow the sensors.",
    )
    has_speeds = not recorded or bool(project.readings and project.readings.speeds)
    bound(
        st.toggle,
        "After the fact (reads ahead)",
        "settings.replay.after_the_fact",
        disabled=not has_speeds,
        help="For the study of a past day: also use probe speeds that were published later. "
        "A live system cannot." + " It needs a file of probe speeds." * (not has_speeds),
    )
    if "gain" in choose_method("settings.replay.method", REPLAY_METHODS).reads:
        _weights()
    kept(
        st.toggle,
        "Green-to-red colours",
        GREEN_TO_RED,
        False,
        help="The usual colours of traffic maps. They are hard to tell apart for the colour-blind.",
    )


def _weights() -> None:
    tuned = workspace.current().settings.replay.tune
    with st.container(horizontal=True):
        number_control(
            "Gain (κ)",
            "settings.replay.gain",
            min_value=0.001,
            max_value=1.0,
            step=0.05,
            empty="Tuned" if tuned else "By slot length",
            help="How far the density moves in a slot toward the one that flow and speed imply. "
            "Higher is quicker and noisier. Left empty, it is 0.22 at 15 s and 0.99 at 5 minutes.",
        )
        number_control(
            "Count weight (γ)",
            "settings.replay.count_weight",
            min_value=COUNT_WEIGHT_RANGE[0],
            max_value=COUNT_WEIGHT_RANGE[1],
            step=1.0,
            empty="Tuned" if tuned else f"{DEFAULT_COUNT_WEIGHT:g}",
            help="Higher follows each sensor's count; lower keeps the flows in balance along the road.",
        )
    bound(
        st.checkbox,
        "Tune from the history",
        "settings.replay.tune",
        help="Chooses whichever of the two is left empty, by leaving sensors out of the history.",
    )


def _sources(
    project: Project, day: Day | None, status: DeltaGenerator
) -> dict[str, Callable[[], Listed | None]]:
    return {
        _PLACED: partial(_placed, status),
        **{label: partial(tuple, cells) for label, cells in _lists(project).items()},
        _EVERY: lambda: None if day is None else day.readings.cells,
        _PICKED: partial(_picked, project),
    }


def _lists(project: Project) -> dict[str, Listed]:
    lists: dict[str, Listed] = {
        _SAVED + plan.name: plan.installations or plan.sensors for plan in project.plans
    }
    if loops := cnir_sensors(project.network):
        lists[CNIR_LABEL] = loops
    if existing := project.effective_constraints.existing:
        lists["Existing sensors"] = sorted(existing)
    return lists


def _placed(status: DeltaGenerator) -> Listed | None:
    request, placement = current_request(), None
    wanted = needs_budget(request)
    if wanted or request.constraints.budget is not None:
        about = "The plan is the Place page's, for this many sensors beyond any that exist."
        integer_control("New sensors to place", "constraints.budget", about, empty="How many?")
    with status, errors_shown():
        if wanted:
            st.info("How many sensors can you add? Enter the number under New sensors to place.")
        else:
            placement = placed(request)
    return None if placement is None else placement.assessment.installations


def _picked(project: Project) -> Listed:
    network = project.network
    picked = [cell for cell in project.picked_sensors if cell in network.index]
    tied(
        st.multiselect,
        "Cells with a sensor",
        # A browser knows a cell by its words, which hold its distance.
        f"replay:picked:{project.miles}:{network.fingerprint}",
        picked,
        lambda cells: set_field("picked_sensors", tuple(cells)),
        options=network.cells,
        format_func=place_names(network, Units(project.miles)).__getitem__,
    )
    return picked
