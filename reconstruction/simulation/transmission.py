"""The cell transmission model (Daganzo, 1995), with merges, diverges and queues at the entries."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from roadnet.support.arrays import Floats, Ints

# The true diagram is curved on both sides, so that no diagram the observer can fit matches it.
SPEED_LOST_AT_CAPACITY = 0.15
_SUPPLY_EXPONENT = 1.4
# The rest slip past a blocked turn. Strict first-in-first-out would lock a city's loops for good.
_HELD_BY_BLOCKED_TURN = 0.9
_LANE_CHANGE_HOURS = 20 / 3600


@dataclass(frozen=True, eq=False, kw_only=True)
class TrueRoads:
    """The simulated roads as they really are, one value a cell. Lanes side by side share a `carriageway`."""

    splitting_ratios: csr_array
    carriageway: Ints
    length_km: Floats
    free_speed_kmh: Floats
    capacity_vph: Floats
    jam_density: Floats


class CellTransmission:
    """Moves vehicles from cell to cell in steps of `step_hours`.

    A cell that free traffic would cross within a step is stretched until it would not.

    Attributes
    ----------
    vehicles, waiting
        On each cell, and queueing outside to enter it.
    """

    def __init__(self, roads: TrueRoads, step_hours: float) -> None:
        self.length_km = np.maximum(roads.length_km, roads.free_speed_kmh * step_hours)
        self.vehicles = np.zeros(len(self.length_km))
        self.waiting = np.zeros(len(self.length_km))

        critical_density = roads.capacity_vph / (roads.free_speed_kmh * (1 - SPEED_LOST_AT_CAPACITY))
        self._critical = critical_density * self.length_km
        self._jam = roads.jam_density * self.length_km
        self._queue_room = self._jam - self._critical
        self._capacity = roads.capacity_vph * step_hours
        self._leaving_share = roads.free_speed_kmh * step_hours / self.length_km
        self._crowding = self._leaving_share * SPEED_LOST_AT_CAPACITY / self._critical

        turns = roads.splitting_ratios.tocoo()
        taken = turns.data > 0
        self._origin, self._target = turns.row[taken].astype(np.intp), turns.col[taken].astype(np.intp)
        self._ratio = turns.data[taken]
        _, self._first_turn, self._origin_rank = np.unique(
            self._origin, return_index=True, return_inverse=True
        )
        ending = 1 - roads.splitting_ratios.sum(axis=1)
        self._ending = np.where(ending > 1e-9, ending, 0)

        self._carriageway = roads.carriageway
        self._lane_share = self._jam / np.bincount(roads.carriageway, self._jam)[roads.carriageway]
        self._changing = 1 - np.exp(-step_hours / _LANE_CHANGE_HOURS)

    def step(self, arrivals: Floats, limit: Floats) -> Floats:
        """Let `arrivals` join the entry queues, and return how many left each cell: `limit` at most."""
        size = len(self.vehicles)
        moving = np.minimum(self.vehicles, self._critical)
        demand = np.minimum(moving * (self._leaving_share - self._crowding * moving), limit)
        room = np.minimum(np.maximum(self._jam - self.vehicles, 0) / self._queue_room, 1)
        supply = self._capacity * room**_SUPPLY_EXPONENT

        self.waiting += arrivals
        entering = np.minimum(self.waiting, supply)
        self.waiting -= entering

        turning = self._turning(demand, supply)
        leaving = np.bincount(self._origin, turning, size) + demand * self._ending
        self.vehicles += entering + np.bincount(self._target, turning, size) - leaving
        self._change_lanes()
        return leaving

    def _change_lanes(self) -> None:
        """Queueing drivers spread over the lanes beside them, so that no lane runs free next to a jam."""
        queueing = np.maximum(self.vehicles - self._critical, 0)
        even = np.bincount(self._carriageway, queueing)[self._carriageway] * self._lane_share
        self.vehicles += self._changing * (even - queueing)

    def _turning(self, demand: Floats, supply: Floats) -> Floats:
        """Vehicles on each turn. A merge shares its room by demand; a diverge waits for its fullest arm."""
        wanted = self._ratio * demand[self._origin]
        asked = np.bincount(self._target, wanted, len(supply))
        admitted = (supply / np.maximum(np.maximum(asked, supply), 1e-300))[self._target]
        tightest = np.minimum.reduceat(admitted, self._first_turn)[self._origin_rank]
        return wanted * (admitted + _HELD_BY_BLOCKED_TURN * (tightest - admitted))
