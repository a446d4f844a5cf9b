"""The frame that every working page is drawn in, and its Download menu. style.css fits it to the window."""

import mimetypes
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from planner.pages import workspace
from planner.pages.messages import errors_shown
from planner.views.text import file_stem, markdown_text

Sections = Mapping[str, Callable[[], object]]


class Frame:
    """A page's slots. Each keeps its place whether it is filled or not: a map that moved would load again.

    Attributes
    ----------
    tools, buttons
        Beside the study's name: search and the choice of picture, then Download.
    status, notes
        Under the headline: progress or a refusal, and the notes by weight.
    picture
        The map or the main chart, which takes all the room that is left.
    selection, panel
        The side panel: what was clicked on the map, above the page's controls.
    """

    def __init__(self, title: str = "", *, labels: Sequence[str] = ()) -> None:
        with st.container(key="stage", gap="xxsmall"):
            with st.container(key="top", gap="xxsmall"):
                with st.container(key="heading", horizontal=True, vertical_alignment="center", gap="xsmall"):
                    _show_title(title, labels)
                    self.tools, self.buttons = (
                        st.container(key=part, horizontal=True, width="content", gap="xsmall")
                        for part in ("page-tools", "page-buttons")
                    )
                self._headline, self.status, self.notes = (
                    st.container(key=part, gap="xxsmall") for part in ("headline", "status", "notes")
                )
            self.picture = st.container(key="picture", gap=None)
            self._drawer = st.container(key="drawer")
        self.selection = st.container(key="selection", gap="xsmall")
        self.panel = st.container(key="panel", gap="xsmall")

    def show_headline(self, markdown: str) -> None:
        """The page's answer, in a sentence."""
        self._headline.markdown(markdown)

    def show_search(self, label: str, key: str, finds: Mapping[str, Callable[[], object]]) -> None:
        """A box that selects what it `finds`, which needs no mouse."""

        def pick() -> None:
            # Emptied, so that it never names an older selection, and can find the same thing again.
            select, st.session_state[key] = finds.get(st.session_state[key]), None
            if select:
                select()

        if finds:
            self.tools.selectbox(
                label,
                list(finds),
                index=None,
                key=key,
                on_change=pick,
                placeholder=label,
                label_visibility="collapsed",
                width=230,
            )

    def show_drawer(self, key: str, sections: Sections, *, pictures: Sequence[str] = ("Map",)) -> None:
        """Tabs under the picture. Those of the `pictures` leave it all the room; the `sections` take some."""
        titles = [*pictures, *sections]
        if st.session_state.get(key) not in titles:
            last = current_tab(key)
            open_tab(key, last if last in titles else titles[0])
        st.session_state[f"{key}:last"] = st.session_state[key]
        for title, tab in zip(titles, self._drawer.tabs(titles, key=key, on_change="rerun"), strict=True):
            if tab.open and title in sections:
                with tab, st.container(key="section", gap="xsmall"), errors_shown():
                    sections[title]()


def show_selected(title: str, close: Callable[[], None], *, key: str = "selected") -> None:
    """The heading of what is selected, with a button that lets it go."""
    with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
        st.markdown(f"**{markdown_text(title)}**", width="stretch")
        st.button("Close", key=f"close:{key}", icon=":material/close:", type="tertiary", on_click=close)


def current_tab(key: str) -> str:
    """A drawer's open tab. Streamlit itself forgets it while a progress bar takes the place of the tabs."""
    return str(st.session_state.get(key) or st.session_state.get(f"{key}:last", ""))


def open_tab(key: str, title: str) -> None:
    """Call it before the drawer is drawn."""
    st.session_state[key] = st.session_state[f"{key}:last"] = title


@dataclass(frozen=True)
class Download:
    """One file on offer.

    Attributes
    ----------
    title, purpose
        Such as "CSV", and "every road's volume".
    ending
        What follows the study's name in the file's, such as "-volumes.csv".
    write
        Makes the file, once it is asked for. It runs in another thread, so it must not call Streamlit.
    """

    title: str
    purpose: str
    ending: str
    write: Callable[[], str | bytes]
    mime: str | None = None
    disabled: bool = False


def study_stem() -> str:
    """How the name of each of the open study's downloads begins."""
    return file_stem(workspace.study().title)


def show_downloads(downloads: Iterable[Download]) -> None:
    """A page's one menu of `downloads`."""
    with st.popover("Download", icon=":material/download:", type="primary", key="downloads"):
        for file in downloads:
            name = study_stem() + file.ending
            st.download_button(
                f"**{file.title}**: {file.purpose}",
                file.write,
                name,
                file.mime or mimetypes.guess_type(name)[0],
                on_click="ignore",
                type="tertiary",
                disabled=file.disabled,
            )


def apply_style() -> None:
    st.html(Path(__file__).with_name("style.css"))


def _show_title(title: str, labels: Sequence[str]) -> None:
    example = [":blue-badge[Example]"] * (workspace.is_untouched() and not title)
    words = [markdown_text(title or workspace.study().title), *example]
    st.subheader(" ".join([*words, *(f":gray-badge[{label}]" for label in labels)]), anchor=False)
