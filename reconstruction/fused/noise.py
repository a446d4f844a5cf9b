"""Each sensor's noise, from its own history."""

import numpy as np

from roadnet.readings import Readings
from roadnet.support.arrays import Floats, known_mean

_FEWEST_READINGS = 12
# Turns the mean size of a second difference of white noise into that noise's standard deviation.
_TO_STANDARD_DEVIATION = np.sqrt(np.pi / 2 / 6)


def sensor_noise(history: Readings) -> dict[str, float]:
    """The scatter of each sensor's counts from slot to slot, as a share of its mean flow.

    Smooth changes in the traffic cancel in a second difference, and the noise does not. Real
    flickers of the traffic are counted in. Sensors with under a dozen readings are left out.

    Parameters
    ----------
    history
        Readings in slots of one length, with or without gaps.
    """
    mean_flow = known_mean(history.flow_vph)
    shares = white_noise(history, history.flow_vph) / np.where(mean_flow > 0, mean_flow, np.nan)
    return {history.cells[at]: float(shares[at]) for at in np.flatnonzero(~np.isnan(shares))}


def white_noise(history: Readings, values: Floats) -> Floats:
    """The standard deviation of the white noise in each column of `values`, which has the history's slots."""
    steps = np.diff(history.times) / np.timedelta64(1, "h")
    unbroken = np.maximum(steps[1:], steps[:-1]) < 1.5 * history.slot_hours
    bends = np.abs(np.diff(values, n=2, axis=0))[unbroken]
    enough = (~np.isnan(bends)).sum(axis=0) >= _FEWEST_READINGS
    return np.where(enough, _TO_STANDARD_DEVIATION * known_mean(bends), np.nan)


def relative_noise(history: Readings) -> Floats:
    """Each sensor's noise as a multiple of the typical one's; 1 where unknown."""
    noise = sensor_noise(history)
    typical = max(np.median(list(noise.values())), 1e-3) if noise else 1.0
    # A suspiciously smooth sensor is more likely imputed than perfect.
    return np.array([max(noise.get(cell, typical) / typical, 0.8) for cell in history.cells])
