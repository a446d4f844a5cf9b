"""The network as the fused estimator sees it: usual flows and speeds, and who is whose neighbour."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from flowmodel import with_likely_traffic
from reconstruction.interpolation import Neighbours, nearest, road_distances
from reconstruction.observers import SPEED_RANGE_KMH, SlotBatch
from roadnet.flows import expected_flows, free_flow_speeds
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds
from roadnet.snapping import carriageways
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays, known_mean, linked_groups

_NEAR_SENSORS, _SENSORS_A_SIDE = 12, 2
_NEAR_SEGMENTS = 4
# Over these distances, a neighbour's expected bearing on a cell falls to about a third.
SENSOR_REACH_KM, SEGMENT_REACH_KM = 4.0, 2.0
LANE_FLOW_VPH = 2000.0
_FAR_KM = 1000.0
_FREE_SPEED_QUANTILE = 0.85


@dataclass(frozen=True, eq=False, kw_only=True)
class SensorLayout(ReadOnlyArrays):
    """Arrays have one value a cell, but for `sensors`, which holds positions.

    Speeds are handled as slowdowns: the log of the free-flow speed over the speed.

    Attributes
    ----------
    lanes
        As stated, or as many as the usual flow needs: model networks often leave them out.
    arrival_shares
        Row e holds the shares of e's usual traffic that come from each cell.
    carriageway, segment
        The first cell among those side by side, and among those that share a probe speed.
    near_sensors
        Indexes `sensors`. A sensor's cell never draws on its own carriageway, so its estimate is
        that of a sensor left out. Tuning, the bands and riding through a failure all rest on this.
    sensors_ahead, sensors_behind
        The same, downstream alone and upstream alone.
    near_segments
        Indexes the cells.
    """

    network: Network
    sensors: Ints
    usual_flow_vph: Floats
    free_speed_kmh: Floats
    lanes: Floats
    arrival_shares: csr_array
    carriageway: Ints
    segment: Ints
    near_sensors: Neighbours
    sensors_ahead: Neighbours
    sensors_behind: Neighbours
    near_segments: Neighbours

    @property
    def sensor_lanes(self) -> Floats:
        return self.lanes[self.sensors]

    def probe_slowdown(self, batch: SlotBatch) -> Floats:
        return np.log(self.free_speed_kmh / batch.speed_kmh.clip(*SPEED_RANGE_KMH))

    def sensor_slowdown(self, batch: SlotBatch) -> Floats:
        return np.log(
            self.free_speed_kmh[self.sensors] / batch.detector_speeds(self.sensors, self.sensor_lanes)
        )

    def speed_kmh(self, slowdown: Floats) -> Floats:
        return self.free_speed_kmh * np.exp(-slowdown)

    def decayed(self, weights: csr_array, reach_km: float) -> csr_array:
        """The `weights` between touching cells, less by a factor of e for each `reach_km` between them."""
        pairs, length = weights.tocoo(), self.network.length_km
        km = (length[pairs.row] + length[pairs.col]) / 2
        return csr_array((pairs.data * np.exp(-km / reach_km), pairs.coords), pairs.shape)


def lay_out(network: Network, sensors: Ints, past: SlotBatch, speeds: ProbeSpeeds | None) -> SensorLayout:
    network = with_likely_traffic(network)
    flow = expected_flows(network)
    # A road that the ratios leave empty may still carry traffic.
    usual = np.maximum(flow, max(0.01 * flow.mean(), 1.0))
    arriving = network.splitting_ratios.T @ diags_array(usual)
    carriageway = carriageways(network)
    downstream = road_distances(network)
    roads = _two_way_roads(downstream, carriageway)
    segment = _segments(network, roads, past, speeds)
    return SensorLayout(
        network=network,
        sensors=sensors,
        usual_flow_vph=usual,
        # Shares just short of 1 keep a closed loop of empty roads solvable.
        arrival_shares=csr_array(diags_array(1 / (arriving.sum(axis=1) * (1 + 1e-9) + 1e-12)) @ arriving),
        free_speed_kmh=_free_speeds(network, past),
        lanes=np.maximum(network.lanes, flow / LANE_FLOW_VPH),
        carriageway=carriageway,
        segment=segment,
        near_sensors=_near_sensors(roads, sensors, carriageway, _NEAR_SENSORS),
        sensors_ahead=_near_sensors(csr_array(downstream.T), sensors, carriageway, _SENSORS_A_SIDE),
        sensors_behind=_near_sensors(downstream, sensors, carriageway, _SENSORS_A_SIDE),
        near_segments=nearest(roads, np.arange(len(network)), segment, _NEAR_SEGMENTS),
    )


def _near_sensors(roads: csr_array, sensors: Ints, carriageway: Ints, count: int) -> Neighbours:
    found = nearest(roads, sensors, np.arange(len(sensors)), count + np.bincount(carriageway).max())
    sensed = np.isin(np.arange(len(carriageway)), sensors)
    # An index of -1 reads the extra last label, which is no carriageway's.
    barred = sensed[:, None] & (np.append(carriageway[sensors], -1)[found.index] == carriageway[:, None])
    index, km = np.where(barred, -1, found.index), np.where(barred, np.inf, found.km)
    kept = np.argsort(km, axis=1, kind="stable")[:, : min(count, max(len(sensors), 1))]
    return Neighbours(np.take_along_axis(index, kept, axis=1), np.take_along_axis(km, kept, axis=1))


def _two_way_roads(roads: csr_array, carriageway: Ints) -> csr_array:
    """Distances between touching cells. Parts that do not touch are joined by a very long road."""
    lanes = np.flatnonzero(carriageway != np.arange(len(carriageway)))
    roads = roads + csr_array((np.full(len(lanes), 1e-3), (lanes, carriageway[lanes])), shape=roads.shape)
    firsts = np.unique(connected_components(roads, directed=False)[1], return_index=True)[1]
    roads = roads + csr_array((np.full(len(firsts) - 1, _FAR_KM), (firsts[:-1], firsts[1:])), roads.shape)
    return csr_array(roads.maximum(roads.T))


def _segments(network: Network, roads: csr_array, past: SlotBatch, speeds: ProbeSpeeds | None) -> Ints:
    """Touching cells share a segment if the feed says so, or if their speeds have always been the same."""
    named = pd.factorize(np.array([speeds and speeds.segment_of.get(cell) for cell in network.cells]))[0]
    one, other = roads.nonzero()
    digest = known_mean(past.speed_kmh * np.cos(past.hours)[:, None])
    same = ((named[one] == named[other]) & (named[one] >= 0)) | (digest[one] == digest[other])
    labels = linked_groups(one[same], other[same], len(network))
    return np.unique(labels, return_index=True)[1][labels]


def _free_speeds(network: Network, past: SlotBatch) -> Floats:
    """The stated speeds, all scaled by what the fastest traffic of the history makes of them."""
    stated = free_flow_speeds(network)
    for seen in (past.speed_kmh, past.detector_speeds(np.arange(len(network)), network.lanes)):
        shares = (seen / stated)[~np.isnan(seen)]
        if len(shares):
            # A history that was one long queue says nothing of an empty road.
            return stated * max(np.quantile(shares, _FREE_SPEED_QUANTILE), 0.8)
    return stated
