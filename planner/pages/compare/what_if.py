"""What-ifs by hand: click a road, keep and add, move some sites, let one fail."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from placement import Installation
from planner.pages import workspace
from planner.pages.compare import plan_list
from planner.pages.widgets import run_job, show_error
from planner.studies.project import NamedPlan, Project
from planner.studies.sensor_lists import SensorList
from planner.tasks.compare import Contender, contender
from planner.tasks.request import PlaceRequest
from planner.tasks.sites import site_list
from planner.tasks.what_if import extended, moved, toggled
from planner.views.maps.view import inbox
from roadnet import LoopwiseError
from roadnet.errors import counted

MAP = "compare:map"
_BY_HAND = "edited by hand"
_VARIATION = "compare:request"
_MOST_FAILURES_LISTED = 200


@dataclass(frozen=True)
class _Variation:
    name: str
    vary: Callable[..., tuple[Installation, ...]]
    plan: Contender
    amount: int
    request: PlaceRequest


def apply_clicks() -> None:
    """A plan made by hand is edited in place. Any other is copied first, so that it stays as it was."""
    waiting, chosen = inbox(MAP), plan_list.choice()

    if not waiting or (shown := chosen.shown) is None:
        return

    def change(project: Project) -> Project:
        by_hand = (
            plan for plan in project.plans if plan.name == chosen.challenger and plan.origin == _BY_HAND
        )
        plan = next(by_hand, shown.saved(project.unused_name("What-if"), _BY_HAND))
        sensors = SensorList.of(plan).listed
        for cell in waiting.take_clicks():
            sensors = toggled(shown.request, sensors, cell)
            plan = NamedPlan.of(plan.name, sensors, _BY_HAND)
        chosen.challenger = plan.name
        return project.with_plan(plan)

    workspace.update(change)


def controls(request: PlaceRequest, reference: Contender, challenger: Contender) -> Contender | None:
    """Draw the what-ifs. Returns the challenger less a failed site, if one is picked."""
    short = "CNIR (approximate)" if reference.approximate else reference.name
    tip = "Keep the plan under “Against”, and add the sensors that lower the expected error most."
    if more := _ask("Sensors to add", 4, lambda number: f"Keep those and add {number}", tip):
        st.session_state[_VARIATION] = _Variation(f"{short} + {more}", extended, reference, more, request)
    tip = "Move sites of the plan under “Against” to where they lower the expected error most."
    if most := _ask("Sites to move", 2, lambda number: f"Move at most {counted(number, 'site')}", tip):
        st.session_state[_VARIATION] = _Variation(f"{short}, {most} moved", moved, reference, most, request)
    with st.container():
        _pursue(request)
    return _failure(challenger)


def _ask(label: str, usual: int, action: Callable[[int], str], tip: str) -> int | None:
    """A button beside its number. Returns the number once the button is pressed."""
    with st.container(horizontal=True, gap="xsmall", wrap=False):
        button = st.container()
        number = st.number_input(
            label,
            1,
            None,
            usual,
            key=f"compare:{label}",
            persist_state="session",
            label_visibility="collapsed",
            width=70,
        )
    return (
        number
        if button.button(action(number), key=f"compare:{label}:go", help=tip, width="stretch")
        else None
    )


def _pursue(request: PlaceRequest) -> None:
    asked: _Variation | None = st.session_state.get(_VARIATION)
    if asked is None or asked.request != request:
        return
    try:
        sensors = run_job(
            "Varying the plan",
            lambda progress: asked.vary(
                asked.plan.request, asked.plan.assessment.installations, asked.amount, progress=progress
            ),
            asked,
        )
    except LoopwiseError as error:
        del st.session_state[_VARIATION]
        show_error(error)
        return
    if sensors is not None:
        plan_list.add(NamedPlan.of(asked.name, sensors, "what-if"))
        del st.session_state[_VARIATION]
        st.rerun()


def _failure(plan: Contender) -> Contender | None:
    worst_first = sorted(site_list(plan.request, plan.assessment), key=lambda site: -site.loss)
    sites = {f"Site {site.number}: {site.title}": site for site in worst_first[:_MOST_FAILURES_LISTED]}
    failed = st.selectbox(
        "This site fails",
        list(sites),
        index=None,
        placeholder="None",
        key=f"compare:failed:{plan.name}",
        help="The plan's sites, from the one that would be missed most.",
    )
    if failed is None:
        return None
    left = tuple(one for one in plan.assessment.installations if one not in sites[failed].installations)
    name = f"{plan.label} without site {sites[failed].number}"
    return contender(plan.request, SensorList.of(NamedPlan.of(name, left)))
