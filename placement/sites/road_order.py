"""Orders of cells and sites that the roads decide, so that no plan depends on the order of a file's rows."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from scipy.sparse.csgraph import dijkstra

from flowmodel import with_likely_traffic
from placement.sites.installations import Site
from roadnet.flows import propagation
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, read_only


def in_road_order(network: Network, sites: Iterable[Site]) -> list[Site]:
    """Those nearest an entry first. Searches meet ties in this order, and sites are numbered from it.

    Parameters
    ----------
    network, sites
        Any roads, even in pieces, and the sensors of each site.
    """
    rank = _ranks(network)
    return sorted(
        sites, key=lambda site: sorted((rank[cell], one.type) for one in site for cell in one.cells)
    )


@cached(WeakKeyDictionary(), key=lambda network: network)
def cell_order(network: Network) -> Ints:
    """The paper's methods take a sound `network`'s cells busiest first, if every entry brought the same.

    Among equals, those fewest turns from an entry come first, then the slower lanes, then the lower ids.
    """
    network = with_likely_traffic(network)
    traffic = propagation(network).solve(np.isin(np.arange(len(network)), network.entries) * 1.0)
    keys = network.cells.astype(str), network.lane, _turns_from_an_entry(network), -traffic.round(9)
    return read_only(np.lexsort(keys))


@cached(WeakKeyDictionary(), key=lambda network: network)
def _ranks(network: Network) -> dict[str, int]:
    order = np.lexsort((network.cells.astype(str), _turns_from_an_entry(network)))
    return {cell: rank for rank, cell in enumerate(network.cells[order].tolist())}


def _turns_from_an_entry(network: Network) -> Floats:
    if not len(network.entries):
        return np.zeros(len(network))
    return dijkstra(network.splitting_ratios, indices=network.entries, unweighted=True, min_only=True)
