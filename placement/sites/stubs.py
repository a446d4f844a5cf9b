"""Cells too short for a detector, whose traffic can as well be counted on the road that they continue."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from roadnet.network import Network
from roadnet.support.arrays import Flags
from roadnet.typical_traffic import TYPICAL

SHORTEST_KM = 0.02


def needless_stubs(network: Network, allowed: Flags, *, see_entries: bool = False) -> Flags:
    """The stubs that lead to or from an allowed, longer and equal road, perhaps through other stubs.

    A road is equal if no traffic can join or leave in between, or it has the same name or street class.
    With `see_entries`, a stub stays open if it may be the only place to tell an entry's traffic from others.
    """
    short = network.length_km < SHORTEST_KM
    if not short.any():
        return short
    turns = network.splitting_ratios.tocoo()
    onward = network.from_nodes[turns.row] != network.to_nodes[turns.col]
    before, after = turns.row[onward], turns.col[onward]
    unmixed, undivided = (np.bincount(end, minlength=len(network))[end] == 1 for end in (after, before))
    # A travel model's own codes say too little of a road to tell that two are alike.
    street_class = np.isin(network.road_class, ["", *TYPICAL])
    equal = (
        (unmixed & undivided)
        | (network.names[before] == network.names[after]) & (network.names[before] != "")
        | (network.road_class[before] == network.road_class[after]) & street_class[before]
    )
    needless = short & _leads_to(short, allowed, before[equal], after[equal])
    if see_entries:
        entries = network.entries
        needless[entries] &= _leads_to(short, allowed, before[unmixed], after[unmixed])[entries]
    return needless


def _leads_to(short: Flags, allowed: Flags, before: np.ndarray, after: np.ndarray) -> Flags:
    """Whether these turns join each stub to an allowed cell that is no stub."""
    inner = short[before] & short[after]
    links = coo_array((np.ones(inner.sum()), (before[inner], after[inner])), shape=(len(short),) * 2)
    run, usable = connected_components(links, directed=False)[1], allowed & ~short
    return np.isin(run, np.r_[run[before[usable[after]]], run[after[usable[before]]]])
