"""The flows and turns that a network's file leaves open, from likely trips and the estimated volumes."""

import logging
from collections.abc import Hashable
from dataclasses import replace
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import LRUCache, cached
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from flowmodel.movements import stated_cells
from flowmodel.trips import DAY_HOURS, Trips, likely_trips
from flowmodel.volumes.inference import Inference
from flowmodel.volumes.prior import RoadFeatures
from roadnet.checks import require_sound
from roadnet.counts import Counts, own_counts
from roadnet.errors import counted, name_some
from roadnet.flows import entry_inflows, expected_flows
from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Flags, Floats, filled, sum_by
from roadnet.support.progress import Progress, silent, stage

# Fewer cells than this are a junction or a diagram, which nobody drives to or from.
LEAST_STREET_CELLS = 30
TRICKLE_VPH = 1e-3
FAR_SHARE, FAR_VPH = 0.25, 10.0
_NOTE = "What the file leaves open of the inflows and turns is derived from"

_log = logging.getLogger(__name__)
_as_given: WeakKeyDictionary[Network, Network] = WeakKeyDictionary()


def with_likely_traffic(
    network: Network,
    counts: Counts | None = None,
    forecast: Floats | None = None,
    *,
    progress: Progress = silent,
) -> Network:
    """The network as the solvers see it: believable inflows and turns wherever its file gives none.

    On a street map, trips start and end along the streets and keep to the quick roads, and each cell's flow
    is its estimated daily volume over `DAY_HOURS`. A corridor or a single junction only has its
    guesses fitted to the counts. Whatever was measured, modelled or entered stays as it is.

    Every method calls this for itself. The result is cached, and comes back unchanged if passed in again,
    so a network that was fitted to counts once can be handed to any method.

    Parameters
    ----------
    network
        It must be sound, if anything is to be derived.
    counts
        Daily counts, of any number; by default those in the network's own volume field.
    forecast
        A travel model's vehicles a day on each cell, NaN where it has none; by default the network's own.
    progress
        Called with the share done and the step under way.
    """
    counts = counts or None
    if counts is None and forecast is None:
        complete = (network.derived | stated_cells(network)).all() and network.derived.any()
        if complete or not (_has_volumes(network) or _has_turns_to_choose(network) or is_closed(network)):
            return network
    given = _as_given.get(network) or _without_derived(network)
    forecast = given.forecast_aadt if forecast is None else np.asarray(forecast, dtype=float)
    derived = _derive(given, counts, forecast, progress)
    if derived is None:
        return network
    _as_given[derived] = given
    return derived


def is_closed(network: Network) -> bool:
    """Whether no road enters or leaves the `network`, so that its trips all start and end on the streets."""
    sealed = not (len(network.entries) or len(network.exits) or stated_cells(network).any())
    return sealed and bool(network.open_ratios.all())


def derivation(network: Network) -> list[str]:
    """The note that says what a network's traffic was derived from, if it was."""
    return [note for note in network.notes if note.startswith(_NOTE)]


def overruled(network: Network, counts: Counts | None) -> list[str]:
    """A note on the counts that the flows are far from, as happens where the file's own traffic is kept."""
    if not counts:
        return []
    flow = expected_flows(network)
    carried = np.array([flow[network.positions(cells, source="The counts")].sum() for cells in counts.cells])
    far = ~np.isclose(carried, counts.aadt / DAY_HOURS, rtol=FAR_SHARE, atol=FAR_VPH)
    note = (
        f"The flows are over {FAR_SHARE:.0%} away from the counts at {name_some(counts.sites[far])}. "
        "The file's own inflows and turns, and the other counts, come first."
    )
    return [note] if far.any() else []


def guessed_share(network: Network) -> float:
    """How much of all the flow has come by an inflow that was not given, or by an assumed turn."""
    forks = np.diff(network.splitting_ratios.indptr) > 1
    guessing = forks & (network.ratio_source == RatioSource.ASSUMED.value)
    given = np.where(network.derived, 0, filled(network.inflow_vph, 0))
    if not guessing.any() and np.array_equal(given, entry_inflows(network)):
        return 0.0
    known = _scaled_rows(network.splitting_ratios, ~guessing)
    sure, whole = spsolve((eye_array(len(network)) - known.T).tocsc(), given), expected_flows(network)
    return round(float((whole - sure).sum() / (whole.sum() or 1)), 4)


def _question(network: Network, counts: Counts | None, forecast: Floats, progress: Progress) -> Hashable:
    return network.fingerprint, counts, forecast.tobytes()


