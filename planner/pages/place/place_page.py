"""The Place page, in the frame."""

from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.current_plan import current_request, needs_budget, placed, use_method
from planner.pages.frame import Frame, open_tab
from planner.pages.jobs import drop_running_jobs
from planner.pages.messages import Remedy, errors_shown, offer_repair, show_by_weight, show_error
from planner.pages.place import headline, method_advice, plan_map, plan_tabs
from planner.pages.place.budget import ask_for_budget
from planner.pages.place.controls import show_controls
from planner.pages.place.count_calendar import show_calendar_form
from planner.pages.place.save_and_download import show_buttons
from planner.pages.place.site_panel import selection, show_selection
from planner.studies.methods import PLACEMENT_METHODS
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.views.text import markdown_text
from roadnet import LoopwiseError

_PROBLEM, _DRAWER = "place:problem", "place:details"
_REMEDIES = {
    "catalogue": Remedy("Enter your prices", partial(open_tab, _DRAWER, plan_tabs.TYPES)),
    "yearly_budgets": Remedy("See the years", partial(open_tab, _DRAWER, plan_tabs.YEARS)),
    **{
        f"method={name}": Remedy(f"Switch to {method.title}", partial(use_method, name))
        for name, method in PLACEMENT_METHODS.items()
    },
}


def show() -> None:
    refusals = plan_map.apply_events()
    project, request, frame = workspace.current(), current_request(), Frame()
    with frame.status:
        ledger, final = _solve(request)
        for refusal in refusals:
            show_error(refusal)
    informed = None
    with frame.selection, errors_shown():
        informed = show_selection(project, ledger)
    with frame.picture:
        plan_map.show_plan_map(project, ledger, informed)
    frame.show_search("Find a street or site", "place:search", plan_map.finds(ledger))
    with frame.panel:
        figures = st.container(key="plan-figures")
        show_controls(project, request)
        if ledger is None and request.settings.calendar and request.has_short_counts:
            # The calendar may be why there is no plan, and its tab needs one.
            show_calendar_form(request)
    if ledger is None:
        return
    frame.show_headline(markdown_text(headline.answer(ledger)))
    with figures:
        headline.show_figures(ledger, final=final)
        proof = st.container()
    if not final:
        return
    with frame.buttons:
        show_buttons(ledger)
    with frame.notes:
        notes = headline.notes(ledger)
        show_by_weight(notes, locate=lambda caution: selection.fly_to(caution.cells), remedies=_REMEDIES)
    frame.show_drawer(_DRAWER, plan_tabs.sections(ledger))
    with proof:
        headline.show_verdict(ledger)
    with frame.notes, errors_shown():
        method_advice.offer_if_underspent(ledger)
        method_advice.offer_if_fragile(ledger)


def _solve(request: PlaceRequest) -> tuple[Ledger | None, bool]:
    """The plan to show, and whether it is the final one."""
    if st.session_state.setdefault(_PROBLEM, request) != request:
        st.session_state[_PROBLEM] = request
        drop_running_jobs()
    if needs_budget(request):
        ask_for_budget(request)
        return None, False
    early: list[Ledger] = []
    try:
        ledger = placed(request, on_early=early.append)
    except LoopwiseError as error:
        if request.method.daily or not offer_repair(request.network):
            method_advice.explain_refusal(request, error)
        method_advice.offer_if_in_pieces(request)
        return None, False
    return ledger or next(iter(early), None), ledger is not None
