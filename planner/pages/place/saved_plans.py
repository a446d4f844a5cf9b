"""Save the plan on screen under a name, and ask before replacing another."""

from dataclasses import replace

import streamlit as st

from planner.pages import workspace
from planner.pages.messages import errors_shown
from planner.studies.project import NamedPlan
from planner.tasks.ledger import Ledger
from planner.tasks.verdict import verdict
from planner.views.text import markdown_text
from roadnet.errors import counted

_NAME, _WAITING, _SAVED = "place:plan-name", "place:plan-waiting", "place:plan-saved"


def suggested_name(ledger: Ledger) -> str:
    return f"{ledger.request.method.title}, {counted(len(ledger.installations), 'sensor')}"


def show_save(ledger: Ledger) -> None:
    with st.popover("Save plan", icon=":material/bookmark_add:"), st.form("place:save", border=False):
        about = "Saved plans are on the Compare and Replay pages."
        st.text_input("Name", max_chars=80, placeholder=suggested_name(ledger), help=about, key=_NAME)
        # The callback holds the plan that was drawn. By the next run another tab may have changed it.
        st.form_submit_button("Save", type="primary", on_click=_submit, args=(ledger,))
    if name := st.session_state.pop(_SAVED, None):
        st.toast(f"Saved as “{markdown_text(name)}”.")
    if waiting := st.session_state.get(_WAITING):
        _ask(waiting)


def _submit(ledger: Ledger) -> None:
    name = " ".join(st.session_state[_NAME].split()) or suggested_name(ledger)
    plan = ledger.saved(name, f"{ledger.request.method.title}. {verdict(ledger)}".strip())
    workspace.session().catch_up()
    if any(saved.name == name and saved != plan for saved in workspace.current().plans):
        st.session_state[_WAITING] = plan
    else:
        _save(plan)


def _forget() -> None:
    st.session_state.pop(_WAITING, None)


@st.dialog("That name is taken", on_dismiss=_forget)
def _ask(plan: NamedPlan) -> None:
    other = replace(plan, name=workspace.current().unused_name(plan.name))
    st.markdown(f"This study has a plan called “{markdown_text(plan.name)}” already.")
    with st.container(horizontal=True):
        about = f"Save this one as “{markdown_text(other.name)}”."
        st.button("Keep both", type="primary", help=about, on_click=_save, args=(other,))
        st.button("Replace it", on_click=_save, args=(plan, f"Replaced the plan '{plan.name}'"))
        st.button("Cancel", on_click=_forget)
    if _WAITING not in st.session_state:
        st.rerun()


def _save(plan: NamedPlan, label: str = "") -> None:
    """Undo takes back a replacement, which has a `label`, and leaves a new plan alone."""
    _forget()
    with errors_shown():
        workspace.update(lambda project: project.with_plan(plan), label=label)
        st.session_state[_SAVED] = plan.name
