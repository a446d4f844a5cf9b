"""The ways to keep the plan on screen: under a name in the study, or as files."""

import hashlib
import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import streamlit as st

from planner.pages import workspace
from planner.pages.frame import Download, show_downloads, study_stem
from planner.pages.messages import errors_shown
from planner.studies.project import NamedPlan
from planner.studies.storage.project_file import SUFFIX, project_json
from planner.tasks.ledger import Ledger
from planner.tasks.plan_quality import verdict
from planner.views.exports.plan_files import PLAN_FORMATS
from planner.views.report.crew_list import crew_list
from planner.views.text import file_stem, markdown_text
from planner.views.units import Units
from roadnet.errors import counted

_NAME, _WAITING, _SAVED = "place:plan-name", "place:plan-waiting", "place:plan-saved"


def show_buttons(ledger: Ledger) -> None:
    show_downloads(_downloads(ledger))
    with st.popover("Save plan", icon=":material/bookmark_add:"), st.form("place:save", border=False):
        about = "Saved plans are on the Compare and Replay pages."
        st.text_input("Name", max_chars=80, placeholder=_suggested_name(ledger), help=about, key=_NAME)
        # The callback holds the plan that was drawn. By the next run another tab may have changed it.
        st.form_submit_button("Save", type="primary", on_click=_submit, args=(ledger,))
    if name := st.session_state.pop(_SAVED, None):
        st.toast(f"Saved as “{markdown_text(name)}”.")
    if waiting := st.session_state.get(_WAITING):
        _ask(waiting)


def _suggested_name(ledger: Ledger) -> str:
    return f"{ledger.request.method.title}, {counted(len(ledger.installations), 'sensor')}"


def _submit(ledger: Ledger) -> None:
    name = " ".join(st.session_state[_NAME].split()) or _suggested_name(ledger)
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


def _downloads(ledger: Ledger) -> Iterator[Download]:
    project, ending = workspace.current(), _file_ending(ledger)
    command = shlex.join(["loopwise", "place", study_stem() + SUFFIX, "--out", "report.html"])
    titled, units = replace(ledger, name=workspace.study().title, command=command), Units(project.miles)
    for it in PLAN_FORMATS.offered(project.network, dated=bool(ledger.dated_counts)):
        yield Download(it.title, it.purpose, ending + it.ending, partial(it.write, titled, units), it.mime)
    if ledger.dated_counts:
        weeks = partial(crew_list, titled, units)
        yield Download("Crew's list", "each week's counts, with a map", f"{ending}-crew.html", weeks)
    yield Download("Project", "all that the plan was made from", SUFFIX, partial(project_json, project))


def _file_ending(ledger: Ledger) -> str:
    """The name that the plan is saved under; else what it is, with a mark that tells it from its like."""
    for plan in reversed(workspace.current().plans):
        if plan.installations == ledger.installations:
            return f"-{file_stem(plan.name)}"
    mark = hashlib.sha256(repr((ledger.installations, ledger.phases)).encode()).hexdigest()[:4]
    return f"-{file_stem(_suggested_name(ledger))}-{mark}"
