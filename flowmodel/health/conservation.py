"""Hold a station against what flows in and out next to it.

The counted cells cut a network into stretches. What enters a stretch leaves it, so the other stations
around it say what one of them should have counted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flowmodel.health.expectation import median
from flowmodel.health.spells import Spell
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, linked_groups

# In a larger stretch, one station's share is lost in the scatter of the rest.
_MOST_AROUND = 8
# The two sides agree within this, and a station that is always further from both than that miscounts.
_AGREEING, _BIASED = np.log(1.1), np.log(1.3)
# A list of stations shows no ramps, by which a third of the traffic may pass one of them.
_BIASED_IN_A_LIST = np.log(1.7)


@dataclass(frozen=True, eq=False)
class FlowBalance:
    """For the stretch before each station and the one after it.

    `gaps` is the logarithm of its count over what the others imply, on each date; NaN if they imply nothing.
    A stretch is `closed` if no traffic enters or leaves it uncounted.
    """

    gaps: Floats
    closed: Flags
    least_bias: float

    def confirms(self, spell: Spell) -> bool:
        """Whether the stations on one side saw the same change, as in road works or a diversion."""
        gaps = self.gaps[:, spell.station]
        inside, usual = median(gaps[:, spell.days]), median(np.delete(gaps, spell.days, axis=1))
        return bool(((abs(inside - usual) < abs(np.log(spell.factor)) / 3) & (abs(usual) < np.log(2))).any())

    def biases(self) -> Floats:
        """For each station, by how much it usually differs from two sides that agree; else 0."""
        before, after = median(self.gaps)
        bias = (before + after) / 2
        sides_agree = self.closed.all(axis=0) & (abs(before - after) < _AGREEING)
        return np.where(sides_agree & (abs(bias) > self.least_bias), bias, 0)


def balance(network: Network, cells: Sequence[Ints], totals: Floats) -> FlowBalance:
    """From the positions of each station's `cells`, and its daily `totals`. A two-way total says nothing."""
    size, turns = len(network), network.splitting_ratios.tocoo()
    owner = np.full(size, -1)
    for station, own in enumerate(cells):
        if len(set(network.from_nodes[own])) == 1 and (owner[own] < 0).all():
            owner[own] = station
    free, read = np.flatnonzero(owner < 0), np.flatnonzero(owner >= 0)
    stations, first = np.unique(owner[read], return_index=True)
    lead = read[first][np.searchsorted(stations, owner[read])]
    # A cell's start is its position, and its end is `size` more. A station's lanes start and end together.
    joins = np.r_[turns.row + size, free, read, read + size], np.r_[turns.col, free + size, lead, lead + size]
    stretch = linked_groups(*joins, 2 * size)
    stretches = stretch.max() + 1
    leaking = np.flatnonzero((network.ending_share > 0) & ~network.derived)
    ends = np.r_[network.entries, network.exits + size, leaking + size]
    is_open = np.bincount(stretch[ends], minlength=stretches) > 0

    sides = stretch[np.array([read[first], read[first] + size])]
    around = np.bincount(sides.ravel(), minlength=stretches)
    surplus = np.zeros((stretches, totals.shape[1]))
    np.add.at(surplus, sides[1], totals[stations])
    np.subtract.at(surplus, sides[0], totals[stations])
    implied = totals[stations] + np.array([1, -1])[:, None, None] * surplus[sides]
    is_small = (around[sides] <= _MOST_AROUND) & (sides[0] != sides[1])
    usable = is_small[..., None] & (implied >= 1) & (totals[stations] > 0)
    gaps, closed = np.full((2, *totals.shape), np.nan), np.zeros((2, len(totals)), dtype=bool)
    gaps[:, stations] = np.log(totals[stations] / np.where(usable, implied, np.nan))
    closed[:, stations] = ~is_open[sides]
    return FlowBalance(gaps, closed, _BIASED if np.isnan(network.position_km).all() else _BIASED_IN_A_LIST)
