"""The plans on the page: which there are, how to add or drop one, and which two are held up."""

from dataclasses import dataclass, replace

import streamlit as st

from planner.pages import workspace
from planner.pages.place import budget
from planner.pages.place.solving import current_request, placed
from planner.pages.uploads import MOST_UPLOAD_MB
from planner.pages.widgets import control_key, errors_shown
from planner.studies.project import NamedPlan, Project
from planner.studies.sensor_lists import SensorList, loops_in_place, read_sensor_list
from planner.studies.uploads import uploaded
from planner.tasks.compare import Contender, contender
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import BASELINES, baseline
from planner.views.text import markdown_text
from roadnet import InputError, LoopwiseError
from roadnet.errors import counted

CURRENT = "Current plan"
_BASELINE_SIZE_WITHOUT_A_PLAN = 10


@dataclass
class Choice:
    """The names of the two plans held up, and the challenger as last drawn."""

    reference: str = ""
    challenger: str = ""
    shown: Contender | None = None


def choice() -> Choice:
    chosen: Choice = st.session_state.setdefault("compare:choice", Choice())
    return chosen


def gather(project: Project, request: PlaceRequest) -> list[Contender]:
    """The loops in place, the Place page's plan, and the saved plans."""
    plans = loops_in_place(project)
    try:
        if not budget.is_wanted(request) and (placement := placed(request)):
            plans.append(
                SensorList(CURRENT, placement.plan.sensors, typed=placement.assessment.installations)
            )
    except LoopwiseError as error:
        st.warning(markdown_text(f"The Place page has no plan to compare. {error}"))
    taken = {plan.name for plan in plans}
    for saved in project.plans:
        if gone := [cell for cell in saved.sensors if cell not in project.network.index]:
            lost = counted(len(gone), "sensor")
            st.caption(
                markdown_text(f"“{saved.name}” is left out: it has {lost} on cells not in this network.")
            )
        else:
            name = f"{saved.name} (saved)" if saved.name in taken else saved.name
            plans.append(SensorList.of(replace(saved, name=name)))
    contenders = []
    for plan in plans:
        try:
            contenders.append(contender(request, plan))
        except InputError as error:
            st.caption(markdown_text(f"“{plan.name}” is left out. {error}"))
    return contenders


def offer_more(project: Project, contenders: list[Contender]) -> None:
    """Baselines are as large as the plan held up."""
    held_up = _named(contenders, choice().challenger, -1) if contenders else None
    size = len(held_up.assessment.bought) if held_up else 0
    size = size or project.constraints.budget or _BASELINE_SIZE_WITHOUT_A_PLAN
    for name in BASELINES:
        tip = f"A baseline with {counted(size, 'new sensor')}, as under “Plan”."
        if st.button(name, icon=":material/add:", help=tip):
            with errors_shown():
                add(
                    NamedPlan.of(f"{name}, {size}", baseline(current_request(), name, size), "baseline"),
                    role="reference",
                )
                st.rerun()
    with st.popover("Upload a list", icon=":material/upload:"):
        _upload(project)
    with st.popover("Saved plans", icon=":material/bookmark:"):
        _manage(project, held_up)


def choose(contenders: list[Contender]) -> tuple[Contender, Contender]:
    chosen = choice()
    reference = _named(contenders, chosen.reference, 0)
    others = [plan for plan in contenders if plan is not reference] or contenders
    challenger = _named(contenders, chosen.challenger, contenders.index(others[0]))
    labels = {plan.name: plan.label for plan in contenders}

    def select(label: str, role: str, plan: Contender) -> None:
        key = control_key(f"compare:{role}", plan.name)
        st.selectbox(
            label,
            list(labels),
            index=list(labels).index(plan.name),
            format_func=labels.__getitem__,
            key=key,
            on_change=lambda: setattr(chosen, role, st.session_state[key]),
        )

    select("Plan", "challenger", challenger)
    select("Against", "reference", reference)
    chosen.shown = challenger
    # A lone plan is no choice: the next one, perhaps still being made, is to be held up against it.
    if len(contenders) > 1:
        chosen.challenger = challenger.name
    return reference, challenger


def add(plan: NamedPlan, *, role: str = "challenger") -> None:
    """Save a plan without overwriting another, and hold it up in that role."""
    chosen = choice()

    def change(project: Project) -> Project:
        named = plan if plan in project.plans else replace(plan, name=project.unused_name(plan.name))
        setattr(chosen, role, named.name)
        return project.with_plan(named)

    workspace.update(change, label=f"Added the plan '{plan.name}'")


def _named(contenders: list[Contender], name: str, otherwise: int) -> Contender:
    return next((plan for plan in contenders if plan.name == name), contenders[otherwise])


def _upload(project: Project) -> None:
    file = st.file_uploader(
        "Sensor list",
        help="A table with a cell column, or with lat and lon; or one id a line.",
        max_upload_size=MOST_UPLOAD_MB,
    )
    if file is None:
        return
    with errors_shown():
        with uploaded([(file.name, file.getvalue())]) as path:
            listed = read_sensor_list(path, project.network)
        st.caption(markdown_text(" ".join([f"{counted(len(listed.sensors), 'sensor')}.", *listed.notes])))
        if st.session_state.get("compare:uploaded") != file.file_id:
            st.session_state["compare:uploaded"] = file.file_id
            add(contender(current_request(), listed).saved(origin="uploaded"), role="reference")
            st.rerun()


def _manage(project: Project, held_up: Contender | None) -> None:
    if held_up is not None:
        with st.form("compare:save", border=False, clear_on_submit=True):
            name = st.text_input(f"Save “{markdown_text(held_up.name)}” as", max_chars=80).strip()
            if st.form_submit_button("Save") and name:
                add(held_up.saved(name, f"copy of {held_up.name}"))
                st.rerun()
    for position, plan in enumerate(project.plans):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(
                markdown_text(f"{plan.name}: {counted(len(plan.sensors), 'sensor')}"), width="stretch"
            )
            st.button("Delete", key=f"compare:delete:{position}", on_click=_delete, args=(plan.name,))


def _delete(name: str) -> None:
    workspace.update(lambda project: project.without_plan(name), label=f"Deleted the plan '{name}'")
