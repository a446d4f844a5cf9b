"""Give every cell a fundamental diagram: fitted where there is history, interpolated elsewhere."""

from dataclasses import dataclass

import numpy as np

from reconstruction.diagram import (
    DEFAULT_CURVATURE,
    LANE_CRITICAL_DENSITY,
    LANE_JAM_DENSITY,
    Diagrams,
    default_diagrams,
)
from reconstruction.diagram_fit import Fit, Scatter
from reconstruction.neighbours import interpolation_weights, spread
from roadnet.errors import counted, name_some
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags, Floats
from roadnet.support.progress import Progress, silent

FEWEST_READINGS = 12
# A branch of the diagram needs this many readings, and this share of them all.
_FEWEST_ON_A_BRANCH, _LEAST_SHARE_ON_A_BRANCH = 5, 0.003
_QUEUE_SPEED_SHARE = 0.7
_MOST_LANE_FLOW_VPH = 2700.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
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
    """Fit a diagram to each cell that has flows and densities in `history`, and interpolate to the rest."""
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
    # As multiples of the defaults, parameters carry over between cells of other widths and speed limits.
    unit = np.array(
        [defaults.free_speed_kmh, defaults.critical_density, defaults.jam_density, defaults.curvature]
    )
    multiples = spread(interpolation_weights(network, fitted), parameters / unit)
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


def _critical_at_speed(fit: Fit, jam_density: float, speed_kmh: float) -> float:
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
