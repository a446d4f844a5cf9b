"""Cells too short for a detector, whose traffic can as well be counted on the road that they continue."""

import numpy as np

from placement.sites.catalogue import Catalogue
from placement.sites.rules import SensorRule
from roadnet.errors import counted
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints, linked_groups
from roadnet.typical_traffic import TYPICAL

SHORTEST_KM = 0.02


class Stubs(SensorRule):
    def passes_over(self, network: Network, allowed: Flags, *, see_entries: bool) -> Flags:
        """The stubs that lead to or from an allowed, longer and equal road, perhaps through other stubs.

        A road is equal if no traffic can join or leave in between, or it has the same name or street class.
        With `see_entries`, a stub stays if it may be the only place to tell an entry's traffic from others.
        """
        short = network.length_km < SHORTEST_KM
        if not short.any():
            return short
        before, after = network.turns
        before, after = network.turns[:, network.from_nodes[before] != network.to_nodes[after]]  # No U-turns.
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

    def notes(self, network: Network, catalogue: Catalogue | None, passed_over: Flags) -> list[str]:
        note = (
            f"Too short for a detector, at under {1000 * SHORTEST_KM:g} m: "
            f"{counted(int(passed_over.sum()), 'cell')}, passed over for the roads that continue them."
        )
        return [note] if passed_over.any() else []


def _leads_to(short: Flags, allowed: Flags, before: Ints, after: Ints) -> Flags:
    """Whether these turns join each stub to an allowed cell that is no stub."""
    inner = short[before] & short[after]
    run, usable = linked_groups(before[inner], after[inner], len(short)), allowed & ~short
    return np.isin(run, np.r_[run[before[usable[after]]], run[after[usable[before]]]])
