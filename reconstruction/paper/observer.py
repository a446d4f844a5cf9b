"""The density observer of Lovisari, Canudas de Wit and Kibangou (arXiv:1507.07093, section 3)."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from flowmodel import with_likely_traffic
from reconstruction.neighbours import interpolation_weights, spread
from reconstruction.observers import Slot, SlotEstimate, check_slot
from reconstruction.paper.diagram import Diagrams
from reconstruction.paper.flow_estimate import FlowEstimator
from roadnet.errors import InputError
from roadnet.flows import inner_inflows
from roadnet.network import Network
from roadnet.support.arrays import Floats

DEFAULT_COUNT_WEIGHT = 10.0
COUNT_WEIGHT_RANGE = (1e-4, 1e6)
_DEFAULT_MEMORY_HOURS = 1 / 60
# Flow over density says little about speed on a road this empty, as a share of the critical density.
_TOO_EMPTY = 0.5
# Up to this size a dense product costs less than a sparse one's bookkeeping.
_MOST_DENSE_CELLS = 120


def default_gain(slot_hours: float) -> float:
    """The gain that forgets in about a minute, whatever the slot: 0.22 at 15 s, 0.99 at 5 minutes."""
    return float(1 - np.exp(-slot_hours / _DEFAULT_MEMORY_HOURS))


def check_weights(gain: float | None, count_weight: float | None) -> None:
    """Refuse a gain or count weight out of range. None stands for the default."""
    if gain is not None and not 0 < gain <= 1:
        raise InputError(f"A gain of {gain:g} cannot be used. Give a share above 0 and up to 1.")
    least, most = COUNT_WEIGHT_RANGE
    if count_weight is not None and not least <= count_weight <= most:
        raise InputError(
            f"A count weight of {count_weight:g} cannot be used. Give a value from {least:g} to {most:,.0f}."
        )


class PaperObserver:
    """Conserves vehicles between estimated flows, and leans toward the density that the diagram implies.

    Parameters
    ----------
    network, diagrams
        The roads, and each cell's diagram from `calibrate`.
    slot_hours
        The length of a slot.
    gain
        The paper's κ: the share of the way to that density covered in one slot. `default_gain` if None.
    count_weight
        The paper's γ: how much the flow estimate trusts the counts over a steady state.
    speeds_from
        Where there is no probe feed at all, the sensors whose own speeds stand in for it.
    """

    def __init__(
        self,
        network: Network,
        diagrams: Diagrams,
        *,
        slot_hours: float,
        gain: float | None = None,
        count_weight: float = DEFAULT_COUNT_WEIGHT,
        speeds_from: Iterable[str] | None = None,
    ) -> None:
        check_weights(gain, count_weight)
        self.network, self.diagrams, self.slot_hours = network, diagrams, slot_hours
        self.gain = default_gain(slot_hours) if gain is None else gain
        self.count_weight = count_weight
        self.notes: tuple[str, ...] = ()
        network = with_likely_traffic(network)
        self._flows = FlowEstimator(network, count_weight=count_weight)
        self._density_gained = _conservation(network, slot_hours)
        self._setting_off = inner_inflows(network) * slot_hours / network.length_km
        self._longest_step = np.timedelta64(int(1.5 * 3600 * slot_hours + 1e-6), "s")
        self._speed_weights = (
            None if speeds_from is None else interpolation_weights(network, network.mask(speeds_from))
        )
        self._speed = diagrams.free_speed_kmh.copy()
        self._density = np.zeros(len(network))
        self._time: np.datetime64 | None = None

    def step(self, slot: Slot) -> SlotEstimate:
        """Take in one slot's counts and the latest speeds, and estimate that slot."""
        check_slot(self.network, slot, after=self._time)
        flow = self._flows.estimate(slot.flow_vph)
        speed = slot.speed_kmh if self._speed_weights is None else self._sensor_speeds(slot)
        np.copyto(self._speed, speed, where=np.isfinite(speed))
        implied = self.diagrams.density_at(flow, self._speed)

        start = self._carried_to(slot.time, implied)
        gained = self._density_gained.dot(flow) + self._flows.level * self._setting_off
        density = start + gained + self.gain * (implied - start)
        self._density, self._time = np.minimum(np.maximum(density, 0.0), self.diagrams.jam_density), slot.time
        return SlotEstimate(flow_vph=flow, density_vpkm=self._density.copy())

    def _carried_to(self, time: np.datetime64, implied: Floats) -> Floats:
        """The last density, faded toward the implied one over any slots that are missing since."""
        if self._time is None:
            return implied
        if time - self._time <= self._longest_step:
            return self._density
        missing = (time - self._time) / np.timedelta64(1, "h") / self.slot_hours - 1
        return implied + (1 - self.gain) ** missing * (self._density - implied)

    def _sensor_speeds(self, slot: Slot) -> Floats:
        assert self._speed_weights is not None
        free_speed = self.diagrams.free_speed_kmh
        share = slot.flow_vph / np.maximum(slot.density_vpkm, 1e-9) / free_speed
        share[slot.density_vpkm < _TOO_EMPTY * self.diagrams.critical_density] = 1
        return free_speed * np.nan_to_num(spread(self._speed_weights, share), nan=1.0)


def _conservation(network: Network, slot_hours: float) -> Floats | csr_array:
    """The matrix from flows to the density gained in a slot. An entry takes in what it lets out."""
    scale = slot_hours / network.length_km
    scale[network.entries] = 0
    matrix = csr_array(diags_array(scale) @ (network.splitting_ratios.T - eye_array(len(network))))
    return matrix.toarray() if len(network) <= _MOST_DENSE_CELLS else matrix
