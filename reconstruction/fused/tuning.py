"""Choose the first guess's settings by its misses at counted cells that it did not draw on."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy.special import stdtrit

from reconstruction.fused.feed import Feed
from reconstruction.fused.first_guess import (
    FlowGuess,
    FlowSettings,
    FusedSettings,
    QueueSettings,
    SpeedGuess,
    SpeedSettings,
    combine,
    to_density,
)
from reconstruction.fused.kriging import Fields
from reconstruction.fused.layout import SensorLayout
from roadnet.support.arrays import Floats, Ints, known_mean
from roadnet.support.progress import Progress, stage

# In each list the default comes first.
_LEAKAGES = (1.0, 0.1)
_LANE_EFFECTS = (0.8, 0.4, 0.0, 1.0)
_SPEED_CHOICES = (
    SpeedSettings(),
    *(SpeedSettings(blur_km=km) for km in (0.05, 0.25)),
    *(SpeedSettings(sensor_noise=noise) for noise in (0.2, 4.0)),
)
_QUEUE_CHOICES = (
    QueueSettings(),
    QueueSettings(queue_weight=0.0),
    *(QueueSettings(jam_density=jam) for jam in (100.0, 145.0)),
)
_CONFIDENCE = 0.975
# A shorter count sees one kind of traffic only.
_FEWEST_HOURS = 3.0
_MOST_SLOTS = 400

Choice = TypeVar("Choice")


def tune(
    layout: SensorLayout, fields: Fields, past: Feed, noise: Floats, slot_hours: float, progress: Progress
) -> FusedSettings:
    """Settle flow, then speed, then queues. Each keeps its default unless the history clearly objects."""
    counts, occupancies = (
        np.where((~np.isnan(readings)).sum(axis=0) * slot_hours >= _FEWEST_HOURS, readings, np.nan)
        for readings in (past.flow_vph, past.density_vpkm)
    )
    if np.isnan(counts).all():
        return FusedSettings()
    # Settings differ by the site far more than by the slot, so some of the busier slots will do.
    level = known_mean((counts / np.maximum(known_mean(counts), 1)).T, 0)
    tried = np.flatnonzero(level >= level.mean() / 2)
    tried = tried[:: len(tried) // _MOST_SLOTS + 1]
    past, counts, occupancies = past.at(tried), counts[tried], occupancies[tried]
    effects = _LANE_EFFECTS if np.ptp(layout.network.lanes) else _LANE_EFFECTS[:1]
    flow_choices = [FlowSettings(leakage, effect) for leakage in _LEAKAGES for effect in effects]

    def flows(settings: FlowSettings) -> Floats:
        return FlowGuess(layout, fields, settings, noise).update(past)

    def slowdowns(settings: SpeedSettings) -> Floats:
        return SpeedGuess(layout, fields, settings, noise).update(past)

    def densities(queue: QueueSettings, slowdown: Floats) -> Floats:
        return to_density(layout, combine(layout, queue, flow_vph, slowdown).levels[..., 1])

    flow = _best(layout, flow_choices, flows, counts, stage(progress, 0, 0.3))
    flow_vph = flows(flow)
    speed = _best(
        layout,
        _SPEED_CHOICES,
        lambda speed: densities(QueueSettings(), slowdowns(speed)),
        occupancies,
        stage(progress, 0.3, 0.9),
    )
    slowdown = slowdowns(speed)
    queue = _best(
        layout,
        _QUEUE_CHOICES,
        lambda queue: densities(queue, slowdown),
        occupancies,
        stage(progress, 0.9, 1),
    )
    return FusedSettings(flow, speed, queue)


def _best(
    layout: SensorLayout,
    choices: Sequence[Choice],
    estimate: Callable[[Choice], Floats],
    readings: Floats,
    progress: Progress,
) -> Choice:
    """The choice whose gain over the first is surest, by a paired t-test across the counted sites.

    Slots are no independent evidence: a site's quirks are the same in all of them.
    """
    counted = np.flatnonzero(~np.isnan(readings).all(axis=0))
    site: Ints = np.unique(layout.carriageway[counted], return_inverse=True)[1]
    sites = len(np.unique(site))
    if sites < 3:
        return choices[0]
    errors = np.empty((len(choices), sites))
    for number, choice in enumerate(choices):
        progress(number / len(choices), "Tuning by leaving sensors out")
        misses = known_mean(np.abs(estimate(choice) - readings)) / layout.width
        errors[number] = np.bincount(site, misses[counted])
    gains = errors[0] - errors
    doubt = stdtrit(sites - 1, _CONFIDENCE) * gains.std(axis=1, ddof=1) / np.sqrt(sites)
    return choices[int(np.argmax(gains.mean(axis=1) - doubt))]
