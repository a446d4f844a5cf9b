"""The plans on the page: which there are, how to add or drop one, and which two are held up."""

from dataclasses import replace

import streamlit as st

from planner.pages import workspace
from planner.pages.current_plan import needs_budget, placed
from planner.pages.messages import errors_shown
from planner.pages.uploads import ask_for_files
from planner.pages.widgets import chosen, kept, pressed
from planner.studies.project import NamedPlan, Project
from planner.studies.sensor_lists import SensorList, loops_in_place, read_sensor_list
from planner.tasks.compare import CompareRequest
from planner.tasks.days import Day
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import BASELINES, baseline_for
from planner.views.text import markdown_text
from roadnet import InputError, LoopwiseError
from roadnet.errors import Caution, counted, name_some

CURRENT, STATIONS = "Current plan", "All stations"
CHALLENGER, REFERENCE, _UPLOADED = "compare:challenger", "compare:reference", "compare:uploaded"


def gather(project: Project, request: PlaceRequest, day: Day | None) -> tuple[CompareRequest, list[Ledger]]:
    """A request for the loops in place, the Place page's plan and the saved plans; and their ledgers."""
    asked = CompareRequest(request, (), day=day, replay=project.settings.replay)
    plans = [SensorList(STATIONS, asked.stations)] * bool(asked.stations) + loops_in_place(project)
    try:
        if not needs_budget(request) and (placement := placed(request)):
            plans.append(SensorList.of(placement.saved(CURRENT)))
    except LoopwiseError as error:
        st.warning(markdown_text(f"The Place page has no plan to compare. {error}"))
    taken = {plan.name for plan in plans}
    for saved in project.plans:
        name = f"{saved.name} (saved)" if saved.name in taken else saved.name
        plans.append(_on_these_roads(replace(saved, name=name), project))
    asked, contenders = replace(asked, plans=tuple(plans)), []
    for plan in plans:
        try:
            contenders.append(asked.ledger(plan))
        except InputError as error:
            st.caption(markdown_text(f"“{plan.name}” is left out. {error}"))
    return asked, contenders


def _on_these_roads(plan: NamedPlan, project: Project) -> SensorList:
    if not (gone := set(plan.sensors).difference(project.network.index)):
        return SensorList.of(plan)
    left = replace(
        plan,
        sensors=tuple(cell for cell in plan.sensors if cell not in gone),
        installations=tuple(one for one in plan.installations if gone.isdisjoint(one.cells)),
        visits=tuple(visit for visit in plan.visits if visit[0] not in gone),
    )
    note = f"“{plan.name}” is scored without {name_some(sorted(gone))}, which this network no longer has."
    return replace(SensorList.of(left), notes=(Caution(note),))


def offer_more(asked: CompareRequest, held_up: Ledger | None) -> None:
    """Baselines get the money and the rules of the plan that is `held_up`."""
    st.caption("Another plan to compare")
    tip = "A rule of thumb, with the same money or number of sensors as under “Plan”."
    with st.container(horizontal=True, gap="xsmall"):
        rules = [rule for rule in BASELINES if pressed(rule, icon=":material/add:", help=tip)]
        with st.popover("Upload a list", icon=":material/upload:"):
            _upload(asked, held_up)
        with st.popover("Saved plans", icon=":material/bookmark:"):
            _manage(workspace.current(), held_up)
    for rule in rules:
        with errors_shown():
            add(baseline_for(held_up or asked.placing, rule).saved(origin="baseline"), against=held_up)
            st.rerun()


def pick_two(contenders: list[Ledger]) -> tuple[Ledger, Ledger]:
    """Ask for the reference and the challenger. By default they are the first two plans."""
    plans = {plan.name: plan for plan in contenders}
    against = chosen(REFERENCE, contenders[0].name, among=plans)
    usual = next((name for name in plans if name != against), against)
    options = {"options": list(plans), "format_func": lambda name: plans[name].label}
    challenger = kept(st.selectbox, "Plan", CHALLENGER, usual, **options)
    return plans[kept(st.selectbox, "Against", REFERENCE, against, **options)], plans[challenger]


def add(plan: NamedPlan, *, against: Ledger | None = None) -> None:
    """Save a plan without overwriting another, and hold it up; or hold the plan `against` up against it."""
    project = workspace.current()
    named = plan if plan in project.plans else replace(plan, name=project.unused_name(plan.name))
    held_up = {CHALLENGER: against.name, REFERENCE: named.name} if against else {CHALLENGER: named.name}
    workspace.update(lambda project: project.with_plan(named), choices=held_up)


def _upload(asked: CompareRequest, held_up: Ledger | None) -> None:
    file = ask_for_files("Sensor list", "A table with a cell column, or with lat and lon; or one id a line.")
    if not file:
        st.session_state.pop(_UPLOADED, None)
        return
    with errors_shown():
        with file.laid_out() as path:
            listed = read_sensor_list(path, asked.placing.network)
        st.caption(markdown_text(" ".join([f"{counted(len(listed.sensors), 'sensor')}.", *listed.notes])))
        if st.session_state.get(_UPLOADED) != file.digest:
            st.session_state[_UPLOADED] = file.digest
            # Against what is installed, a list is a proposal. Against a proposal, it is the yardstick.
            proposal = held_up if held_up and (held_up.bought or held_up.retired) else None
            add(asked.ledger(listed).saved(origin="uploaded"), against=proposal)
            st.rerun()


def _manage(project: Project, held_up: Ledger | None) -> None:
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
