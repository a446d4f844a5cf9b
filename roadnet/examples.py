"""The built-in example networks, kept as plain tables under assets/."""

from functools import cache
from pathlib import Path

import pandas as pd
import shapely

from roadnet.building.assembly import build_network
from roadnet.errors import InputError, name_some
from roadnet.network import Network

_ROCADE_CREDIT = (
    "Rocade Sud: positions, names and ramp shares from the EU SPEEDD project; "
    "distances and loop stations from Métromobilité's open data."
)
_ROCADE_NOTE = "Inflows are illustrative, and lane changes are assumed to follow the paper's 70/30 rule."
EXAMPLES = {
    "rocade-sud": "Rocade Sud",
    "rocade-sud-ramps": "Rocade Sud with ramps",
    "grid": "Grid",
    "town": "Town (simulated)",
}
PAPER_EXAMPLES = ("rocade-sud", "rocade-sud-ramps", "grid")
_MADE_UP = {
    "grid": "This network is made up, with equal splits.",
    "town": "This town is made up, and its counts are simulated.",
}
CNIR_LABEL = "CNIR loops (approximate positions)"
CNIR_PUBLISHED_VARIANCE = 3.8161


def assets_folder() -> Path:
    """Beside the packages in a checkout; inside `planner` in a wheel."""
    root = Path(__file__).parent.parent
    installed = root / "planner" / "assets"
    return installed if installed.is_dir() else root / "assets"


@cache
def load_example(name: str) -> Network:
    """One of the built-in networks.

    Parameters
    ----------
    name
        A key of `EXAMPLES`, such as "rocade-sud".
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example '{name}'. Choose one of {name_some(EXAMPLES)}.")
    folder = assets_folder() / name
    cells = pd.read_csv(folder / "cells.csv")
    turns = pd.read_csv(folder / "turns.csv") if (folder / "turns.csv").exists() else None
    lines = "sketch" if "sketch" in cells else "geometry"
    cells[lines] = shapely.from_wkt(cells[lines])
    if name in _MADE_UP:
        return build_network(cells, turns, name=EXAMPLES[name], notes=[_MADE_UP[name]])
    return build_network(cells, turns, name=EXAMPLES[name], credit=_ROCADE_CREDIT, notes=[_ROCADE_NOTE])


def example_count_files(name: str) -> tuple[Path, ...]:
    """The count files that come with an example, for `read_counts`. Only the town has any.

    Parameters
    ----------
    name
        A key of `EXAMPLES`.
    """
    return tuple(sorted((assets_folder() / name).glob("*counts.csv"))) if name in EXAMPLES else ()


def cnir_sensors(network: Network) -> tuple[str, ...]:
    """The approximate CNIR loops if this is the Rocade Sud, even converted or edited; else none.

    Parameters
    ----------
    network
        It is recognised by the ids and names of its cells.
    """
    loops = _cnir_loops()
    found = all(cell in network.index and network.names[network.index[cell]] == name for cell, name in loops)
    return tuple(cell for cell, _ in loops) if found else ()


@cache
def _cnir_loops() -> list[tuple[str, str]]:
    loops = pd.read_csv(assets_folder() / "cnir.csv")
    return list(zip(loops["cell"], loops["name"], strict=True))
