"""The one model of why flows vary: demand, turns and uncounted side roads.

Each cause is a sparse matrix from independent draws of unit variance to the vehicles that they add to each
cell. Placement squares it into a covariance; calibration and the fused estimator solve for the draws.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from flowmodel.variation.settings import Uncertainty, turn_samples
from roadnet.network import Network
from roadnet.support.arrays import Floats


class Causes(NamedTuple):
    demand: csr_array
    turns: csr_array
    side_roads: csr_array


def causes(network: Network, inflow_vph: Floats, flow_vph: Floats, uncertainty: Uncertainty) -> Causes:
    side_roads = uncertainty.side_flow * flow_vph * np.sqrt(network.length_km) + uncertainty.least_side_vph
    return Causes(
        demand=csr_array(diags_array(uncertainty.demand_cv * inflow_vph)),
        turns=csr_array(arrivals(network, flow_vph) @ ratio_spread(network, uncertainty)),
        side_roads=csr_array(diags_array(side_roads)),
    )


def ratio_spread(network: Network, uncertainty: Uncertainty) -> csr_array:
    """Turns by turns: a factor of each cell's Dirichlet covariance, (diag p − ppᵀ) / (samples + 1).

    The doubt is about where the traffic that drives on goes. Side roads cover how much of it ends.
    """
    turns = network.onward_ratios.tocoo()
    samples = turn_samples(network, uncertainty)[turns.row]
    origin = csr_array((np.ones(turns.nnz), (np.arange(turns.nnz), turns.row)), (turns.nnz, len(network)))
    root = diags_array((1 - network.ending_share[turns.row]) * np.sqrt(turns.data / (samples + 1)))
    return csr_array(root - diags_array(turns.data) @ origin @ (origin.T @ root))


def arrivals(network: Network, flow_vph: Floats) -> csr_array:
    """Cells by turns: the flow that a unit change in each ratio adds to each cell."""
    before, after = network.turns
    return csr_array((flow_vph[before], (after, np.arange(len(after)))), (len(network), len(after)))
