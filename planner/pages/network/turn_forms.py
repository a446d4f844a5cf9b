"""Edit how traffic splits: at the junction that was clicked in a panel, or at any in a table."""

import re
from collections.abc import Collection, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely
import streamlit as st

from planner.pages.frame import show_selected
from planner.pages.network.actions import current_editor
from planner.pages.network.forms import Form, Subject, Values
from planner.studies.carry_over import with_network
from planner.studies.project import Project
from planner.views.text import markdown_text
from roadnet import Network, turn_table
from roadnet.editing import set_ratios
from roadnet.editing.plane import Plane

_SOURCES: dict[str, tuple[Literal["green", "violet", "blue", "orange"], str]] = {
    "counted": ("green", "From vehicles counted here."),
    "modelled": ("violet", "From a traffic model's flows, not from counts."),
    "entered": ("blue", "Typed in, here or in a file."),
    "assumed": ("orange", "A guess. Enter the real shares if you know them."),
}
_COMPASS = ("north", "north_east", "east", "south_east", "south", "south_west", "west", "north_west")
_BALANCING = "The shares that you leave alone divide the remainder."
MOST_ARMS_SHOWN = 60


def show_junction(network: Network, junction: str) -> None:
    show_selected(f"Junction {junction}", current_editor().deselect)
    approaches = {
        cell: _arms(network, cell) for cell in np.flatnonzero(network.to_nodes == junction).tolist()
    }
    forks = {cell: arms for cell, arms in approaches.items() if len(arms) > 1}
    if not forks:
        st.markdown("Traffic has no choice here. Draw another road from this junction to make a fork.")
        return
    if (arm_count := sum(map(len, forks.values()))) > MOST_ARMS_SHOWN:
        st.markdown("This junction has too many turns for the panel. Search for it in the Turns table.")
        return
    form = Form(f"junction:{junction}", _TURNS)
    with st.form("junction", border=False):
        # Many arms scroll by themselves, so that Save stays in view.
        with st.container(height=340 if arm_count > 4 else "content", border=False):
            for cell, arms in forks.items():
                _ask_shares(form, network, cell, arms)
        st.caption(_BALANCING)
        form.show_buttons("Save ratios")


def show_turn_table(project: Project) -> None:
    network = project.network
    turns = network.onward_ratios.tocoo()
    forking = np.diff(network.splitting_ratios.indptr)[turns.row] > 1
    table = turn_table(network).assign(
        junction=network.to_nodes[turns.row], ratio=[round(100 * share, 1) for share in turns.data.tolist()]
    )[forking | ~np.isclose(turns.data, 1)]
    if table.empty:
        st.caption(
            "Traffic has no choice anywhere yet. Draw a road that branches off another to make a fork."
        )
        return
    fixed = {"junction": "Junction", "from_cell": "From cell", "to_cell": "To cell", "source": "Source"}
    turn_ids = list(zip(table["from_cell"], table["to_cell"], strict=True))
    table = table[[*fixed, "ratio"]].set_axis(pd.Index(turn_ids, tupleize_cols=False))
    form = Form("turns", _TURNS)
    rows = form.search(table, list(fixed), "Junction, cell or 'assumed'")
    columns: dict[str, Any] = {
        **fixed,
        "ratio": st.column_config.NumberColumn("Share (%)", min_value=0, max_value=100, required=True),
    }

    def note(position: int, _: str, typed: Any) -> None:
        form.unsaved.note(*rows.index[position], saved=rows["ratio"].iloc[position], typed=typed)

    shown = rows.assign(ratio=list(map(form.unsaved.typed.get, rows.index, rows["ratio"])))
    form.show_table(shown, note, column_config=columns, disabled=list(fixed))
    st.caption(_BALANCING)


def balanced(shares: Mapping[str, float], typed: Mapping[str, float]) -> dict[str, float]:
    """The typed shares, with the arms that were left alone dividing the remainder as they did before."""
    rest = {arm: share for arm, share in shares.items() if arm not in typed}
    remainder, before = max(1 - sum(typed.values()), 0), sum(rest.values())
    return {
        **{arm: remainder * (share / before if before else 1 / len(rest)) for arm, share in rest.items()},
        **typed,
    }


def _saved(project: Project, cells: Collection[str]) -> Values:
    network = project.network
    return {cell: _arms(network, network.index[cell]) for cell in cells if cell in network.index}


def _with_typed(project: Project, percents: Values) -> Project:
    network, ratios = project.network, {}
    for cell, arms in percents.items():
        typed = {arm: (percent or 0) / 100 for arm, percent in arms.items()}
        ratios[cell] = balanced(_shares(network, network.index[cell]), typed)
    return with_network(project, set_ratios(network, ratios))


_TURNS = Subject(_saved, _with_typed, lambda _: "Entered splitting ratios")


def _shares(network: Network, cell: int) -> dict[str, float]:
    row = network.onward_ratios[[cell]]
    return dict(zip(network.cells[row.indices], row.data.tolist(), strict=True))


def _arms(network: Network, cell: int) -> dict[str, float | None]:
    """Each turn's share in percent; None for a closed turn that could be opened. U-turns are not offered."""
    onward = (network.from_nodes == network.to_nodes[cell]) & (network.to_nodes != network.from_nodes[cell])
    percents = {arm: round(100 * share, 1) for arm, share in _shares(network, cell).items()}
    return {**dict.fromkeys(network.cells[onward]), **percents}


def _ask_shares(form: Form, network: Network, cell: int, arms: Mapping[str, float | None]) -> None:
    source = network.ratio_source[cell]
    colour, meaning = _SOURCES[source]
    approach = markdown_text(_road_name(network, cell))
    st.markdown(f"{_arrow(network, cell)}**From {approach}** :{colour}-badge[{source}]", help=meaning)
    for arm, percent in arms.items():
        position = network.index[arm]
        key, showing = form.field(network.cells[cell], arm, percent)
        label = f"{_turn_word(network, cell, position)} {_road_name(network, position)}"
        with st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall"):
            st.markdown(markdown_text(label), width="stretch")
            st.number_input(
                # Screen readers get a label unrendered, so it is stripped of markup instead of escaped.
                re.sub(r"[^\w .,-]", " ", label),
                min_value=0.0,
                value=showing,
                step=5.0,
                format="%g",
                placeholder="Closed",
                icon=":material/percent:",
                label_visibility="collapsed",
                width=105,
                key=key,
            )


def _road_name(network: Network, cell: int) -> str:
    name = network.names[cell]
    return f"{name}, {network.cells[cell]}" if name else str(network.cells[cell])


def _heading(network: Network, cell: int, *, at_end: bool) -> float:
    """Degrees clockwise from the top of the map, as the cell starts or ends; NaN if it has no line."""
    points = shapely.get_coordinates(network.geometry[cell])
    if not len(points):
        return np.nan
    first, second = points[-2:] if at_end else points[:2]
    east, north = (second - first) * Plane.around(tuple(first), geographic=network.geographic).scale
    return float(np.degrees(np.arctan2(east, north)))


def _arrow(network: Network, cell: int) -> str:
    heading = _heading(network, cell, at_end=True)
    return "" if np.isnan(heading) else f":material/{_COMPASS[round(heading / 45) % 8]}: "


def _turn_word(network: Network, cell: int, arm: int) -> str:
    turn = (_heading(network, arm, at_end=False) - _heading(network, cell, at_end=True) + 180) % 360 - 180
    if np.isnan(turn):
        return "To"
    if abs(turn) > 165:
        return "Back along"
    return "Ahead to" if abs(turn) < 20 else "Right to" if turn > 0 else "Left to"
