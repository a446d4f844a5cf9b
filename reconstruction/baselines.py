"""Yardsticks for a reconstruction: the paper's oracle, past averages, and interpolation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from reconstruction.interpolation import interpolation_weights, weighted_means
from reconstruction.observers import Estimates, forward_filled, slots_by_pattern
from reconstruction.paper.diagram import Diagrams
from roadnet.network import Network
from roadnet.readings import Readings, clock_hours
from roadnet.support.arrays import Floats, Times, filled

_MOST_OUTAGES = 100


def oracle(network: Network, diagrams: Diagrams, truth: Readings) -> Estimates:
    """What the diagrams give if every cell's true flow is known, and whether it is congested.

    Its error is the diagrams' own. It is NaN wherever the truth is.
    """
    known = truth.on(network.cells)
    free, congested = diagrams.densities(known.flow_vph)
    density = np.where(known.density_vpkm > diagrams.critical_density, congested, free)
    return Estimates(times=known.times, cells=known.cells, flow_vph=known.flow_vph, density_vpkm=density)


def time_of_day_average(history: Readings, times: Times) -> Estimates:
    """What is known with no sensor at all: each cell's mean at the same time on past days.

    Weekdays and weekends are kept apart where the history has both. A time of day that it lacks gets the
    cell's overall mean.

    Parameters
    ----------
    history, times
        The past readings, and the starts of the slots to estimate.
    """

    def periods(starts: Times) -> list[Floats]:
        """Ever coarser labels for the slots."""
        slot = np.floor(clock_hours(starts) % 24 / history.slot_hours + 1e-6)
        return [2 * slot + np.is_busday(starts.astype("datetime64[D]")), slot, 0 * slot]

    def average(values: Floats) -> Floats:
        means = np.full((len(times), values.shape[1]), np.nan)
        for past, wanted in zip(periods(history.times), periods(times), strict=True):
            means = filled(means, pd.DataFrame(values).groupby(past).mean().reindex(wanted).to_numpy())
        return means

    return Estimates(
        times=times,
        cells=history.cells,
        flow_vph=average(history.flow_vph),
        density_vpkm=average(history.density_vpkm),
    )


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
    line = weighted_means(interpolation_weights(network, ever, any_class=True), per_lane)
    # The commonest outages get weights of their own. In the others, a cell's remaining neighbour stands in.
    outages = [slots for slots in slots_by_pattern(reporting).values() if (reporting[slots[0]] != ever).any()]
    for slots in sorted(outages, key=len, reverse=True)[:_MOST_OUTAGES]:
        weights = interpolation_weights(network, reporting[slots[0]], any_class=True)
        line[slots] = weighted_means(weights, per_lane[slots])
    return forward_filled(line, np.nan) * network.lanes
