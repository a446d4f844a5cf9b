"""What imperfect detectors and probe vehicles report of simulated traffic."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from reconstruction.interpolation import main_turns
from reconstruction.simulation.transmission import TrueRoads
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Floats, Ints, membership

_COUNT_DISPERSION = 0.2
_COUNT_ERROR = 0.02
_DENSITY_ERROR = 0.05
_PROBE_ERROR = 0.05
_PROBE_PERIOD_HOURS = 1 / 60
_SEGMENT_KM = 1.6


def detector_readings(truth: Readings, roads: TrueRoads, random: np.random.Generator) -> Readings:
    """Whole, noisy counts on every cell. A miscounted vehicle shows in the density too."""
    passed = truth.flow_vph * truth.slot_hours
    spread = np.sqrt(_COUNT_DISPERSION * passed + (_COUNT_ERROR * passed) ** 2)
    # Rounding at a random threshold keeps a night's fractions of a vehicle unbiased.
    counts = np.floor(np.maximum(random.normal(passed, spread), 0) + random.random(passed.shape))
    flow = counts / truth.slot_hours
    density = truth.density_vpkm + (flow - truth.flow_vph) / roads.free_speed_kmh
    density *= random.normal(1, _DENSITY_ERROR, density.shape)
    return replace(truth, flow_vph=flow, density_vpkm=np.clip(density, 0, roads.jam_density))


def with_sensor_errors(readings: Readings, errors: Mapping[str, float]) -> Readings:
    """Bring simulated readings up to each cell's relative error, where that is above the usual 2%.

    The extra error lasts a clock hour, as fog or glare would, and is the same whichever plan has the cell.
    """
    hours, hour = np.unique(readings.times.astype("datetime64[h]").astype(np.int64), return_inverse=True)
    stated = np.array([errors.get(cell, 0.0) for cell in readings.cells])
    extra = np.sqrt(np.maximum(stated**2 - _COUNT_ERROR**2, 0))
    draws = np.array([np.random.default_rng(number).normal(size=len(extra)) for number in hours])
    factor = np.maximum(1 + extra * draws, 0)[hour]
    return replace(readings, flow_vph=factor * readings.flow_vph, density_vpkm=factor * readings.density_vpkm)


def probe_speeds(
    network: Network, truth: Readings, roads: TrueRoads, random: np.random.Generator
) -> ProbeSpeeds:
    """Speeds averaged over a segment and a minute (or a longer slot), given when that period is over."""
    segment = _segments(network, roads.carriageway)
    mean_by_segment = csr_array((1 / np.bincount(segment)[segment], (np.arange(len(network)), segment)))
    period = max(round(_PROBE_PERIOD_HOURS / truth.slot_hours), 1)
    ends = np.arange(period, len(truth.times), period)
    speed = np.asarray(_cell_speeds(truth, roads) @ mean_by_segment)[: len(ends) * period]
    speed = speed.reshape(len(ends), period, -1).mean(axis=1)
    names = tuple(f"segment {number + 1}" for number in range(speed.shape[1]))
    return ProbeSpeeds(
        times=truth.times[ends],
        segments=names,
        speed_kmh=np.maximum(speed * random.normal(1, _PROBE_ERROR, speed.shape), 0),
        segment_of={cell: names[number] for cell, number in zip(network.cells, segment, strict=True)},
        simulated=True,
    )


def _cell_speeds(truth: Readings, roads: TrueRoads) -> Floats:
    speed = np.tile(roads.free_speed_kmh, (len(truth.times), 1))
    np.divide(truth.flow_vph, truth.density_vpkm, out=speed, where=truth.density_vpkm > 1e-6)
    return np.minimum(speed, roads.free_speed_kmh)


def _segments(network: Network, labels: Ints) -> Ints:
    """Chain carriageways of one road class along their main turns, up to a segment's length."""
    members = membership(labels)
    onward = main_turns(csr_array(members.T @ network.splitting_ratios @ members))
    first_cell = np.unique(labels, return_index=True)[1]
    length, road_class = network.length_km[first_cell], network.road_class[first_cell]

    segment = np.full(len(first_cell), -1)
    for start in range(len(first_cell)):
        road, covered = start, 0.0
        while segment[road] < 0 and road_class[road] == road_class[start]:
            covered += length[road]
            if road != start and covered > _SEGMENT_KM:
                break
            segment[road], road = start, onward[road]
    return np.unique(segment, return_inverse=True)[1][labels]
