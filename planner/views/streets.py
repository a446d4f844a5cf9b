"""A network's named streets: their cells, their lines, and which of them are the main ones."""

from functools import lru_cache

import numpy as np
import pandas as pd
import shapely

from roadnet.building.drawing import drawn_lines
from roadnet.network import Network
from roadnet.support.arrays import Floats
from roadnet.typical_traffic import typical_flow_vph


@lru_cache(maxsize=4)
def streets(network: Network) -> dict[str, tuple[str, ...]]:
    """The cells of each street of the `network`, by name, in alphabetical order."""
    positions = pd.Series(network.cells).groupby(network.names).indices
    names = sorted(filter(None, map(str, positions)), key=str.casefold)
    return {name: tuple(network.cells[positions[name]]) for name in names}


@lru_cache(maxsize=4)
def street_lines(network: Network) -> pd.Series:
    """Lines to write names along, indexed by name: each unbroken stretch of a street, longest first."""
    lines = drawn_lines(network)
    named = (network.names != "") & (shapely.length(lines) > 0)
    if not named.any():
        return pd.Series([], dtype=object)
    # Normalising makes the two directions of a road alike, and its lanes share their ends already.
    lines = shapely.normalize(lines[named])
    street, names = pd.factorize(network.names[named])
    ends = [shapely.get_coordinates(shapely.get_point(lines, end)) for end in (0, -1)]
    _, distinct = np.unique(np.column_stack([street, *ends]), axis=0, return_index=True)
    merged = shapely.line_merge(shapely.multilinestrings(lines[distinct], indices=street[distinct]))
    stretches, of_street = shapely.get_parts(merged, return_index=True)
    longest_first = np.argsort(-shapely.length(stretches), kind="stable")
    return pd.Series(stretches[longest_first], index=names[of_street[longest_first]])


def main_streets(network: Network, traffic: Floats | None = None) -> list[str]:
    """The `network`'s street names, the long and busy first. Without `traffic`, class and lanes stand in."""
    if traffic is None:
        traffic = typical_flow_vph(network.road_class, network.lanes)
    km = network.length_km
    cells = pd.DataFrame({"km": km, "vehicle_km": km * np.nan_to_num(traffic, posinf=0)})
    totals = cells.groupby(network.names).sum().drop("", errors="ignore")
    return (
        (totals["vehicle_km"] / totals["km"] ** 0.5)
        .sort_values(ascending=False, kind="stable")
        .index.tolist()
    )