@cached(LRUCache(maxsize=8), key=_question, lock=Lock())
def _derive(network: Network, counts: Counts | None, forecast: Floats, progress: Progress) -> Network | None:
    """None if the network is best left as it is."""
    counts = counts or own_counts(network) or None
    closed, modelled = is_closed(network), not np.isnan(forecast).all()
    informed, on_streets = counts is not None or modelled, closed or _is_street_map(network)
    if not informed and not on_streets:
        return None
    if not closed:
        require_sound(network)
    inflows_given = not closed and not np.isnan(network.inflow_vph[network.entries]).any()
    if inflows_given and not (expected_flows(network)[_open_forks(network)] > 1).any():
        return None
    _log.info("Deriving likely traffic on %d cells", len(network))
    if inflows_given and not informed:
        on_turns = _through_turns(network, likely_trips(network, progress=progress))
        nothing = np.zeros(len(network))
        return _with_traffic(network, on_turns, nothing, nothing, "likely trips")
    roads = RoadFeatures.of(network, forecast, stage(progress, 0, 0.5))
    inference = Inference.of(roads, counts, progress=stage(progress, 0.5, 0.8))
    progress(0.8, "Balancing the traffic at the junctions")
    daily = inference.traffic(held=True, streets=on_streets)
    fitted = daily.turns.data / DAY_HOURS, daily.starts / DAY_HOURS, daily.ends / DAY_HOURS
    basis = ["likely trips" if on_streets else "the size of the roads"]
    basis += ["a travel model"] * modelled
    basis += ["no counts, so it is a guess" if counts is None else counted(len(counts), "count")]
    return _with_traffic(network, *fitted, f"{', '.join(basis[:-1])} and {basis[-1]}")


def _open_forks(network: Network) -> Flags:
    return network.open_ratios & (np.diff(network.splitting_ratios.indptr) > 1)


def _has_volumes(network: Network) -> bool:
    return not np.isnan([network.counted_aadt, network.forecast_aadt]).all()


def _has_turns_to_choose(network: Network) -> bool:
    return len(network) >= LEAST_STREET_CELLS and bool(_open_forks(network).any())


def _is_street_map(network: Network) -> bool:
    """Whether drivers have turns left to choose, and can come back to a junction that they have left."""
    if not _has_turns_to_choose(network):
        return False
    nodes = int(network.junctions.max()) + 1
    roads: csr_array = csr_array((np.ones(len(network)), tuple(network.junctions)), (nodes, nodes))
    return connected_components(roads, connection="strong")[0] < nodes


def _without_derived(network: Network) -> Network:
    if not network.derived.any():
        return network
    ending = np.where(network.derived, 0, network.ending_share)
    return replace(
        network,
        splitting_ratios=_scaled_rows(network.onward_ratios, 1 - ending),
        inflow_vph=np.where(network.derived, np.nan, network.inflow_vph),
        ending_share=ending,
        derived=np.zeros(len(network), dtype=bool),
        notes=tuple(note for note in network.notes if note not in derivation(network)),
    )


def _through_turns(network: Network, trips: Trips) -> Floats:
    """The likely trips on each turn that go on to an exit, for a file that gives all of the traffic."""
    shares = _scaled_rows(trips.turns, 1 / np.maximum(trips.loads, TRICKLE_VPH))
    leaving = network.ending_share.copy()
    leaving[network.exits] = 1
    gets_out = spsolve((eye_array(len(network)) - shares).tocsc(), leaving)
    return trips.turns.data * np.maximum(gets_out[shares.indices], 1e-12)


def _with_traffic(network: Network, on_turns: Floats, starts: Floats, ends: Floats, basis: str) -> Network:
    origins, ratios = network.splitting_ratios.tocoo().row.astype(np.int64), network.splitting_ratios.copy()
    onward = sum_by(origins, on_turns, len(network))
    free = ~stated_cells(network) & (onward > 0)
    ending = np.divide(ends, ends + onward, out=network.ending_share.copy(), where=free & (ends > 0))
    chosen = (network.open_ratios & (onward > 0))[origins]
    ratios.data[chosen] = (1 - ending)[origins[chosen]] * on_turns[chosen] / onward[origins[chosen]]
    return replace(
        network,
        splitting_ratios=ratios,
        inflow_vph=filled(network.inflow_vph, np.where(starts > 0, starts, np.nan)),
        ending_share=ending,
        derived=~stated_cells(network),
        notes=(*network.notes, f"{_NOTE} {basis}."),
    )


def _scaled_rows(matrix: csr_array, factors: Floats | Flags) -> csr_array:
    """Unlike a product, this keeps the stored zeros, which are turns."""
    scaled = matrix.copy()
    scaled.data *= np.repeat(factors, np.diff(matrix.indptr))
    return scaled
