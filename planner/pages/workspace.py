"""This visitor's study. Pages read its project with `current` and change it with `update`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

import streamlit as st

from planner.pages import visitors
from planner.studies.edit_summary import left_behind
from planner.studies.intake.examples import STATIONS_EXAMPLE, example_project
from planner.studies.project import Project
from planner.studies.storage.drafts import adopt_drafts
from planner.studies.storage.session import Session
from planner.studies.storage.store import Store, data_folder
from planner.studies.study import Choice, Study
from roadnet import LoopwiseError
from roadnet.examples import EXAMPLES

FIRST_EXAMPLE = "rocade-sud"
_SESSION, _EXAMPLE, _ADDRESS = "study:session", "study:example", "study:address"


def current() -> Project:
    """The project of the open study."""
    return study().project


def study() -> Study:
    """The open study, with its title and its history of changes."""
    visit = session()
    with visit.lock:
        return visit.study


def update(
    change: Callable[[Project], Project], *, label: str = "", choices: Mapping[str, Choice] | None = None
) -> None:
    """Change the project and save it. Call it once for a click, since the next click may end the run.

    Parameters
    ----------
    change
        Takes the project and returns the next. It must not call Streamlit.
    label
        What was done, such as "Added 12 counts". With one, the change is a step that Undo takes back.
    choices
        Those that go with the change, by name.
    """

    def whole_change(study: Study) -> Study:
        for name, value in (choices or {}).items():
            study = study.choosing(name, value)
        return study.changed(change(study.project), label)

    update_study(whole_change)


def update_study(change: Callable[[Study], Study]) -> None:
    """As `update`, for a `change` that takes several steps, or that returns a new study to go on with."""
    session().change(change)
    _show_address()


def undo() -> None:
    """For a button's `on_click`. The notices say if it fails, or leaves a later plan on no road."""
    _take_step(Study.undo)


def redo() -> None:
    """As `undo`."""
    _take_step(Study.redo)


def start(work: Project | Study) -> None:
    """Go on with `work` as a new study, and save it. The one that was open stays as it is."""
    update_study(lambda _: work if isinstance(work, Study) else Study(work))


def start_example(name: str, project: Project | None = None) -> None:
    """Show the example called `name`, or the `project` made of it. Nothing is saved until it is changed."""
    example = Study(replace(project or example_project(name), miles=current().miles))
    st.session_state[_EXAMPLE] = {example.id: name}
    session().look_at(example)
    _show_address()


def open_study(study_id: str) -> None:
    """Go on with the saved study whose id is `study_id`."""
    session().open(study_id)
    _show_address()


def is_untouched() -> bool:
    """Whether the visitor is only looking at an example."""
    return session().untouched


def attach() -> None:
    """Run before each page: other tabs may have saved, and a change of page empties the address."""
    if _SESSION not in st.session_state and not st.query_params:
        _recover_address()
    session().catch_up()
    visitors.remember_browser()
    _show_address()


def keep_address() -> None:
    """Run after each page, so that the tab is still on its study if the server is restarted."""
    st.session_state[_ADDRESS] = urlencode(_address() or {"example": FIRST_EXAMPLE})
    _hold_address()
    # A tab with a timer runs again as soon as it reconnects. Any other waits for a click, which is then lost,
    # since the new server has not drawn the control.
    st.fragment(lambda: None, run_every=86_400)()


def session() -> Session:
    """This tab's hold on the store. A new tab starts where its address says."""
    if _SESSION not in st.session_state:
        st.session_state[_SESSION] = _arrive()
    visit: Session = st.session_state[_SESSION]
    return visit


def _take_step(step: Callable[[Study], Study]) -> None:
    visit, before = session(), current()
    try:
        update_study(step)
    except LoopwiseError as error:
        visit.notice = str(error)
    else:
        visit.notice = visit.notice or left_behind(before, current())


def _hold_address() -> str:
    """A change of page empties the address, but still sends the server what this unseen control holds."""
    with st.container(key="address"):
        st.html("<style>:has(> .st-key-address) {display: none}</style>")
        return st.text_input("Address", key=_ADDRESS)


def _recover_address() -> None:
    st.query_params.update(parse_qsl(_hold_address()))
    session()
    st.rerun()


def _arrive() -> Session:
    address, personal = st.query_params, visitors.is_on_own_machine()
    chosen = address["example"] if address.get("example") in (*EXAMPLES, STATIONS_EXAMPLE) else None
    example = Study(example_project(chosen or FIRST_EXAMPLE))
    visit = Session(_store(data_folder()), example, visitors.owner(), personal=personal)
    if chosen:
        st.session_state[_EXAMPLE] = {example.id: chosen}
    try:
        if personal:
            _adopt_drafts(data_folder())
        if wanted := address.get("study") or address.get("draft"):
            visit.open(wanted)
        elif personal and not chosen and (earlier := visit.listed(this_browser=True)):
            visit.open(earlier[0].id)
    except LoopwiseError as error:
        visit.notice = f"Your study could not be opened, and was left untouched. {error}"
    return visit


@st.cache_resource(show_spinner=False)
def _store(folder: Path) -> Store:
    return Store(folder)


@st.cache_resource(show_spinner="Bringing in your drafts…")
def _adopt_drafts(folder: Path) -> None:
    adopt_drafts(_store(folder))


def _address() -> dict[str, str]:
    """What names the open study in the browser's address. The first example needs nothing."""
    study_id, examples = study().id, st.session_state.get(_EXAMPLE, {})
    if not is_untouched():
        return {"study": study_id}
    return {"example": examples[study_id]} if study_id in examples else {}


def _show_address() -> None:
    wanted = _address()
    for name in ("study", "example", "draft"):
        if name not in wanted and name in st.query_params:
            del st.query_params[name]
        elif name in wanted and wanted[name] != st.query_params.get(name):
            st.query_params[name] = wanted[name]
