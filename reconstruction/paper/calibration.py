"""Give every cell a fundamental diagram: fitted where there is history, interpolated elsewhere."""

import logging
from bisect import bisect_right
from dataclasses import dataclass
from math import hypot

import numpy as np

from reconstruction.interpolation import interpolation_weights, weighted_means
from reconstruction.paper.diagram import (
    DEFAULT_CURVATURE,
    LANE_CRITICAL_DENSITY,
    LANE_JAM_DENSITY,
    Diagrams,
    default_diagrams,
)
from roadnet.errors import counted, name_some
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays
from roadnet.support.progress import Progress, silent

_log = logging.getLogger(__name__)

# Bounds on the critical density, as a share of the jam density.
_CRITICAL_RANGE = (0.02, 0.6)
_FIRST_STEP = 30.0
_LONGEST_MOVE = 0.2
_MOST_STEPS = 500
_SETTLED = 1e-5
_SEARCH_POINTS = 600
_WORTH_SWITCHING = 0.999

FEWEST_READINGS = 12
# A branch of the diagram needs this many readings, and this share of them all.
_FEWEST_ON_A_BRANCH, _LEAST_SHARE_ON_A_BRANCH = 5, 0.003
_QUEUE_SPEED_SHARE = 0.7
_MOST_LANE_FLOW_VPH = 2700.0


@dataclass(frozen=True)
class DiagramFit:
    """A diagram's peak and curvature, and its root-mean-square miss in veh/h."""

    critical_density: float
    capacity_vph: float
    curvature: float
    error_vph: float

    @property
    def free_speed_kmh(self) -> float:
        return self.capacity_vph / self.critical_density


class Scatter:
    """One cell's (density, flow) readings, summed so that a diagram's error costs one look-up.

    So a fit is several times as fast as SciPy's `least_squares`: see `benchmarks.replay_solvers`.
    """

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

    def fit(self, *, critical_density: float, capacity_vph: float) -> DiagramFit:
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

    def bend(self, critical_density: float, capacity_vph: float) -> DiagramFit:
        """Step two: the best convex, falling quadratic from a given peak to the jam density."""
        peak, height = np.array([critical_density / self._jam]), capacity_vph / self._flow_unit
        moments = self._moments(peak)
        _, cross, sag, _, sag_flow = moments
        curvature = np.clip((height * cross - sag_flow) / np.maximum(height * sag, 1e-300), 0, 1)
        norm, overlap = _shape_sums(moments, curvature)
        return self._best(peak, np.array([height]), curvature, height**2 * norm - 2 * height * overlap)

    def search(self) -> DiagramFit:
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

    def _best(self, peaks: Floats, heights: Floats, curvatures: Floats, costs: Floats) -> DiagramFit:
        best = costs.argmin()
        return DiagramFit(
            critical_density=float(peaks[best] * self._jam),
            capacity_vph=float(heights[best] * self._flow_unit),
            curvature=float(curvatures[best]),
            error_vph=float(np.sqrt(max(self._mean_square + costs[best], 0)) * self._flow_unit),
        )


def _shape_sums(moments: Floats, curvature: Floats) -> tuple[Floats, Floats]:
    """For the unit diagram t − k·s: its mean square, and its mean product with the flow."""
    triangle, cross, sag, triangle_flow, sag_flow = moments
    return triangle - 2 * curvature * cross + curvature**2 * sag, triangle_flow - curvature * sag_flow


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration(ReadOnlyArrays):
    """Every cell's diagram.

    Attributes
    ----------
    fitted, borrowed
        Whether a cell's diagram comes from its own readings, or from its neighbours'. If neither, it
        comes from the speed limit and the lanes.
    """

    diagrams: Diagrams
    fitted: Flags
    borrowed: Flags
    notes: tuple[str, ...] = ()


