"""Plans made by rule of thumb, for a solver's plan to be compared with. They mix no types."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from flowmodel import SensorModel, with_likely_traffic
from placement.sites import Constraints, Sites, resolve_sites
from placement.sites.limits import SENSORS
from roadnet.errors import InputError
from roadnet.flows import expected_flows
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints

_BISECTIONS = 7
_DECIMALS = 6


def busiest_roads(
    network: Network,
    constraints: Constraints,
    *,
    sensor_model: SensorModel = SensorModel(),
    traffic: Floats | None = None,
) -> tuple[str, ...]:
    """Spend the budget on the sites that carry most traffic.

    Parameters
    ----------
    network, constraints, sensor_model
        The roads, limits with a budget, and the standard sensor. Existing sensors are in the result.
    traffic
        What each cell carries, in any unit. By default, the network's expected flows.
    """
    sites = _budgeted_sites(network, constraints, sensor_model)
    traffic = expected_flows(with_likely_traffic(network)) if traffic is None else traffic
    chosen, order = sites.limits.none(), _ranked(sites, -(sites.members @ traffic))
    while (affordable := _next_sites(sites, chosen)[order]).any():
        chosen[order[affordable.argmax()]] = True
    return sites.sensors(chosen)


def even_spacing(
    network: Network, constraints: Constraints, *, sensor_model: SensorModel = SensorModel()
) -> tuple[str, ...]:
    """Spend the budget on sites as far apart by road as can be found.

    Parameters
    ----------
    network, constraints, sensor_model
        The roads, limits with a budget, and the standard sensor. Existing sensors are in the result.
    """
    sites = _budgeted_sites(network, constraints, sensor_model)
    roads = _Roads(network, sites)
    best, spacing = roads.farthest_first()
    # Always taking the farthest site reaches at least half the best spacing; regular steps do better.
    low, high = spacing, 2 * spacing
    for _ in range(_BISECTIONS if np.isfinite(spacing) else 0):
        middle = (low + high) / 2
        chosen = roads.step_along(middle)
        if sites.limits.affordable(chosen).any():
            high = middle
        else:
            best, low = chosen, middle
    return sites.sensors(best)


def _budgeted_sites(network: Network, constraints: Constraints, sensor_model: SensorModel) -> Sites:
    sites = resolve_sites(network, constraints, sensor_model, offers=constraints.is_standard)
    if sites.limits.priced:
        raise InputError("A baseline plan needs a budget. Give a number of sensors, or an amount of money.")
    return sites.only(~sites.limits.kept)


def _ranked(sites: Sites, values: Floats) -> Ints:
    """The sites from the least value up. Ties go by id, so that the order of a file's rows plays no part."""
    ids = np.array([min(sites.sensors_of(site)) for site in range(len(sites))], dtype=str)
    return np.lexsort((ids, values.round(_DECIMALS)))


def _next_sites(sites: Sites, chosen: Flags) -> Flags:
    """The affordable sites, passing over those that would leave too few sensors for any other."""
    affordable = sites.limits.affordable(chosen)
    left = sites.limits.room(chosen)[SENSORS] - sites.limits.size
    tidy = affordable & ((left == 0) | (left >= sites.limits.size[affordable].min(initial=sites.members.nnz)))
    return tidy if tidy.any() else affordable


class _Roads:
    """Distances between sites, from the middle of a cell to the middle of the next, in either direction."""

    def __init__(self, network: Network, sites: Sites) -> None:
        km = network.length_km[network.turns].mean(axis=0)
        ahead = csr_array((km, tuple(network.turns)), shape=(len(network), len(network)))
        self._graph, self._sites = csr_array(ahead.maximum(ahead.T)), sites
        self._from_fixed = self._distances(np.flatnonzero(sites.fixed))
        first_entry = sorted(network.entries, key=network.cells.__getitem__)[:1]
        self._order = _ranked(sites, self._distances(first_entry))

    def farthest_first(self) -> tuple[Flags, float]:
        """Keep adding the site farthest from every sensor. Also returns how far the last one was."""
        chosen, nearest, spacing = self._sites.limits.none(), self._from_fixed, np.inf
        while (affordable := _next_sites(self._sites, chosen)).any():
            site = int(self._order[np.where(affordable, nearest, -1)[self._order].argmax()])
            chosen[site], spacing = True, nearest[site]
            nearest = np.minimum(nearest, self._distances(self._sites.cells(site), limit=nearest.max()))
        return chosen, spacing

    def step_along(self, spacing: float) -> Flags:
        """Walk away from the first entry, taking each site that is `spacing` from every sensor."""
        chosen, clear = self._sites.limits.none(), self._from_fixed >= spacing
        while (takeable := (clear & _next_sites(self._sites, chosen))[self._order]).any():
            site = self._order[takeable.argmax()]
            chosen[site] = True
            clear &= self._distances(self._sites.cells(site), limit=spacing) >= spacing
        return chosen

    def _distances(self, cells: Iterable[int], *, limit: float = np.inf) -> Floats:
        """From the nearest of `cells` to each site; infinite beyond `limit`."""
        members, starts = self._sites.members, list(cells)
        if not starts or not members.nnz:
            return np.full(len(self._sites), np.inf)
        km = dijkstra(self._graph, indices=starts, min_only=True, limit=limit)
        return np.minimum.reduceat(km[members.indices], members.indptr[:-1]).round(_DECIMALS)
