"""The covariance of the flows, K = A Q Aᵀ with A = (I − Rᵀ)⁻¹, applied without ever being formed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from flowmodel.variation.block_solves import BlockSolver, Precision
from flowmodel.variation.causes import causes
from flowmodel.variation.selected_inverse import selected_inverse
from flowmodel.variation.settings import Uncertainty
from roadnet.flows import inner_inflows
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays

BATCH = 64
# With fewer numbers than this in the factors or in the vectors, SuperLU is the quicker.
BLOCK_SOLVE_FROM = 300_000


class Covariance(Protocol):
    """A cells-by-cells covariance, known by its diagonal and its products."""

    @property
    def variance(self) -> Floats: ...

    def times(self, vectors: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class NetworkCovariance(ReadOnlyArrays):
    """Flows driven by independent shocks of covariance Q, through the conservation law I − Rᵀ."""

    conservation: csr_array
    shocks: csr_array

    @cached_property
    def _factors(self) -> SuperLU:
        # Diagonally dominant, so it needs no pivoting, and a symmetric ordering keeps the fill low.
        return splu(
            self.conservation.tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )

    @cached_property
    def _block_solver(self) -> BlockSolver:
        return BlockSolver(self._factors, self.shocks)

    def times(self, vectors: Floats, precision: Precision = np.float64) -> Floats:
        """On a large network, a `precision` of float32 is twice as quick and good to five digits."""
        if vectors.size >= BLOCK_SOLVE_FROM and self._factors.nnz >= BLOCK_SOLVE_FROM:
            return self._block_solver.times(vectors, precision)
        upstream = self._factors.solve(vectors, trans="T")  # type: ignore[call-overload]
        return self._factors.solve(self.shocks @ upstream)

    @cached_property
    def variance(self) -> Floats:
        cells = self.shocks.shape[0]
        entries = self.entries_given(np.zeros(cells), csr_array(eye_array(cells)))
        return np.maximum(entries.diagonal(), 0)

    def entries_given(self, precision: np.ndarray, wanted: csr_array) -> csr_array:
        """The wanted entries of the covariance that is left after readings of this precision on each cell.

        That is minus the last block of the inverse of [[Q, I − Rᵀ], [I − R, −Ω]], even for a singular Q.
        """
        unit = self.shocks.max() or 1.0
        blocks: list[list[csr_array]] = [
            [csr_array(self.shocks / unit), self.conservation],
            [csr_array(self.conservation.T), csr_array(diags_array(-unit * precision))],
        ]
        return -unit * selected_inverse(blocks, wanted)


def sources(network: Network, mean_vph: Floats, uncertainty: Uncertainty) -> list[NetworkCovariance]:
    """The covariance that demand, turns and uncounted side roads each cause."""
    inflow = inner_inflows(network)
    inflow[network.entries] = mean_vph[network.entries]
    conservation = csr_array(eye_array(len(network)) - network.splitting_ratios.T)
    return [
        NetworkCovariance(conservation, csr_array(cause @ cause.T))
        for cause in causes(network, inflow, mean_vph, uncertainty)
    ]


def combined(parts: Sequence[NetworkCovariance]) -> NetworkCovariance:
    """The sum of the sources."""
    first, *others = (part.shocks for part in parts)
    return NetworkCovariance(parts[0].conservation, sum(others, start=first))


def batches(count: int) -> Iterator[slice]:
    """Cut a range into runs short enough to hold one vector over all cells for each item."""
    return (slice(start, min(start + BATCH, count)) for start in range(0, count, BATCH))


def scatter(values: Floats, cells: Ints, total: int) -> Floats:
    """Rows given for some cells, as rows for all cells. Those of a repeated cell add up."""
    vectors = np.zeros((total, values.shape[1]))
    if len(np.unique(cells)) == len(cells):
        vectors[cells] = values
    else:
        np.add.at(vectors, cells, values)
    return vectors


def columns(covariance: Covariance, cells: Ints) -> Floats:
    """The covariance of every cell with each of a few."""
    return covariance.times(scatter(np.eye(len(cells)), cells, len(covariance.variance)))


def among(covariance: Covariance, cells: Ints) -> Floats:
    """The covariance of some cells with each other."""
    block = np.empty((len(cells), len(cells)))
    for batch in batches(len(cells)):
        block[batch] = columns(covariance, cells[batch])[cells].T
    return block
