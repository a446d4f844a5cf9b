"""The site or road that the planner has picked, on the map, in the table or by search."""

from dataclasses import dataclass

import streamlit as st

from planner.tasks.place import Placement
from roadnet import Network

_KEY = "place:selected"


@dataclass(frozen=True)
class _Picked:
    """A site's number means something only in its own plan. A road stays picked when the plan changes."""

    placement: Placement | None = None
    site: int | None = None
    cell: str | None = None


def select_site(placement: Placement | None, number: int | None) -> None:
    st.session_state[_KEY] = _Picked(placement, site=number)


def select_road(cell: str | None = None) -> None:
    st.session_state[_KEY] = _Picked(cell=cell)


def site_number(placement: Placement | None) -> int | None:
    picked: _Picked = st.session_state.get(_KEY, _Picked())
    return picked.site if picked.placement is placement else None


def road(network: Network) -> str | None:
    picked: _Picked = st.session_state.get(_KEY, _Picked())
    return picked.cell if picked.cell in network.index else None
