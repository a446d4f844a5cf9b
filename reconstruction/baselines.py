"""Two yardsticks for a reconstruction: the paper's oracle, and plain interpolation."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from reconstruction.diagram import Diagrams
from reconstruction.estimates import Estimates
from reconstruction.neighbours import interpolation_weights, spread
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats

_MOST_OUTAGES = 100


def oracle(network: Network, diagrams: Diagrams, truth: Readings) -> Estimates:
    """What the diagrams give if every cell's true flow is known, and whether it is congested.

    Its error is the diagrams' own. It is NaN wherever the truth is.
    """
    known = truth.on(network.cells)
    free, congested = diagrams.densities(known.flow_vph)
    density = np.where(known.density_vpkm > diagrams.critical_density, congested, free)
    return Estimates(times=known.times, cells=known.cells, flow_vph=known.flow_vph, density_vpkm=density)


def interpolate(network: Network, readings: Readings, sensors: Iterable[str]) -> Estimates:
    """A straight line, per lane, between the nearest sensors up and downstream.

    A silent sensor is passed over; if all are silent, the last estimate holds. NaN before any reading.
    """
    shown = readings.on(sensors).on(network.cells)
    return Estimates(
        times=shown.times,
        cells=shown.cells,
        flow_vph=_between_sensors(network, shown.flow_vph),
        density_vpkm=_between_sensors(network, shown.density_vpkm),
    )


def _between_sensors(network: Network, values: Floats) -> Floats:
    per_lane, reporting = values / network.lanes, ~np.isnan(values)
    ever = np.count_nonzero(reporting, axis=0) > 0
    line = spread(interpolation_weights(network, ever, any_class=True), per_lane)
    # The commonest outages get weights of their own. In the others, a cell's remaining neighbour stands in.
    slots_of = defaultdict(list)
    for slot in np.flatnonzero((reporting != ever).any(axis=1)):
        slots_of[reporting[slot].tobytes()].append(slot)
    for slots in sorted(slots_of.values(), key=len, reverse=True)[:_MOST_OUTAGES]:
        weights = interpolation_weights(network, reporting[slots[0]], any_class=True)
        line[slots] = spread(weights, per_lane[slots])
    return pd.DataFrame(line).ffill().to_numpy() * network.lanes
