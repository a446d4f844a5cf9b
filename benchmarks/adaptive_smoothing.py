"""Treiber and Helbing's adaptive smoothing, on past data only: a peer for the fused estimator."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from flowmodel import with_likely_traffic
from reconstruction.interpolation import nearest, road_distances
from reconstruction.observers import Estimates, SlotBatch
from roadnet import Network, ProbeSpeeds, Readings
from roadnet.flows import expected_flows, free_flow_speeds
from roadnet.support.arrays import Floats, Ints, filled

# Disturbances travel downstream in free flow, and upstream in a queue.
_WAVES_KMH = (80.0, -15.0)
_CROSSOVER_KMH, _CROSSOVER_WIDTH_KMH = 60.0, 20.0
_SHORTEST_SPAN_HOURS = 1.1 / 60
_LONGEST_LAG_HOURS = 0.25
_SOURCES_A_SIDE = 4


def adaptive_smoothing(
    network: Network, readings: Readings, sensors: Iterable[str], speeds: ProbeSpeeds | None = None
) -> Estimates:
    """Smooth speed and flow a lane along both kinds of wave, and blend the two by how slow the traffic is.

    Density is flow over speed. Where nothing is within reach, the last estimate holds.
    """
    shown = readings.on(sensors)
    batch = SlotBatch.recorded(network, shown, speeds).without_stale_speeds()
    sensed = network.positions(shown.cells)
    probed = np.flatnonzero(~np.isnan(batch.speed_kmh).all(axis=0))

    def sums(values: Floats, cells: Ints) -> Floats:
        return _kernel_sums(network, batch.hours, readings.slot_hours, values, cells)

    flow_sums = sums((batch.flow_vph / network.lanes)[:, sensed], sensed)
    speed_sums = sums(batch.detector_speeds(sensed, network.lanes[sensed]), sensed)
    speed_sums += sums(batch.speed_kmh[:, probed], probed)
    flows = _means(flow_sums, expected_flows(with_likely_traffic(network)) / network.lanes)
    wave_speeds = _means(speed_sums, free_flow_speeds(network))

    queued = (1 + np.tanh((_CROSSOVER_KMH - wave_speeds.min(axis=0)) / _CROSSOVER_WIDTH_KMH)) / 2
    flow, speed = ((1 - queued) * free + queued * jammed for free, jammed in (flows, wave_speeds))
    return Estimates(
        times=readings.times,
        cells=tuple(network.cells),
        flow_vph=flow * network.lanes,
        density_vpkm=flow * network.lanes / np.maximum(speed, 1),
    )


def _kernel_sums(network: Network, hours: Floats, slot_hours: float, values: Floats, cells: Ints) -> Floats:
    """For each wave, the weighted sum of `values` (slots by `cells`) and of the weights, slots by all cells.

    The kernel is exp(−|x|/σ − |t − x/c|/τ), with σ half the spacing of the data and τ half a slot.
    """
    sums = np.zeros((len(_WAVES_KMH), 2, len(hours), len(network)))
    if not len(cells):
        return sums
    target, source, km = _offsets(network, cells)
    reach_km = network.length_km.sum() / len(cells) / 2
    span_hours = max(slot_hours / 2, _SHORTEST_SPAN_HOURS)
    for lag in np.arange(0, _LONGEST_LAG_HOURS + slot_hours / 2, slot_hours):
        earlier = np.searchsorted(hours, hours - lag - slot_hours / 2)
        given = ~np.isnan(values[earlier]) & (hours[earlier] < hours - lag + slot_hours / 2)[:, None]
        for wave, (total, weight) in zip(_WAVES_KMH, sums, strict=True):
            kernel = np.exp(-np.abs(km) / reach_km - np.abs(lag - km / wave) / span_hours)
            weights = csr_array((kernel, (source, target)), shape=(len(cells), len(network)))
            total += np.where(given, values[earlier], 0) @ weights
            weight += given.astype(float) @ weights
    return sums


def _offsets(network: Network, cells: Ints) -> tuple[Ints, Ints, Floats]:
    """Pairs of a cell and an index into `cells`, with how far downstream of that source the cell lies."""
    downstream = road_distances(network)
    below, above = (
        nearest(roads, cells, np.arange(len(cells)), _SOURCES_A_SIDE)
        for roads in (downstream, csr_array(downstream.T))
    )
    source, km = np.hstack([below.index, above.index]), np.hstack([below.km, -above.km])
    # A source on the cell itself is found from both sides.
    kept = np.hstack([below.index >= 0, (above.index >= 0) & (above.km > 0)])
    return np.nonzero(kept)[0], source[kept], km[kept]


def _means(sums: Floats, before_any: Floats) -> Floats:
    means = sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan)
    return np.array([filled(pd.DataFrame(wave).ffill().to_numpy(), before_any) for wave in means])
