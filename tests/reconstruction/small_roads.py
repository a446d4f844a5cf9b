"""Small roads, diagrams and readings for the reconstruction's tests."""

import numpy as np

from reconstruction.paper.diagram import Diagrams
from roadnet import ProbeSpeeds, Readings, repair
from tests.roadnet.networks import network_of

NOON = np.datetime64("2024-04-22T12:00:00")
MINUTE = np.timedelta64(60, "s")


def line(size, **columns):
    """Cells c0, c1, ... in a row, 1 km long unless told."""
    return network_of(" ".join(f"c{cell}:{cell}>{cell + 1}" for cell in range(size)), **columns)


def town(seed):
    """Random roads with loops, three entries and two exits, of very different lengths."""
    random = np.random.default_rng(seed)
    ends = [f"in{node}:from{node}>{node} " for node in range(3)] + [
        f"out{node}:{node}>to{node} " for node in (4, 5)
    ]
    spine = [f"s{node}:{node}>{node + 1} " for node in range(5)]
    others = [f"r{road}:{random.integers(6)}>{random.integers(6)} " for road in range(random.integers(8))]
    roads = ends + spine + others
    network = network_of(
        "".join(roads),
        lanes=random.integers(1, 4, len(roads)),
        length_km=random.uniform(0.01, 1.5, len(roads)),
    )
    return repair(network)[0]


def diagrams(size=1, *, speed=100.0, critical=20.0, jam=120.0, curvature=0.0):
    speed, critical, jam, curvature = (np.full(size, value) for value in (speed, critical, jam, curvature))
    return Diagrams(free_speed_kmh=speed, critical_density=critical, jam_density=jam, curvature=curvature)


def readings(flows, densities=None, *, times=None, minutes=1):
    """`flows` and `densities` map cells to their values, slot by slot."""
    flow = np.array(list(flows.values()), dtype=float).T
    density = (
        np.full_like(flow, np.nan)
        if densities is None
        else np.array([densities[cell] for cell in flows], float).T
    )
    return Readings(
        times=NOON + np.arange(len(flow)) * minutes * MINUTE if times is None else np.array(times, "M8[s]"),
        slot_hours=minutes / 60,
        cells=tuple(flows),
        flow_vph=flow,
        density_vpkm=density,
    )


def speeds(network, by_minute):
    """One segment over the whole network; `by_minute` maps minutes after noon to its speed."""
    return ProbeSpeeds(
        times=NOON + np.array(list(by_minute)) * MINUTE,
        segments=("all",),
        speed_kmh=np.array(list(by_minute.values()), dtype=float)[:, None],
        segment_of=dict.fromkeys(network.cells, "all"),
    )
