"""How uncertain the splitting ratios are, as factors of a covariance."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from flowmodel.variation import settings
from roadnet.network import Network
from roadnet.support.arrays import Floats

# However long they were counted, ratios drift.
MOST_SAMPLES = 1000.0


def turn_samples(network: Network) -> Floats:
    return np.minimum(settings.turn_samples(network), MOST_SAMPLES)


def ratio_spread(network: Network) -> csr_array:
    """Turns by turns: a factor of each cell's Dirichlet covariance, (diag p − ppᵀ) / (samples + 1)."""
    turns = network.splitting_ratios.tocoo()
    origin = csr_array((np.ones(turns.nnz), (np.arange(turns.nnz), turns.row)), (turns.nnz, len(network)))
    root = diags_array(np.sqrt(turns.data / (turn_samples(network)[turns.row] + 1)))
    return csr_array(root - diags_array(turns.data) @ origin @ (origin.T @ root))


def arrivals(network: Network, flow_vph: Floats) -> csr_array:
    """Cells by turns: the flow that a unit change in each ratio adds to each cell."""
    turns = network.splitting_ratios.tocoo()
    return csr_array((flow_vph[turns.row], (turns.col, np.arange(turns.nnz))), (len(network), turns.nnz))
