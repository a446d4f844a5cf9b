"""The paper's flow estimate: the non-negative flows nearest to both the counts and a steady state."""

from functools import lru_cache, partial

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array

from reconstruction.paper.nonnegative import NonNegativeSolver
from roadnet.flows import expected_flows, inner_inflows
from roadnet.network import Network
from roadnet.support.arrays import Floats

ENTRY_PULL = 1e-3
_CACHED_CELLS = 5000


class FlowEstimator:
    """Minimises ‖L f − s·λ‖² + γ Σ (f − count)² + ε Σ (f − s·f̄)² over f ≥ 0.

    L is I − Rᵀ without the entries' rows, and λ is what sets off along those other cells. γ is
    `count_weight`, and its sum runs over the cells with a count. The last sum runs over the entries, and
    settles those that no sensor sees: it pulls them, with ε = `ENTRY_PULL`, toward the network's expected
    flows f̄. s is `level`, the scale at which f̄ best fits the counts.

    The matrix changes only when a sensor drops out or returns, so most slots cost one back-substitution.
    """

    def __init__(self, network: Network, *, count_weight: float) -> None:
        size = len(network)
        is_entry = np.isin(np.arange(size), network.entries)
        balance = (eye_array(size) - network.splitting_ratios.T).tocsr()[np.flatnonzero(~is_entry)]
        uncounted = csc_array(balance.T @ balance + diags_array(ENTRY_PULL * is_entry))
        self._solver = lru_cache(max(_CACHED_CELLS // size, 2))(partial(_solver, uncounted, count_weight))
        self._count_weight = count_weight
        self._expected = expected_flows(network)
        self._expected_square = self._expected**2
        self._pull = ENTRY_PULL * is_entry * self._expected + balance.T @ inner_inflows(network)[~is_entry]
        self.level = 1.0
        self._at_zero = np.zeros(size, dtype=bool)

    def estimate(self, flow_vph: Floats) -> Floats:
        """Every cell's flow, from counts that are NaN where there are none."""
        counted, counts = np.isfinite(flow_vph), np.fmax(flow_vph, 0.0)
        if (weight := self._expected_square.dot(counted)) > 0:
            self.level = counts.dot(self._expected) / weight
        target = self._count_weight * counts + self.level * self._pull
        flow, self._at_zero = self._solver(counted.tobytes()).solve(target, self._at_zero)
        return flow


def _solver(uncounted: csc_array, count_weight: float, counted: bytes) -> NonNegativeSolver:
    """The flags come as bytes, so that they can key a cache."""
    matrix = uncounted.copy()
    matrix.setdiag(uncounted.diagonal() + count_weight * np.frombuffer(counted, bool))
    return NonNegativeSolver(matrix)
