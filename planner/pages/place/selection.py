"""The site or road that the planner has picked, on the map, in the table or by search."""

from dataclasses import dataclass

import streamlit as st

from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import Site
from roadnet import Network

_KEY = "place:selected"


@dataclass(frozen=True)
class _Picked:
    """A site goes by its cells, so it stays picked in any plan that has it. The map flies to the `focus`."""

    site: tuple[str, ...] = ()
    cell: str | None = None
    focus: tuple[str, ...] = ()


def select_site(ledger: Ledger | None, number: int | None, *, fly: bool = False) -> None:
    cells = next((site.cells for site in sites_of(ledger) if site.number == number), ())
    st.session_state[_KEY] = _Picked(site=cells, focus=cells if fly else ())


def select_road(cell: str | None = None) -> None:
    st.session_state[_KEY] = _Picked(cell=cell)


def seek_roads(cells: tuple[str, ...]) -> None:
    st.session_state[_KEY] = _Picked(cell=next(iter(cells), None), focus=cells)


def sites_of(ledger: Ledger | None) -> tuple[Site, ...]:
    return ledger.all_sites if ledger else ()


def site(ledger: Ledger | None) -> Site | None:
    cells = _picked().site
    return next((site for site in sites_of(ledger) if site.cells == cells), None) if cells else None


def site_number(ledger: Ledger | None) -> int | None:
    return picked.number if (picked := site(ledger)) else None


def road(network: Network) -> str | None:
    return cell if (cell := _picked().cell) in network.index else None


def focus() -> tuple[str, ...]:
    return _picked().focus


def _picked() -> _Picked:
    picked: _Picked = st.session_state.get(_KEY, _Picked())
    return picked
