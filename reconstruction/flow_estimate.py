"""The paper's flow estimate: the non-negative flows nearest to both the counts and a steady state."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array, diags_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from roadnet.arrays import Flags, Floats
from roadnet.flows import expected_flows
from roadnet.network import Network

ENTRY_PULL = 1e-3
_TOLERANCE_VPH = 1e-7
_CACHED_CELLS = 20_000
_BLOCK_TRIES = 10


class FlowEstimator:
    """Minimises ‖L f‖² + γ Σ (f − count)² + ε Σ (f − s·f̄)² over f ≥ 0.

    L is I − Rᵀ without the entries' rows. γ is `count_weight`, and its sum runs over the cells with a
    count. The last sum runs over the entries, and settles those that no sensor sees: it pulls them,
    with ε = `ENTRY_PULL`, toward the network's expected flows f̄, scaled by the s that best fits the counts.

    The matrix changes only when a sensor drops out or a flow reaches zero, so its factors are kept
    and most slots cost one sparse solve.
    """

    def __init__(self, network: Network, *, count_weight: float) -> None:
        self._count_weight = count_weight
        self._expected = expected_flows(network)
        self._level = 1.0
        is_entry = np.isin(np.arange(len(network)), network.entries)
        balance = (eye_array(len(network)) - network.splitting_ratios.T).tocsr()[np.flatnonzero(~is_entry)]
        self._pull = ENTRY_PULL * is_entry * self._expected
        self._system = _System(
            csc_array(balance.T @ balance + diags_array(ENTRY_PULL * is_entry)), count_weight
        )
        self._factors = lru_cache(max(_CACHED_CELLS // len(network), 2))(self._system.factorise)
        self._at_zero = np.zeros(len(network), dtype=bool)

    def estimate(self, flow_vph: Floats) -> Floats:
        """Every cell's flow, from counts that are NaN where there are none."""
        counted = ~np.isnan(flow_vph)
        counts, expected = np.where(counted, flow_vph, 0), self._expected * counted
        if (weight := expected @ expected) > 0:
            self._level = counts @ expected / weight
        return self._solve(counted, self._count_weight * counts + self._level * self._pull)

    def _solve(self, counted: Flags, target: Floats) -> Floats:
        """Block principal pivoting (Júdice and Pires, 1994), from the last slot's set of zero flows."""
        at_zero = self._at_zero
        tolerance = _TOLERANCE_VPH * max(target.max() / self._count_weight / 1000, 1)
        fewest, tries = len(target) + 1, _BLOCK_TRIES
        while True:
            flow = self._factors(counted.tobytes(), at_zero.tobytes()).solve(target * ~at_zero)
            wrong = flow < -tolerance
            if at_zero.any():
                slope = self._system.matrix @ flow - target
                wrong |= at_zero & (slope < -tolerance)
            if not (errors := np.count_nonzero(wrong)):
                return np.maximum(flow, 0)
            fewest, tries = (errors, _BLOCK_TRIES) if errors < fewest else (fewest, tries - 1)
            if tries < 0:
                # Swapping whole blocks can cycle; swapping the last cell alone cannot.
                wrong[: np.flatnonzero(wrong)[-1]] = False
            at_zero = self._at_zero = at_zero ^ wrong


class _System:
    """The normal equations, before the counts are added to their diagonal."""

    def __init__(self, matrix: csc_array, count_weight: float) -> None:
        matrix.sort_indices()
        self.matrix, self._count_weight = matrix, count_weight
        self._columns = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        self._diagonal = np.flatnonzero(matrix.indices == self._columns)

    def factorise(self, counted_bytes: bytes, at_zero_bytes: bytes) -> SuperLU:
        """Cells held at zero get a row and column of the identity. Flags come as bytes, to key a cache."""
        counted, at_zero = np.frombuffer(counted_bytes, bool), np.frombuffer(at_zero_bytes, bool)
        values = self.matrix.data * ~(at_zero[self.matrix.indices] | at_zero[self._columns])
        values[self._diagonal] += np.where(at_zero, 1, self._count_weight * counted)
        system = csc_array((values, self.matrix.indices, self.matrix.indptr), self.matrix.shape)
        return splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
