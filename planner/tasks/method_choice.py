"""What a study's data say of its traffic, and so which method suits them."""

from functools import lru_cache

import numpy as np

from flowmodel import with_likely_traffic
from flowmodel.traffic import is_closed
from planner.studies.methods import ROBUST, VOLUME, Method
from planner.tasks.estimate import EstimateRequest
from roadnet import Network, RatioSource, find_faults
from roadnet.support.progress import Progress, silent


def traffic_network(request: EstimateRequest, *, progress: Progress = silent) -> Network:
    """The `request`'s network as the solvers see it: with counted turns, and likely traffic for the rest."""
    prepared = request.prepared_counts()
    return with_likely_traffic(prepared.network, prepared.counts, request.forecast, progress=progress)


@lru_cache(maxsize=8)
def is_whole(network: Network) -> bool:
    """Whether traffic can be followed from road to road, as every method but the volume one needs."""
    return is_closed(network) or not find_faults(network)


def suited_method(request: EstimateRequest) -> tuple[Method, str]:
    """The placement method that suits the `request`'s roads and counts, and why, in a line."""
    network = request.network
    forks = np.diff(network.splitting_ratios.indptr) > 1
    turns_known = 2 * (network.ratio_source[forks] == RatioSource.ASSUMED.value).sum() <= forks.sum()
    if not is_whole(network):
        return VOLUME, "Some of these roads do not join up, and only this method takes roads in pieces."
    if turns_known:
        return ROBUST, "The network says how traffic turns, so a few sensors can tell the flow on every road."
    if request.counts or np.isfinite(network.counted_aadt).any():
        return VOLUME, "You have counts but few measured turns, and this method builds on the counts."
    return (
        ROBUST,
        "There are no counts or measured turns yet, and this method allows for that with any budget.",
    )
