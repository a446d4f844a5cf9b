"""The formats of agencies and of their software, where the headings alone do not say how to read a table.

To add one, write a module here that lists its `AgencyFormat` in `FORMATS`, and name the module in `MODULES`.
"""

from collections.abc import Collection
from functools import lru_cache
from importlib import import_module

from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.tables import Table

# Of several formats that fit a table, the first is taken.
MODULES = (
    "scats",
    "matsim",
    "sumo",
    "inrix",
    "tmas",
    "north_america",
    "europe",
    "pems",
    "portal",
)
ESTIMATES = AgencyFormat(
    name="Loopwise's own estimates",
    purpose="estimates",
    marks="time cell source|density_low",
    applies=lambda head, _: "density_low" in head or bool((head.text("source") == "estimated").any()),
)
# A line between named nodes is one direction.
LINKS = AgencyFormat(name="links between nodes", marks="from_node to_node", one_way=True)
ANY_TABLE = AgencyFormat(purpose="")


def known_formats() -> tuple[AgencyFormat, ...]:
    """In the order in which they are tried."""
    agencies = (it for name in MODULES for it in import_module(f"{__name__}.{name}").FORMATS)
    return (ESTIMATES, *agencies, LINKS)


def format_of(head: Table, cells: Collection[str]) -> AgencyFormat:
    """The first format that a table's headings and first rows fit. `cells` are a network's ids."""
    fitting = _fitting(known_formats(), head.headings)
    return next((it for it in fitting if not it.applies or it.applies(head, cells)), ANY_TABLE)


@lru_cache(maxsize=64)
def _fitting(formats: tuple[AgencyFormat, ...], headings: tuple[str, ...]) -> list[AgencyFormat]:
    return [it for it in formats if it.fits(headings)]
