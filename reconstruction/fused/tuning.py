"""Choose the first guess's settings by its misses at counted cells that it did not draw on."""

from collections.abc import Mapping
from itertools import product
from typing import TypeVar

import numpy as np

from reconstruction.fused.feed import Feed, known_mean
from reconstruction.fused.flow_guess import FlowGuess, FlowSettings
from reconstruction.fused.guess import Settings, combine, to_density
from reconstruction.fused.layout import Layout
from reconstruction.fused.speed_guess import SpeedGuess, SpeedSettings
from roadnet.arrays import Floats
from roadnet.progress import Progress

_FLOW_CHOICES = [FlowSettings(*choice) for choice in product((1.0, 0.2, 0.03), (0.7, 0.35, 0.0, 1.0))]
_SPEED_CHOICES = [SpeedSettings(*choice) for choice in product((0.25, 0.05, 0.6), (1.0, 0.2, 4.0))]
# To displace the default, a choice must cut the error by this over the square root of the sites counted.
CONVINCING = 0.3

Choice = TypeVar("Choice")


def tune(layout: Layout, past: Feed, noise: Floats, progress: Progress) -> Settings:
    """The defaults, unless the history clearly favours other settings."""
    counted = ~np.isnan(past.flow_vph).all(axis=0)
    sites = len(np.unique(layout.carriageway[counted]))
    if sites < 2:
        return Settings()

    errors = {}
    for choice in _flow_choices(layout):
        progress(len(errors) / len(_FLOW_CHOICES) / 2, "Tuning by leaving sensors out")
        errors[choice] = _error(layout, FlowGuess(layout, choice, noise).update(past), past.flow_vph)
    flow_settings = _best(errors, sites)
    if np.isnan(past.density_vpkm).all():
        return Settings(flow_settings)

    flow, speed_errors = FlowGuess(layout, flow_settings, noise).update(past), {}
    for speed_choice in _SPEED_CHOICES:
        progress(0.5 + len(speed_errors) / len(_SPEED_CHOICES) / 2, "Tuning by leaving sensors out")
        guess = combine(layout, flow, SpeedGuess(layout, speed_choice, noise).update(past))
        speed_errors[speed_choice] = _error(
            layout, to_density(layout, guess.levels[..., 1]), past.density_vpkm
        )
    return Settings(flow_settings, _best(speed_errors, sites))


def _flow_choices(layout: Layout) -> list[FlowSettings]:
    if np.ptp(layout.network.lanes) > 0:
        return _FLOW_CHOICES
    return [choice for choice in _FLOW_CHOICES if choice.lane_effect == FlowSettings().lane_effect]


def _error(layout: Layout, estimate: Floats, readings: Floats) -> float:
    return float(np.nanmean(known_mean(np.abs(estimate - readings)) / layout.width))


def _best(errors: Mapping[Choice, float], sites: int) -> Choice:
    """The first choice is the default."""
    default, best = next(iter(errors)), min(errors, key=errors.__getitem__)
    return best if errors[best] < errors[default] * (1 - CONVINCING / np.sqrt(sites)) else default