def calibrate(network: Network, history: Readings | None, *, progress: Progress = silent) -> Calibration:
    """Fit a diagram to each cell that has flows and densities in `history`, and interpolate to the rest.

    Parameters
    ----------
    network
        The roads.
    history
        Earlier readings on any of the cells. With None, every diagram is assumed.
    progress
        Told the share done and the step, now and then.
    """
    defaults = default_diagrams(network)
    parameters = np.full((4, len(network)), np.nan)
    never_queued = []
    if history is not None:
        for column, position in enumerate(network.positions(history.cells, source="The history")):
            progress(column / len(history.cells), "Calibrating diagrams")
            density, flow = history.density_vpkm[:, column], history.flow_vph[:, column]
            usable = (density > 0) & (flow >= 0)
            if np.count_nonzero(flow[usable]) >= FEWEST_READINGS:
                parameters[:, position], queued = _fit(density[usable], flow[usable], defaults.of(position))
                if not queued:
                    never_queued.append(history.cells[column])

    fitted = ~np.isnan(parameters[0])
    _log.info("Fitted the diagrams of %d of %d cells", fitted.sum(), len(network))
    # As multiples of the defaults, parameters carry over between cells of other widths and speed limits.
    unit = np.array(
        [defaults.free_speed_kmh, defaults.critical_density, defaults.jam_density, defaults.curvature]
    )
    multiples = weighted_means(interpolation_weights(network, fitted), parameters / unit)
    borrowed = ~fitted & ~np.isnan(multiples[0])
    speed, critical, jam, curvature = unit * np.nan_to_num(multiples, nan=1.0)
    return Calibration(
        diagrams=Diagrams(
            free_speed_kmh=speed,
            critical_density=critical,
            jam_density=jam,
            curvature=np.minimum(curvature, 1),
        ),
        fitted=fitted,
        borrowed=borrowed,
        notes=_notes(fitted, borrowed, never_queued),
    )


def _fit(density: Floats, flow: Floats, default: Diagrams) -> tuple[tuple[float, float, float, float], bool]:
    """One cell's free speed, critical density, jam density and curvature; and whether it saw a queue."""
    # Readings may show more lanes than the network lists, or a denser jam than the usual.
    lanes_seen = np.percentile(flow, 75) / _MOST_LANE_FLOW_VPH
    jam = max(
        default.jam_density[0], np.ceil(lanes_seen) * LANE_JAM_DENSITY, 1.05 * np.percentile(density, 99.5)
    )
    limit, usual_critical = default.free_speed_kmh[0], jam * LANE_CRITICAL_DENSITY / LANE_JAM_DENSITY
    fit = Scatter(density, flow, jam_density=jam).fit(
        critical_density=usual_critical, capacity_vph=limit * usual_critical
    )
    enough = max(_FEWEST_ON_A_BRANCH, _LEAST_SHARE_ON_A_BRANCH * len(flow))
    free = density <= fit.critical_density
    if free.sum() < enough:
        if np.median(flow / density) < _QUEUE_SPEED_SHARE * limit:
            return (limit, _critical_at_speed(fit, jam, limit), jam, fit.curvature), True
    elif (~free & (flow < _QUEUE_SPEED_SHARE * fit.free_speed_kmh * density)).sum() >= enough:
        return (fit.free_speed_kmh, fit.critical_density, jam, fit.curvature), True
    speed = float(flow @ density / (density @ density))
    critical = min(max(usual_critical, np.percentile(flow, 99) / speed), jam / 2)
    return (speed, critical, jam, DEFAULT_CURVATURE), False


def _critical_at_speed(fit: DiagramFit, jam_density: float, speed_kmh: float) -> float:
    """With queues alone in the readings, the peak is where the speed limit meets the congested branch."""
    wave_speed = fit.capacity_vph / (jam_density - fit.critical_density)
    return min(wave_speed * jam_density / (speed_kmh + wave_speed), jam_density / 2)


def _notes(fitted: Flags, borrowed: Flags, never_queued: list[str]) -> tuple[str, ...]:
    notes = []
    if assumed := int((~fitted & ~borrowed).sum()):
        notes.append(
            f"No earlier flows and densities on their type of road calibrate the diagrams of "
            f"{counted(assumed, 'cell')}. These are assumed: the speed limit, and a critical density of "
            f"{LANE_CRITICAL_DENSITY:g} and a jam density of {LANE_JAM_DENSITY:g} veh/km a lane."
        )
    if never_queued:
        notes.append(
            f"The history shows no congestion on {name_some(never_queued)}. The congested branch there is "
            f"assumed: from the highest flow seen, or {LANE_CRITICAL_DENSITY:g} veh/km a lane if that is "
            f"more, down to zero at {LANE_JAM_DENSITY:g} veh/km a lane."
        )
    return tuple(notes)
