"""Where a drawn road crosses another, ask whether they meet at a junction or pass by a bridge."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st

from planner.pages.network.actions import current_editor, edit_button, on_network
from planner.views.text import markdown_text
from roadnet.editing import Crossing, join_crossings
from roadnet.errors import counted

_MOST_LISTED = 8


def ask_about_crossings(crossings: Sequence[Crossing]) -> None:
    """They are numbered as on the map."""
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            f":orange[:material/warning:] **What you drew crosses {counted(len(crossings), 'road')}.** "
            "At a junction traffic can turn. At a bridge it cannot, and that is how they stand now."
        )
        if len(crossings) > 1:
            _offer("All", crossings, "Junctions", "Bridges")
        for number, crossing in enumerate(crossings[:_MOST_LISTED], start=1):
            _offer(f"{number}. {crossing.other_name or crossing.other}", [crossing], "Junction", "Bridge")


def offer_to_join(label: str, crossings: Sequence[Crossing], **options: Any) -> None:
    """A button that makes junctions of the `crossings`."""
    join = on_network(partial(join_crossings, crossings=crossings))
    edit_button(label, f"Made {counted(len(crossings), 'junction')}", join, **options)


def _offer(title: str, crossings: Sequence[Crossing], junction: str, bridge: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(markdown_text(title), width="stretch")
        offer_to_join(junction, crossings, key=f"network:junction:{title}")
        st.button(bridge, key=f"network:bridge:{title}", on_click=current_editor().bridge, args=(crossings,))
