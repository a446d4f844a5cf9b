"""What probe speeds and the clock leave unexplained of the traffic: the part that sensors are for."""

from dataclasses import dataclass

import numpy as np

from flowmodel.variation.ratios import calibrate_ratios
from reconstruction.fused import regression
from reconstruction.fused.feed import PATIENCE, SPANS_HOURS, FadingMean, Feed, training_days
from reconstruction.fused.kriging import road_field
from reconstruction.fused.levels import to_levels
from reconstruction.fused.neighbourhoods import SEGMENT_REACH_KM, SensorLayout, lay_out
from reconstruction.fused.signals import probe_slowdown
from reconstruction.fused.station_bias import clock_terms, slowdown_terms
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Floats, ReadOnlyArrays, filled, known_mean
from roadnet.support.progress import Progress, silent

# Queues will not always stand where the history saw them. So its pattern is mixed with one that is the
# same everywhere, in equal parts after this many hours.
_HALF_TRUSTED_HOURS = 8.0
_REACH_KM = 2.5
_CLOCK_SCALE, _HARMONICS = 0.1, 6
_SHARED_VARIANCE = 0.7
_MEAN_SIZE_TO_SPREAD = np.sqrt(np.pi / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Unexplained(ReadOnlyArrays):
    """A Gaussian model of every cell's flow (veh/h) and density (veh/km), a lane, given the probe speeds.

    Both arrays run over the two quantities, then over the cells. The covariance is that of `factor`,
    along its last axis, plus `own_variance`. `counted` is the number of cells that the history measured.
    """

    factor: Floats
    own_variance: Floats
    counted: int


def unexplained_traffic(
    network: Network, history: Readings, speeds: ProbeSpeeds | None, *, progress: Progress = silent
) -> Unexplained:
    """Learn it from the misses of a sensorless estimate, in stretches of the history left out of its fit."""
    history = training_days(network, history, history.slot_hours)
    past = Feed.recorded(network, history, speeds)
    layout = lay_out(calibrate_ratios(network, history), np.arange(0), past, speeds)
    misses = _sensorless_misses(layout, past, history.slot_hours, progress)
    spread = _MEAN_SIZE_TO_SPREAD * known_mean(np.abs(misses))
    counted = ~np.isnan(spread[0])
    if not counted.any():
        raise InputError(
            f"The history is too short to place sensors for density: no cell has {regression.FEWEST_ROWS} "
            "readings. Give a longer one, or leave out the speeds to place for flow."
        )
    hours = (~np.isnan(misses)).sum(axis=0) * history.slot_hours
    trust = hours / (hours + _HALF_TRUSTED_HOURS)

    # Averaging over a couple of minutes lets a wave that passes two cells in turn count as shared.
    series = misses.reshape(len(misses), -1)
    recent = filled(FadingMean(SPANS_HOURS[0], patience=PATIENCE)(past.hours, series)[0], 0)
    pattern = recent[regression.spread_out(np.flatnonzero(recent.any(axis=1)))].T.reshape(*spread.shape, -1)
    pattern /= np.maximum(np.linalg.norm(pattern, axis=-1, keepdims=True), 1e-9)

    load = np.sqrt(layout.usual_flow_vph / layout.width)
    anywhere = (1 - trust) * (
        spread[:, counted].mean(axis=1, keepdims=True) * load / load[counted].mean()
    ) ** 2
    seen = (np.sqrt(trust) * filled(spread, 0))[..., None] * pattern
    unseen = np.sqrt(_SHARED_VARIANCE * anywhere)[..., None] * road_field(layout, _REACH_KM)
    return Unexplained(
        factor=np.concatenate([seen, unseen], axis=-1),
        own_variance=(1 - _SHARED_VARIANCE) * anywhere,
        counted=int(counted.sum()),
    )


def _sensorless_misses(layout: SensorLayout, past: Feed, slot_hours: float, progress: Progress) -> Floats:
    """Slots by quantities by cells. The overall level of flow is given, since any sensors would tell it."""
    slowdown = filled(probe_slowdown(layout, past), 0)
    density = filled(past.density_vpkm, past.flow_vph / (layout.free_speed_kmh * np.exp(-slowdown)))
    levels = to_levels(past.flow_vph, density, layout.width)
    overall = known_mean((levels[..., 0] - known_mean(levels[..., 0])).T, 0)
    now = np.column_stack([slowdown, 3 * overall])
    spans = np.stack([now, *FadingMean(*SPANS_HOURS[:2])(past.hours, now)], axis=-1)
    common = np.hstack([spans[:, -1], _CLOCK_SCALE * clock_terms(past.hours, _HARMONICS)])
    near = layout.near_segments

    misses = np.full(levels.shape, np.nan)
    for cell in range(len(layout.network)):
        if cell % 50 == 0:
            progress(cell / len(layout.network), "Learning what the probe speeds leave unknown")
        slots = regression.spread_out(np.flatnonzero(~np.isnan(levels[:, cell, 0])))
        if not len(slots):
            continue
        around = spans[slots[:, None], near.index[cell]] * np.exp(-near.km[cell, :, None] / SEGMENT_REACH_KM)
        terms = [around.reshape(len(slots), -1), common[slots], slowdown_terms(slowdown[slots, cell]).T]
        features, read = np.hstack(terms), levels[slots, cell]
        usual = read.mean(axis=0)
        weights = regression.row_weights(read[:, 1], slot_hours)
        held_out = regression.fit(features - features.mean(axis=0), read - usual, weights)[1]
        misses[slots, cell] = np.exp(read) - np.exp(usual + held_out)
    return misses.transpose(0, 2, 1)
