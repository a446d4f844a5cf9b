"""Choose the paper observer's gain and count weight by leaving sensors out of the history."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from reconstruction.observers import observe
from reconstruction.paper.diagram import Diagrams
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT, PaperObserver, default_gain
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.snapping import carriageways
from roadnet.support.progress import Progress, silent

_GAINS = (0.05, 0.15, 0.4, 0.7, 1.0)
_COUNT_WEIGHTS = (0.01, 0.1, 1.0, 100.0)
_FOLDS = 3
_MOST_SLOTS = 1000


@dataclass(frozen=True)
class PaperSettings:
    """The best settings found, with their mean density error a lane on the cells left out."""

    gain: float
    count_weight: float
    error: float


def tune_paper_observer(
    network: Network,
    diagrams: Diagrams,
    sensors: Iterable[str],
    history: Readings,
    speeds: ProbeSpeeds | None = None,
    *,
    progress: Progress = silent,
) -> PaperSettings:
    """Try some gains, then some count weights, on the history's busiest stretch.

    Each is scored on the surveyed cells that have no sensor or, if there are none, on sensor sites
    left out in turn.

    Parameters
    ----------
    network, diagrams
        The roads, and each cell's diagram from `calibrate`.
    sensors
        The cells that the observer will read.
    history, speeds
        Earlier readings, and the probe speeds of that time.
    progress
        Told the share done and the step, now and then.
    """
    past = _busiest(history.on(network.cells))
    trials = list(_trials(network, list(sensors), past))
    if not trials:
        raise InputError(
            "The paper's observer cannot be tuned: the history has densities at fewer than two sites. "
            "Give a history with more, or set the gain and count weight by hand."
        )
    tried: list[PaperSettings] = []

    def attempt(gain: float, count_weight: float) -> PaperSettings:
        progress(len(tried) / (1 + len(_GAINS) + len(_COUNT_WEIGHTS)), "Tuning by leaving sensors out")
        misses = []
        for shown, scored in trials:
            observer = PaperObserver(
                network,
                diagrams,
                slot_hours=past.slot_hours,
                gain=gain,
                count_weight=count_weight,
                speeds_from=shown if speeds is None else None,
            )
            estimate = observe(observer, past, speeds, sensors=shown).density_vpkm
            misses.append((np.abs(estimate - past.density_vpkm) / network.lanes)[:, network.mask(scored)])
        return PaperSettings(gain, count_weight, float(np.nanmean(np.hstack(misses))))

    for gain in (default_gain(past.slot_hours), *_GAINS):
        tried.append(attempt(gain, DEFAULT_COUNT_WEIGHT))
    best_gain = min(tried, key=lambda settings: settings.error).gain
    for count_weight in _COUNT_WEIGHTS:
        tried.append(attempt(best_gain, count_weight))
    return min(tried, key=lambda settings: settings.error)


def _trials(network: Network, sensors: list[str], past: Readings) -> Iterator[tuple[list[str], list[str]]]:
    """Pairs of the cells shown and the cells scored."""
    sensed, measured = network.mask(sensors), ~np.isnan(past.density_vpkm).all(axis=0)
    if (measured & ~sensed).any():
        yield sensors, list(network.cells[measured & ~sensed])
        return
    site = carriageways(network)
    sites = np.unique(site[measured])
    for fold in range(min(_FOLDS, len(sites)) if len(sites) > 1 else 0):
        left_out = np.isin(site, sites[fold::_FOLDS])
        yield list(network.cells[sensed & ~left_out]), list(network.cells[measured & left_out])


def _busiest(history: Readings) -> Readings:
    if len(history.times) <= _MOST_SLOTS:
        return history
    load = np.convolve(np.nansum(history.density_vpkm, axis=1), np.ones(_MOST_SLOTS), mode="valid")
    return history.at(slice(load.argmax(), load.argmax() + _MOST_SLOTS))
