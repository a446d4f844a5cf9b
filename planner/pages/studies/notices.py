"""What every page says above itself: work that is not saved, a clash with another tab, a way back."""

from contextlib import suppress

import streamlit as st

from planner.pages import workspace
from planner.pages.studies.studies_page import ago, show_download
from planner.studies.storage.session import Session
from planner.views.text import markdown_text
from roadnet import LoopwiseError

_DAMAGE_SEEN = "study:damage-seen"


def show_notices(*, offer_last: bool = True) -> None:
    """Draw them, if there are any. With `offer_last`, an untouched example offers the study used last."""
    session = workspace.session()
    if session.unsaved:
        st.error(
            f"**Your latest work is not saved.** {markdown_text(session.trouble)} Until then, closing or "
            "refreshing this tab would lose it, so download it.",
            icon=":material/sync_problem:",
        )
        for study in list(session.unsaved.values()):
            label = f"Download {markdown_text(study.title)}"
            show_download(label, study.id, study.title, key=f"unsaved:{study.id}", type="primary")
    damage = session.store.damage_report
    if damage and damage != st.session_state.get(_DAMAGE_SEEN):
        st.session_state[_DAMAGE_SEEN], session.notice = damage, f"{session.notice} {damage}".strip()
    if session.notice:
        st.warning(markdown_text(session.notice), icon=":material/info:")
        with st.container(horizontal=True):
            st.button("Go on here", on_click=session.dismiss)
            if session.left:
                st.button("Open the other version", on_click=_open, args=(session, session.left))
    elif offer_last and session.untouched:
        _offer_last(session)


def _offer_last(session: Session) -> None:
    with suppress(LoopwiseError):
        for last in session.listed()[:1]:
            title = markdown_text(last.title.strip())
            st.button(
                f"This is an example. Go back to **{title}**, used {ago(last.used_at)}.",
                icon=":material/history:",
                type="tertiary",
                on_click=_open,
                args=(session, last.id),
            )


def _open(session: Session, study_id: str) -> None:
    try:
        workspace.open_study(study_id)
    except LoopwiseError as error:
        session.notice, session.left = str(error), ""
