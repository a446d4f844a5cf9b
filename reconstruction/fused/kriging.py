"""How departures from the usual traffic hang together along the roads, and what sensors tell of them.

A field is a factor F, cells by draws, whose covariance is F Fᵀ. It is exact on small networks and a
seeded sketch on large ones, so that its size grows in step with the network.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack
from scipy.sparse.linalg import splu

from flowmodel.variation.causes import arrivals, ratio_spread
from flowmodel.variation.settings import LASTING
from reconstruction.fused.neighbourhoods import SensorLayout
from roadnet.support.arrays import Flags, Floats, Ints, membership

_CELLS_AT_ONCE = 1000
_DRAWS = 256
# Fields have unit variance, which for flow stands for this share of it.
FLOW_SPREAD = 0.15


class Kriging:
    """Simple kriging on each cell's nearest sensors.

    Parameters
    ----------
    field
        A factor of the covariance between cells.
    level
        The variance of a shift that all cells share.
    nugget
        The variance of what a sensor reads that is its own alone.

    Attributes
    ----------
    variance
        Of each cell's error, while every sensor reports.
    """

    def __init__(self, layout: SensorLayout, field: Floats, *, level: float, nugget: Floats | float) -> None:
        self._near = near = layout.near_sensors.index
        size, count = near.shape
        self._exists = near >= 0
        # The last sensor stands in where the neighbours run out, and gets no weight.
        cells = np.c_[np.arange(size), layout.sensors[near]]
        covariance = np.empty((size, count + 1, count + 1))
        for start in range(0, size, _CELLS_AT_ONCE):
            rows = field[cells[start : start + _CELLS_AT_ONCE]]
            covariance[start : start + _CELLS_AT_ONCE] = rows @ rows.mT + level
        own = np.broadcast_to(nugget, len(layout.sensors))[near]
        self._between = covariance[:, 1:, 1:] + own[:, :, None] * np.eye(count)
        self._toward = covariance[:, 1:, 0]

        self._silent = np.zeros(len(layout.sensors), dtype=bool)
        weights = self._solve(np.arange(size))
        self.variance = covariance[:, 0, 0] - (weights * self._toward).sum(axis=1)
        self._weights = csr_array(
            (weights.ravel(), np.maximum(near, 0).ravel(), np.arange(size + 1) * count),
            shape=(size, len(layout.sensors)),
        )

    def __call__(self, values: Floats) -> Floats:
        """From slots by sensors, with NaN for the silent, to slots by cells. Zero where none is heard."""
        silent = np.isnan(values)
        known = np.where(silent, 0, values)
        changes = (np.flatnonzero((silent[1:] != silent[:-1]).any(axis=1)) + 1).tolist()
        estimate = np.empty((len(values), len(self._near)))
        for start, end in zip([0, *changes], [*changes, len(values)], strict=True):
            self._do_without(silent[start])
            estimate[start:end] = (self._weights @ known[start:end].T).T
        return estimate

    def _do_without(self, silent: Flags) -> None:
        changed = silent != self._silent
        if changed.any():
            self._silent = silent.copy()
            cells = np.flatnonzero(changed[self._near].any(axis=1))
            self._weights.data.reshape(self._near.shape)[cells] = self._solve(cells)

    def _solve(self, cells: Ints) -> Floats:
        heard = self._exists[cells] & ~self._silent[self._near[cells]]
        system = np.where(heard[:, :, None] & heard[:, None], self._between[cells], np.eye(heard.shape[1]))
        return np.linalg.solve(system, (self._toward[cells] * heard)[:, :, None])[:, :, 0]


def road_field(layout: SensorLayout, reach_km: float, *, turns: bool = False) -> Floats:
    """Each cell inherits its feeders' departure, and loses it over `reach_km` to one of its own.

    For flow, that loss is the traffic of uncounted ramps; `turns` adds the doubt about the ratios.
    """
    network, flow = layout.network, layout.usual_flow_vph
    origins = layout.arrival_shares
    kept = np.exp(-(network.length_km + origins @ network.length_km) / (2 * reach_km)) * origins.sum(axis=1)
    sources = diags_array(np.sqrt(np.maximum(1 - kept**2, 0))) @ membership(layout.carriageway)
    if turns:
        misdirected = arrivals(network, flow) @ ratio_spread(network, LASTING)
        sources = hstack([sources, diags_array(1 / (FLOW_SPREAD * flow)) @ misdirected])
    return inherited(csr_array(diags_array(kept) @ origins), sketch(csr_array(sources)))


def inherited(shares: csr_array, own: Floats) -> Floats:
    """Solve x = shares·x + own."""
    return splu((eye_array(shares.shape[0]) - shares).tocsc()).solve(own)


def sketch(sources: csr_array) -> Floats:
    """The factor itself if it is narrow, and otherwise a random projection with about its covariance."""
    if sources.shape[1] <= _DRAWS:
        return sources.toarray()
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (sources.shape[1], _DRAWS))
    return sources @ signs / np.sqrt(_DRAWS)
