"""Fit one cell's fundamental diagram to its readings.

The work is done on densities over the jam density and flows over their mean, with the squared
error averaged over the readings. So the step size depends neither on units nor on how many there are.
"""

from bisect import bisect_right
from dataclasses import dataclass
from math import hypot

import numpy as np

from roadnet.support.arrays import Floats

# Bounds on the critical density, as a share of the jam density.
_CRITICAL_RANGE = (0.02, 0.6)
_FIRST_STEP = 30.0
_LONGEST_MOVE = 0.2
_MOST_STEPS = 500
_SETTLED = 1e-5
_SEARCH_POINTS = 600
_WORTH_SWITCHING = 0.999


@dataclass(frozen=True)
class Fit:
    """A diagram's peak and curvature, and its root-mean-square miss in veh/h."""

    critical_density: float
    capacity_vph: float
    curvature: float
    error_vph: float

    @property
    def free_speed_kmh(self) -> float:
        return self.capacity_vph / self.critical_density


class Scatter:
    """One cell's (density, flow) readings, summed so that a diagram's error costs one look-up."""

    def __init__(self, density: Floats, flow_vph: Floats, *, jam_density: float) -> None:
        self._jam, self._flow_unit = jam_density, float(flow_vph.mean())
        order = np.argsort(density)
        fill, flow = np.minimum(density[order] / jam_density, 1), flow_vph[order] / self._flow_unit
        gap = 1 - fill
        free = np.cumsum([fill**2, fill * flow], axis=1)
        queued = np.array([gap**2, gap * flow, gap**3, gap**4, gap**2 * flow])
        queued = np.cumsum(queued[:, ::-1], axis=1)[:, ::-1]
        # Column i sums the first i readings as free, and the rest as congested.
        self._sums = np.vstack([np.pad(free, ((0, 0), (1, 0))), np.pad(queued, ((0, 0), (0, 1)))]) / len(flow)
        self._fill, self._mean_square = fill, float(np.mean(flow**2))

    def fit(self, *, critical_density: float, capacity_vph: float) -> Fit:
        """The paper's two steps from a first guess, unless a direct search finds a closer diagram."""
        two_step = self.bend(*self.descend(critical_density=critical_density, capacity_vph=capacity_vph))
        searched = self.search()
        return searched if searched.error_vph < _WORTH_SWITCHING * two_step.error_vph else two_step

    def descend(self, *, critical_density: float, capacity_vph: float) -> tuple[float, float]:
        """Step one: the critical density and capacity of a triangle, by gradient steps of size δ/n."""
        peak, height = critical_density / self._jam, capacity_vph / self._flow_unit
        fills = self._fill.tolist()
        for step in range(1, _MOST_STEPS + 1):
            by_peak, by_height = self._gradient(peak, height, bisect_right(fills, peak))
            # Relative moves put both variables on one scale.
            pull = (by_peak * peak, by_height * height)
            steepness = max(hypot(*pull), 1e-300)
            size = min(_FIRST_STEP / step, _LONGEST_MOVE / steepness)
            peak = min(max(peak * (1 - size * pull[0]), _CRITICAL_RANGE[0]), _CRITICAL_RANGE[1])
            height *= 1 - size * pull[1]
            if size * steepness < _SETTLED:
                break
        return peak * self._jam, height * self._flow_unit

    def bend(self, critical_density: float, capacity_vph: float) -> Fit:
        """Step two: the best convex, falling quadratic from a given peak to the jam density."""
        peak, height = np.array([critical_density / self._jam]), capacity_vph / self._flow_unit
        moments = self._moments(peak)
        _, cross, sag, _, sag_flow = moments
        curvature = np.clip((height * cross - sag_flow) / np.maximum(height * sag, 1e-300), 0, 1)
        norm, overlap = _shape_sums(moments, curvature)
        return self._best(peak, np.array([height]), curvature, height**2 * norm - 2 * height * overlap)

    def search(self) -> Fit:
        """Try every critical density on a fine grid, each with its best capacity and curvature."""
        peaks = np.geomspace(*_CRITICAL_RANGE, _SEARCH_POINTS)
        moments = self._moments(peaks)
        triangle, cross, sag, triangle_flow, sag_flow = moments
        top, bottom = cross * triangle_flow - triangle * sag_flow, sag * triangle_flow - cross * sag_flow
        unbounded = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
        curvatures = np.array([np.zeros_like(top), np.clip(unbounded, 0, 1), np.ones_like(top)])
        norm, overlap = _shape_sums(moments, curvatures)
        heights = overlap / np.maximum(norm, 1e-300)
        return self._best(
            np.tile(peaks, 3), heights.ravel(), curvatures.ravel(), -(heights * overlap).ravel()
        )

    def _gradient(self, peak: float, height: float, split: int) -> tuple[float, float]:
        fill_square, fill_flow, gap_square, gap_flow = self._sums[:4, split].tolist()
        rise, fall = height / peak, height / (1 - peak)
        free, queued = rise * fill_square - fill_flow, fall * gap_square - gap_flow
        return queued * fall / (1 - peak) - free * rise / peak, free / peak + queued / (1 - peak)

    def _moments(self, peaks: Floats) -> Floats:
        """Mean products of the unit triangle t, the sag s = u(1 − u) and the flow y: tt, ts, ss, ty, sy."""
        sums = self._sums[:, np.searchsorted(self._fill, peaks, side="right")]
        fill_square, fill_flow = sums[0] / peaks**2, sums[1] / peaks
        u2, uy, u3, u4, u2y = sums[2:] / (1 - peaks) ** np.array([[2], [1], [3], [4], [2]])
        return np.array([fill_square + u2, u2 - u3, u2 - 2 * u3 + u4, fill_flow + uy, uy - u2y])

    def _best(self, peaks: Floats, heights: Floats, curvatures: Floats, costs: Floats) -> Fit:
        best = costs.argmin()
        return Fit(
            critical_density=float(peaks[best] * self._jam),
            capacity_vph=float(heights[best] * self._flow_unit),
            curvature=float(curvatures[best]),
            error_vph=float(np.sqrt(max(self._mean_square + costs[best], 0)) * self._flow_unit),
        )


def _shape_sums(moments: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """For the unit diagram t − k·s: its mean square, and its mean product with the flow."""
    triangle, cross, sag, triangle_flow, sag_flow = moments
    return triangle - 2 * curvature * cross + curvature**2 * sag, triangle_flow - curvature * sag_flow
