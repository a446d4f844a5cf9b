"""The paper's flow estimate: the non-negative flows nearest to both the counts and a steady state."""

from collections import defaultdict
from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array

from reconstruction.observers import held_over
from reconstruction.paper.nonnegative import NonNegativeSolver
from roadnet.flows import expected_flows, inner_inflows
from roadnet.network import Network
from roadnet.support.arrays import Floats

ENTRY_PULL = 1e-3
MOST_EXACT_CELLS = 10_000
_CACHED_CELLS = 5000


class FlowEstimator:
    """Minimises ‖L f − s·λ‖² + γ Σ (f − count)² + ε Σ (f − s·f̄)² over f ≥ 0.

    L is I − Rᵀ without the entries' rows, and λ is what sets off along those other cells. γ is
    `count_weight`, and its sum runs over the cells with a count. The last sum runs over the entries, and
    settles those that no sensor sees: it pulls them, with ε = `ENTRY_PULL`, toward the network's expected
    flows f̄. s is the scale at which f̄ best fits the counts; `levels` holds it for the latest slots.

    The matrix changes only when a sensor drops out or returns, so most slots cost one back-substitution.
    Past `MOST_EXACT_CELLS`, thousands of flows sit at zero, and the minimiser is only approached.
    """

    def __init__(self, network: Network, *, count_weight: float) -> None:
        size = len(network)
        is_entry = np.isin(np.arange(size), network.entries)
        balance = (eye_array(size) - network.splitting_ratios.T).tocsr()[np.flatnonzero(~is_entry)]
        uncounted = csc_array(balance.T @ balance + diags_array(ENTRY_PULL * is_entry))
        self._solver = lru_cache(max(_CACHED_CELLS // size, 2))(partial(_solver, uncounted, count_weight))
        self._count_weight, self.exact = count_weight, size <= MOST_EXACT_CELLS
        self._expected = expected_flows(network)
        self._expected_square = self._expected**2
        self._pull = ENTRY_PULL * is_entry * self._expected + balance.T @ inner_inflows(network)[~is_entry]
        self.levels = np.ones(1)

    def estimate(self, flow_vph: Floats) -> Floats:
        """The flows from counts that are NaN where there are none: of one slot, or slots by cells."""
        if flow_vph.ndim == 1:
            return self.estimate(flow_vph[None])[0]
        counted, counts = np.isfinite(flow_vph), np.fmax(flow_vph, 0.0)
        weight = counted @ self._expected_square
        fitted = counts @ self._expected / np.where(weight > 0, weight, np.nan)
        self.levels = held_over(fitted, self.levels[-1])
        targets = self._count_weight * counts + self.levels[:, None] * self._pull

        slots_of = defaultdict(list)
        for slot, flags in enumerate(counted):
            slots_of[flags.tobytes()].append(slot)
        flow = np.empty(targets.shape)
        for pattern, slots in slots_of.items():
            solver = self._solver(pattern)
            flow[slots] = (solver.solve if self.exact else solver.approximate)(targets[slots])
        return flow


def _solver(uncounted: csc_array, count_weight: float, counted: bytes) -> NonNegativeSolver:
    """The flags come as bytes, so that they can key a cache."""
    matrix = uncounted.copy()
    matrix.setdiag(uncounted.diagonal() + count_weight * np.frombuffer(counted, bool))
    return NonNegativeSolver(matrix)
