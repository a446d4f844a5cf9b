"""How departures from the usual traffic hang together along the roads.

A field is a factor F, cells by draws, whose covariance is F Fᵀ. It is exact on small networks and a
seeded sketch on large ones, so that its size grows in step with the network.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack
from scipy.sparse.linalg import splu

from flowmodel.variation.turns import arrivals, ratio_spread
from reconstruction.fused.layout import Layout
from roadnet.support.arrays import Floats, Ints

_DRAWS = 256
# Fields have unit variance, which for flow stands for this share of it.
FLOW_SPREAD = 0.15


def road_field(layout: Layout, reach_km: float, *, turns: bool = False) -> Floats:
    """Each cell inherits its feeders' departure, and loses it over `reach_km` to one of its own.

    For flow, that loss is the traffic of uncounted ramps; `turns` adds the doubt about the ratios.
    """
    network, flow = layout.network, layout.usual_flow_vph
    origins = arrival_shares(layout)
    kept = np.exp(-(network.length_km + origins @ network.length_km) / (2 * reach_km)) * origins.sum(axis=1)
    sources = diags_array(np.sqrt(np.maximum(1 - kept**2, 0))) @ members(layout.carriageway)
    if turns:
        misdirected = arrivals(network, flow) @ ratio_spread(network)
        sources = hstack([sources, diags_array(1 / (FLOW_SPREAD * flow)) @ misdirected])
    return inherited(csr_array(diags_array(kept) @ origins), sketch(csr_array(sources)))


def arrival_shares(layout: Layout) -> csr_array:
    """Row e holds the shares of e's usual traffic that come from each cell."""
    arriving = layout.network.splitting_ratios.T @ diags_array(layout.usual_flow_vph)
    # Shares just short of 1 keep a closed loop of empty roads solvable.
    return csr_array(diags_array(1 / (arriving.sum(axis=1) * (1 + 1e-9) + 1e-12)) @ arriving)


def inherited(shares: csr_array, own: Floats) -> Floats:
    """Solve x = shares·x + own."""
    return splu((eye_array(shares.shape[0]) - shares).tocsc()).solve(own)


def members(labels: Ints) -> csr_array:
    """Cells by distinct labels, 1 where the cell has the label."""
    columns = np.unique(labels, return_inverse=True)[1]
    return csr_array((np.ones(len(labels)), (np.arange(len(labels)), columns)))


def sketch(sources: csr_array) -> Floats:
    if sources.shape[1] <= _DRAWS:
        return sources.toarray()
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (sources.shape[1], _DRAWS))
    return sources @ signs / np.sqrt(_DRAWS)
