"""The paper's flow estimate: the non-negative flows nearest to both the counts and a steady state."""

import numpy as np
from cachetools import LRUCache
from scipy.sparse import csr_array, diags_array, eye_array

from reconstruction.observers import forward_filled, slots_by_pattern
from reconstruction.paper.nonnegative import NonNegativeSolver
from roadnet.flows import expected_flows, inner_inflows
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats

ENTRY_PULL = 1e-3
MOST_EXACT_CELLS = 10_000
_CACHED_CELLS = 5000


class FlowEstimator:
    """Minimises ‖L f − s·λ‖² + γ Σ (f − count)² + ε Σ (f − s·f̄)² over f ≥ 0.

    L is I − Rᵀ without the entries' rows, and λ is what sets off along those other cells. γ is
    `count_weight`, and its sum runs over the cells with a count. The last sum runs over the entries, and
    settles those that no sensor sees: it pulls them, with ε = `ENTRY_PULL`, toward the network's expected
    flows f̄. s is the scale at which f̄ best fits the counts; `scales` holds it for the latest slots.

    The matrix changes only when a sensor drops out or returns, so most slots cost one back-substitution.
    Past `MOST_EXACT_CELLS`, thousands of flows sit at zero, and the minimiser is only approached.
    """

    def __init__(self, network: Network, *, count_weight: float) -> None:
        size = len(network)
        is_entry = np.isin(np.arange(size), network.entries)
        balance = (eye_array(size) - network.splitting_ratios.T).tocsr()[np.flatnonzero(~is_entry)]
        self._uncounted = csr_array(balance.T @ balance + diags_array(ENTRY_PULL * is_entry))
        self._solvers: LRUCache[bytes, NonNegativeSolver] = LRUCache(max(_CACHED_CELLS // size, 2))
        self._count_weight, self.exact = count_weight, size <= MOST_EXACT_CELLS
        self._expected = expected_flows(network)
        self._pull = ENTRY_PULL * is_entry * self._expected + balance.T @ inner_inflows(network)[~is_entry]
        self.scales = np.ones(1)

    def estimate(self, flow_vph: Floats) -> Floats:
        """The flows from the next slots' counts, which are slots by cells and NaN where there are none."""
        counted, targets, flow = np.isfinite(flow_vph), self.targets(flow_vph), np.empty(flow_vph.shape)
        for pattern, slots in slots_by_pattern(counted).items():
            if pattern not in self._solvers:
                self._solvers[pattern] = NonNegativeSolver(self.matrix(counted[slots[0]]))
            solver = self._solvers[pattern]
            flow[slots] = (solver.solve if self.exact else solver.approximate)(targets[slots])
        return flow

    def matrix(self, counted: Flags) -> csr_array:
        """H of the same problem as ½ fᵀHf − bᵀf, where these cells are `counted`."""
        matrix = self._uncounted.copy()
        matrix.setdiag(matrix.diagonal() + self._count_weight * counted)
        return matrix

    def targets(self, flow_vph: Floats) -> Floats:
        """Its b for each of the next slots' counts. This moves `scales` on."""
        counts, weight = np.fmax(flow_vph, 0.0), np.isfinite(flow_vph) @ self._expected**2
        fitted = counts @ self._expected / np.where(weight > 0, weight, np.nan)
        self.scales = forward_filled(fitted, self.scales[-1])
        return self._count_weight * counts + self.scales[:, None] * self._pull
