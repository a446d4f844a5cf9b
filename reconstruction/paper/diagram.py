"""The paper's fundamental diagram: linear in free flow, a convex quadratic in congestion."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from flowmodel import with_likely_traffic
from roadnet.flows import free_flow_speeds, propagation
from roadnet.network import Network
from roadnet.support.arrays import Floats, ReadOnlyArrays

LANE_CRITICAL_DENSITY = 20.0
LANE_JAM_DENSITY = 150.0
DEFAULT_CURVATURE = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagrams(ReadOnlyArrays):
    """One diagram a cell, all its lanes together. Densities are in veh/km.

    In congestion the flow is C·u·(1 − k + k·u), where C is the capacity and u falls from 1 at the
    critical density to 0 at the jam density. This is the paper's aρ² + bρ + c with its two end
    conditions built in.

    Attributes
    ----------
    curvature
        k. At 0 the diagram is a triangle; up to 1 the congested branch stays non-negative and falling.
    """

    free_speed_kmh: Floats
    critical_density: Floats
    jam_density: Floats
    curvature: Floats

    @cached_property
    def capacity_vph(self) -> Floats:
        return self.free_speed_kmh * self.critical_density

    def flow(self, density: Floats) -> Floats:
        """The paper's φ(ρ). The last axis of `density` runs over the cells."""
        room = np.clip((self.jam_density - density) / (self.jam_density - self.critical_density), 0, 1)
        congested = self.capacity_vph * room * (1 - self.curvature * (1 - room))
        return np.where(density <= self.critical_density, self.free_speed_kmh * density, congested)

    def densities(self, flow_vph: Floats) -> tuple[Floats, Floats]:
        """The free and the congested density that carry a flow. Above capacity both are critical."""
        carried = np.minimum(flow_vph, self.capacity_vph)
        return carried / self.free_speed_kmh, self._congested_density(carried)

    def density_at(self, flow_vph: Floats, speed_kmh: Floats) -> Floats:
        """The paper's ρ̃: of the two densities, the one whose speed is nearer to `speed_kmh`."""
        carried = np.minimum(flow_vph, self.capacity_vph)
        congested = self._congested_density(carried)
        is_queue = speed_kmh - carried / congested < self.free_speed_kmh - speed_kmh
        return np.where(is_queue, congested, carried / self.free_speed_kmh)

    def of(self, position: int) -> "Diagrams":
        """One cell's diagram alone."""
        return Diagrams(**{field.name: getattr(self, field.name)[[position]] for field in fields(self)})

    def _congested_density(self, flow_vph: Floats) -> Floats:
        """This form of the quadratic's root holds for a triangle too."""
        straight, straight_square, bend, reach = self._root_terms
        return self.jam_density - reach * flow_vph / (straight + np.sqrt(straight_square + bend * flow_vph))

    @cached_property
    def _root_terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        straight = np.maximum(1 - self.curvature, 1e-12)
        reach = 2 * (self.jam_density - self.critical_density) / self.capacity_vph
        return straight, straight**2, 4 * self.curvature / self.capacity_vph, reach


def default_diagrams(network: Network) -> Diagrams:
    """Diagrams from speed limits and lanes alone, widened where the network's stated flow would not fit."""
    speed = free_flow_speeds(network)
    network = with_likely_traffic(network)
    stated_flow = propagation(network).solve(np.nan_to_num(network.inflow_vph))
    width = np.maximum(network.lanes, stated_flow / (speed * LANE_CRITICAL_DENSITY))
    return Diagrams(
        free_speed_kmh=speed,
        critical_density=width * LANE_CRITICAL_DENSITY,
        jam_density=width * LANE_JAM_DENSITY,
        curvature=np.full(len(network), DEFAULT_CURVATURE),
    )
