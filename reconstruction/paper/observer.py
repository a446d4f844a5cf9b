"""The density observer of Lovisari, Canudas de Wit and Kibangou (arXiv:1507.07093, section 3)."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from flowmodel import with_likely_traffic
from reconstruction.interpolation import interpolation_weights, weighted_means
from reconstruction.observers import BatchObserver, SlotBatch, forward_filled
from reconstruction.paper.diagram import Diagrams
from reconstruction.paper.flow_estimate import MOST_EXACT_CELLS, FlowEstimator
from roadnet.errors import InputError
from roadnet.flows import inner_inflows
from roadnet.network import Network
from roadnet.readings import clock_hours
from roadnet.support.arrays import Floats, Times

DEFAULT_COUNT_WEIGHT = 10.0
COUNT_WEIGHT_RANGE = (1e-4, 1e6)
_DEFAULT_MEMORY_HOURS = 1 / 60
# Flow over density says little about speed on a road this empty, as a share of the critical density.
_TOO_EMPTY = 0.5
_LONGEST_STEP_SLOTS = 1.501
# Up to this size a dense product costs less than a sparse one's bookkeeping.
_MOST_DENSE_CELLS = 120
_APPROXIMATE = (
    f"On over {MOST_EXACT_CELLS:,} cells, the flows are an approximate solution of the paper's least-squares "
    "problem. They differ most from the exact one on roads that no sensor pins down."
)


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


class PaperObserver(BatchObserver):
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
        network = with_likely_traffic(network)
        self._flows = FlowEstimator(network, count_weight=count_weight)
        self.notes: tuple[str, ...] = () if self._flows.exact else (_APPROXIMATE,)
        self._density_gained = _conservation(network, slot_hours)
        self._setting_off = inner_inflows(network) * slot_hours / network.length_km
        self._speed_weights = (
            None if speeds_from is None else interpolation_weights(network, network.mask(speeds_from))
        )
        self._speed = diagrams.free_speed_kmh.copy()
        self._density = np.zeros(len(network))

    def _estimate(self, batch: SlotBatch) -> dict[str, Floats]:
        flow = self._flows.estimate(batch.flow_vph)
        speed = batch.speed_kmh if self._speed_weights is None else self._sensor_speeds(batch)
        speed = forward_filled(speed, self._speed)
        kept = self._kept_shares(batch.times)
        gained = flow @ self._density_gained + self._flows.scales[:, None] * self._setting_off
        density = gained + (1 - kept[:, None]) * self.diagrams.density_at(flow, speed)
        last, empty, jam = self._density, np.zeros(flow.shape[1]), self.diagrams.jam_density
        for row, share in zip(density, kept.tolist(), strict=True):
            row += share * last
            last = np.minimum(np.maximum(row, empty, out=row), jam, out=row)
        self._density, self._speed = last.copy(), speed[-1].copy()
        return {"flow_vph": flow, "density_vpkm": density}

    def _kept_shares(self, times: Times) -> Floats:
        """How much of the last density each slot keeps. It goes on fading over slots that are missing."""
        hours = clock_hours(times)
        slots = np.diff(hours, prepend=-np.inf if self._time is None else clock_hours(np.array([self._time])))
        slots /= self.slot_hours
        return (1 - self.gain) ** np.where(slots < _LONGEST_STEP_SLOTS, 1, slots)

    def _sensor_speeds(self, batch: SlotBatch) -> Floats:
        assert self._speed_weights is not None
        free_speed = self.diagrams.free_speed_kmh
        share = batch.flow_vph / np.maximum(batch.density_vpkm, 1e-9) / free_speed
        share[batch.density_vpkm < _TOO_EMPTY * self.diagrams.critical_density] = 1
        return free_speed * np.nan_to_num(weighted_means(self._speed_weights, share), nan=1.0)


def _conservation(network: Network, slot_hours: float) -> Floats | csr_array:
    """The matrix from flows to the density gained in a slot. An entry takes in what it lets out."""
    scale = slot_hours / network.length_km
    scale[network.entries] = 0
    matrix = csr_array((network.splitting_ratios - eye_array(len(network))) @ diags_array(scale))
    return matrix.toarray() if len(network) <= _MOST_DENSE_CELLS else matrix
