"""What the planner picks on a page, be it on the map, in a table or by search."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Generic, TypeVar

import pandas as pd
import streamlit as st

from planner.pages import workspace
from planner.views.file_formats import filled_columns
from planner.views.maps import MapEvent, inbox
from planner.views.streets import streets
from roadnet import LoopwiseError

SiteId = TypeVar("SiteId")


class PageSelection(Generic[SiteId]):
    """The site and the road that are selected on one `page`. Each visitor has their own, for each study."""

    def __init__(self, page: str) -> None:
        self._page = page

    def select(
        self, *, site: SiteId | None = None, cell: str | None = None, focus: tuple[str, ...] = ()
    ) -> None:
        """Let go of all but this `site` and this road's `cell`. The map flies to the cells in `focus`."""
        st.session_state[self._key] = {"site": site, "cell": cell, "focus": focus}

    def fly_to(self, cells: tuple[str, ...]) -> None:
        """Select the first of some `cells` that may be out of sight, and bring them all into view."""
        self.select(cell=next(iter(cells), None), focus=cells)

    def street_search(self) -> dict[str, Callable[[], None]]:
        """For `Frame.show_search`: each street's name, and what goes there."""
        return {
            name: partial(self.fly_to, cells) for name, cells in streets(workspace.current().network).items()
        }

    @property
    def site(self) -> SiteId | None:
        return self._state.get("site")

    @property
    def cell(self) -> str | None:
        """None once the road has left the study."""
        cell = self._state.get("cell")
        return cell if cell in workspace.current().network.index else None

    @property
    def focus(self) -> tuple[str, ...]:
        return tuple(self._state.get("focus", ()))

    @property
    def highlight(self) -> tuple[str, ...]:
        """The cells that the map gives a halo."""
        return self.focus or ((self.cell,) if self.cell else ())

    @property
    def _key(self) -> str:
        return f"{self._page}:selected:{workspace.study().id}"

    @property
    def _state(self) -> dict[str, Any]:
        return dict(st.session_state.get(self._key, {}))


def handle_map_events(key: str, handle: Callable[[MapEvent], None]) -> list[LoopwiseError]:
    """Let `handle` act on each thing that was done on the map with this `key`. Returns what it refused.

    Call it before anything reads the project.
    """
    refusals = []
    for event in inbox(key).one_by_one():
        try:
            handle(event)
        except LoopwiseError as error:
            refusals.append(error)
    return refusals


def show_selectable(
    table: pd.DataFrame,
    *,
    key: str,
    selected: list[int],
    select: Callable[[int | None], None],
    columns: Mapping[str, Any],
) -> None:
    """Draw a table, less its empty columns, whose rows and the map's sites select each other.

    Parameters
    ----------
    table, key, columns
        As `st.dataframe` takes its data, key and `column_config`.
    selected
        The position of the row to tick, if there is one.
    select
        Is handed the position of the row that the planner ticks, or None.
    """

    def ticked() -> list[int]:
        return list(st.session_state.get(key, {}).get("selection", {}).get("rows", []))

    def hand_over() -> None:
        # A tick that this table was drawn with can come back as a change, after its row has gone.
        if (rows := ticked()) != selected:
            select(rows[0] if rows else None)

    if ticked() != selected:
        st.session_state[key] = {"selection": {"rows": selected}}
    st.dataframe(
        filled_columns(table),
        column_config=columns,
        hide_index=True,
        placeholder="",
        key=key,
        on_select=hand_over,
        selection_mode="single-row",
    )
