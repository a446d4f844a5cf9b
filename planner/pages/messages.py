"""Errors and notes. What changes the answer comes first, with a way to act on it; the rest folds away."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from dataclasses import dataclass

import streamlit as st

from planner.pages import navigation
from planner.views.text import markdown_text
from roadnet import LoopwiseError, Network, require_sound
from roadnet.errors import Caution, by_weight, counted


def show_error(error: LoopwiseError | str) -> None:
    st.error(markdown_text(error), icon=":material/error:")


@contextmanager
def errors_shown() -> Iterator[None]:
    """Turn a `LoopwiseError` in the block into a message, and go on with the page."""
    try:
        yield
    except LoopwiseError as error:
        show_error(error)


def offer_repair(network: Network) -> bool:
    """If the network has faults, say so and point to where they are mended. Returns whether it has."""
    try:
        require_sound(network)
    except LoopwiseError as error:
        show_error(error)
        st.page_link(navigation.page("network"), label="See and repair the faults on the Network page")
        return True
    return False


def show_notes(notes: Iterable[str]) -> None:
    """List sentences in small print, literally and without repeats, the cautions first."""
    cautions, others = by_weight(notes)
    lines = [f"- :material/warning: {markdown_text(note)}" for note in cautions]
    if lines := lines + [f"- {markdown_text(note)}" for note in others]:
        st.caption("\n".join(lines))


@dataclass(frozen=True)
class Remedy:
    """A button's `label`, and what a click on it does."""

    label: str
    apply: Callable[[], object]


def show_by_weight(
    notes: Iterable[str],
    *,
    key: str = "notes",
    locate: Callable[[Caution], None] | None = None,
    remedies: Mapping[str, Remedy] | None = None,
) -> None:
    """Draw one line: the first caution with its button, and a menu that holds all else.

    Parameters
    ----------
    notes
        The gravest first.
    key
        Tells these notes from others on the page.
    locate
        Shows a caution's cells or sites on the page's map.
    remedies
        By the setting that a caution names, such as "fields" or "method=robust".
    """
    cautions, others = by_weight(notes)
    if not (cautions or others):
        return
    menu = f"{key}:menu"

    def apply(remedy: Remedy) -> None:
        st.session_state[menu] = False  # Open, it would cover the map.
        remedy.apply()

    def show(caution: Caution, number: int) -> None:
        st.markdown(f":orange[:material/warning:] {markdown_text(caution)}", width="stretch")
        named = (name for setting in caution.settings for name in (setting, setting.partition("=")[0]))
        offers = [remedies[name] for name in dict.fromkeys(named) if remedies and name in remedies]
        if locate and (caution.cells or caution.sites):
            offers.append(Remedy("Show on the map", lambda: locate(caution)))
        for offer in offers:
            st.button(offer.label, key=f"{key}:{number}:{offer.label}", on_click=apply, args=(offer,))

    kind = "caution" if cautions else "remarks"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key=f"{kind}-{key}"):
        if cautions:
            show(cautions[0], 0)
        hidden: dict[str, Sized] = {"more warning": cautions[1:], "note": others}
        if label := ", ".join(counted(len(folded), noun) for noun, folded in hidden.items() if folded):
            with st.popover(label, type="tertiary", key=menu, on_change="rerun"):
                for number, caution in enumerate(cautions[1:], start=1):
                    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                        show(caution, number)
                show_notes(others)
