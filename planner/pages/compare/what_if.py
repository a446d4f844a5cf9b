"""What-ifs by hand: click a road, keep some, keep and add, move some sites, let one fail."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from placement.sites.installations import Installations
from planner.pages import workspace
from planner.pages.compare import plan_list
from planner.pages.jobs import run_job
from planner.pages.messages import show_error
from planner.pages.widgets import kept, pressed
from planner.studies.project import Project
from planner.tasks.compare import CompareRequest
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import best_kept, extended, moved, toggled
from planner.views.maps import inbox, take_clicks
from planner.views.site_labels import site_heading
from roadnet import LoopwiseError
from roadnet.errors import counted

MAP = "compare:map"
_BY_HAND = "edited by hand"
_SHOWN, _VARIATION = "compare:shown", "compare:request"
_MOST_FAILURES_LISTED = 200


@dataclass(frozen=True)
class _Variation:
    name: str
    vary: Callable[..., Installations]
    plan: Ledger
    request: PlaceRequest


def apply_clicks() -> None:
    """A plan made by hand is edited in place. Any other is copied first, so that it stays as it was."""
    plan: Ledger | None = st.session_state.get(_SHOWN)
    if plan is None or not inbox(MAP):
        return
    project = workspace.current()
    by_hand = any((saved.name, saved.origin) == (plan.name, _BY_HAND) for saved in project.plans)
    name = plan.name if by_hand else project.unused_name("What-if")
    for cell in take_clicks(MAP):
        plan = st.session_state[_SHOWN] = plan.edited(toggled(plan.request, plan.installations, cell), name)
        saved = plan.saved(origin=_BY_HAND)
        workspace.update(partial(Project.with_plan, plan=saved), choices={plan_list.CHALLENGER: name})


def controls(asked: CompareRequest, reference: Ledger, challenger: Ledger) -> Ledger | None:
    """Draw the what-ifs. Returns the challenger less a failed site, if one is picked."""
    st.session_state[_SHOWN] = challenger
    short = "CNIR (approximate)" if reference.approximate else reference.name
    request, sensors = reference.request, reference.installations

    def start(name: str, vary: Callable[..., Installations]) -> None:
        st.session_state[_VARIATION] = _Variation(name, vary, reference, asked.placing)

    if (installed := len(reference.kept) + len(reference.retired)) > 1:
        tip = f"Keep the most useful of the {installed:,} sensors installed today, and retire the others."
        if keep := _ask("Sensors to keep", -(-installed // 3), "Keep the best {}".format, tip):
            past = asked.day.history if asked.day and not asked.day.simulated else None
            start(f"Best {keep}", partial(best_kept, request, keep, past=past))
    tip = "Keep the plan under “Against”, and add the sensors that lower the error most."
    if more := _ask("Sensors to add", 4, "Keep those and add {}".format, tip):
        start(f"{short} + {more}", partial(extended, request, sensors, more))
    tip = "Move sites of the plan under “Against” to where they lower the error most."
    if most := _ask("Sites to move", 2, lambda number: f"Move at most {counted(number, 'site')}", tip):
        start(f"{short}, {most} moved", partial(moved, request, sensors, most))
    with st.container():
        _pursue(asked.placing)
    return _failure(challenger)


def _ask(label: str, usual: int, action: Callable[[int], str], tip: str) -> int | None:
    """A button beside its number. Returns the number once the button is pressed."""
    key = f"compare:{label}"
    with st.container(horizontal=True, gap="xsmall", wrap=False):
        button = st.container()
        number = kept(st.number_input, label, key, usual, min_value=1, label_visibility="collapsed", width=70)
    with button:
        return number if pressed(action(number), key=f"{key}:go", help=tip, width="stretch") else None


def _pursue(request: PlaceRequest) -> None:
    asked: _Variation | None = st.session_state.get(_VARIATION)
    if asked is None or asked.request != request:
        return
    try:
        sensors = run_job("Varying the plan", lambda progress: asked.vary(progress=progress), asked)
    except LoopwiseError as error:
        del st.session_state[_VARIATION]
        show_error(error)
        return
    if sensors is not None:
        plan_list.add(asked.plan.edited(sensors, asked.name).saved(origin="what-if"))
        del st.session_state[_VARIATION]
        st.rerun()


def _failure(plan: Ledger) -> Ledger | None:
    worst_first = sorted(plan.sites, key=lambda site: -site.loss)
    sites = {site_heading(site): site for site in worst_first[:_MOST_FAILURES_LISTED]}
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
    left = tuple(one for one in plan.installations if one not in sites[failed].installations)
    return plan.edited(left, f"{plan.label} without site {sites[failed].number}")
