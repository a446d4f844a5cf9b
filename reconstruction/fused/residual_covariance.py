"""How the traffic varies given probe speeds and the time of day: the part that sensors are for."""

from dataclasses import dataclass

import numpy as np

from flowmodel.variation.ratios import calibrate_ratios
from reconstruction.fused import regression
from reconstruction.fused.kriging import road_field
from reconstruction.fused.neighbourhoods import SEGMENT_REACH_KM, SensorLayout, lay_out
from reconstruction.fused.regression import slowdown_terms, time_of_day_terms, training_days
from reconstruction.fused.smoothing import DENSITY, EXPIRY_SPANS, FLOW, SPANS_HOURS, MovingAverage, to_logs
from reconstruction.observers import SlotBatch
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Floats, ReadOnlyArrays, filled, known_mean
from roadnet.support.progress import Progress, silent

# Queues will not always stand where the history saw them. So its pattern is mixed with one that is the
# same everywhere, in equal parts after this many hours.
_HALF_CREDIBLE_HOURS = 8.0
_REACH_KM = 2.5
_CLOCK_SCALE, _HARMONICS = 0.1, 6
_SHARED_VARIANCE = 0.7
_MEAN_SIZE_TO_SPREAD = np.sqrt(np.pi / 2)


@dataclass(frozen=True, eq=False, kw_only=True)
class ResidualCovariance(ReadOnlyArrays):
    """A Gaussian model of every cell's flow (veh/h) and density (veh/km), a lane, given the probe speeds.

    Both arrays run over the two quantities, then over the cells. The covariance is that of `factor`,
    along its last axis, plus `own_variance`. `counted` is the number of cells that the history measured.
    """

    factor: Floats
    own_variance: Floats
    counted: int


def residual_covariance(
    network: Network, history: Readings, speeds: ProbeSpeeds | None, *, progress: Progress = silent
) -> ResidualCovariance:
    """From the residuals of an estimate with no sensors, in periods of the history left out of its fit."""
    history = training_days(network, history, history.slot_hours)
    past = SlotBatch.recorded(network, history, speeds).without_stale_speeds()
    layout = lay_out(calibrate_ratios(network, history), np.arange(0), past, speeds)
    residuals = _sensorless_residuals(layout, past, history.slot_hours, progress)
    spread = _MEAN_SIZE_TO_SPREAD * known_mean(np.abs(residuals))
    counted = ~np.isnan(spread[0])
    if not counted.any():
        raise InputError(
            f"The history is too short to place sensors for density: no cell has {regression.FEWEST_ROWS} "
            "readings. Give a longer one, or leave out the speeds to place for flow."
        )
    hours = (~np.isnan(residuals)).sum(axis=0) * history.slot_hours
    credibility = hours / (hours + _HALF_CREDIBLE_HOURS)

    # Averaging over a couple of minutes lets a wave that passes two cells in turn count as shared.
    series = residuals.reshape(len(residuals), -1)
    recent = filled(MovingAverage(SPANS_HOURS[0], expiry=EXPIRY_SPANS)(past.hours, series)[0], 0)
    pattern = recent[regression.thinned(np.flatnonzero(recent.any(axis=1)))].T.reshape(*spread.shape, -1)
    pattern /= np.maximum(np.linalg.norm(pattern, axis=-1, keepdims=True), 1e-9)

    load = np.sqrt(layout.usual_flow_vph / layout.lanes)
    typical = spread[:, counted].mean(axis=1, keepdims=True) * load / load[counted].mean()
    anywhere = (1 - credibility) * typical**2
    seen = (np.sqrt(credibility) * filled(spread, 0))[..., None] * pattern
    unseen = np.sqrt(_SHARED_VARIANCE * anywhere)[..., None] * road_field(layout, _REACH_KM)
    return ResidualCovariance(
        factor=np.concatenate([seen, unseen], axis=-1),
        own_variance=(1 - _SHARED_VARIANCE) * anywhere,
        counted=int(counted.sum()),
    )


def _sensorless_residuals(
    layout: SensorLayout, past: SlotBatch, slot_hours: float, progress: Progress
) -> Floats:
    """Slots by quantities by cells. The overall level of flow is given, since any sensors would tell it."""
    slowdown = filled(layout.probe_slowdown(past), 0)
    density = filled(past.density_vpkm, past.flow_vph / layout.speed_kmh(slowdown))
    logs = to_logs(past.flow_vph, density, layout.lanes)
    overall = known_mean((logs[..., FLOW] - known_mean(logs[..., FLOW])).T, 0)
    now = np.column_stack([slowdown, 3 * overall])
    spans = np.stack([now, *MovingAverage(*SPANS_HOURS[:2])(past.hours, now)], axis=-1)
    common = np.hstack([spans[:, -1], _CLOCK_SCALE * time_of_day_terms(past.hours, _HARMONICS)])
    near = layout.near_segments

    residuals = np.full(logs.shape, np.nan)
    for cell in range(len(layout.network)):
        if cell % 50 == 0:
            progress(cell / len(layout.network), "Learning what the probe speeds leave unknown")
        slots = regression.thinned(np.flatnonzero(~np.isnan(logs[:, cell, FLOW])))
        if not len(slots):
            continue
        around = spans[slots[:, None], near.index[cell]] * np.exp(-near.km[cell, :, None] / SEGMENT_REACH_KM)
        terms = [around.reshape(len(slots), -1), common[slots], slowdown_terms(slowdown[slots, cell]).T]
        features, observed = np.hstack(terms), logs[slots, cell]
        usual = observed.mean(axis=0)
        weights = regression.row_weights(observed[:, DENSITY], slot_hours)
        held_out = regression.fit(features - features.mean(axis=0), observed - usual, weights)[1]
        residuals[slots, cell] = np.exp(observed) - np.exp(usual + held_out)
    return residuals.transpose(0, 2, 1)
