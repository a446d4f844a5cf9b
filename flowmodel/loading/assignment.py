"""Send trips between zones along their quickest paths, for zones that lie at ordinary junctions.

At such a zone nothing but the trips' own routes says how much of the passing traffic stops.
"""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from flowmodel.loading.even_turns import LEAST_RATIO
from roadnet.building.assembly import ASSUMED_LENGTH_KM
from roadnet.errors import Caution, counted
from roadnet.formats.networks.turns import is_entry
from roadnet.geometry import geodesic_km
from roadnet.support.arrays import Floats, Ints, filled, group_shares, subtree_sums, sum_by
from roadnet.typical_traffic import typical_speed_kmh


def assign_trips(
    cells: pd.DataFrame, pairs: pd.DataFrame, trips: pd.DataFrame
) -> tuple[pd.DataFrame, Floats, list[str]]:
    """The cells with their inflows and ending shares, each turn's ratio, and what was done.

    The ratios are shares of the traffic that drives on, and NaN where none does.

    Parameters
    ----------
    cells
        The cell table. `starts_in` and `ends_in` name the zone whose trips may start, or end, on each.
    pairs
        The allowed turns between its positions.
    trips
        `origin`, `destination` and `trips`.
    """
    size, origin, target = len(cells), pairs["origin"].to_numpy(), pairs["target"].to_numpy()
    zones = pd.Index(pd.concat([trips["origin"], trips["destination"]]).unique())
    start_zone, end_zone = (zones.get_indexer(pd.Index(cells[end])) for end in ("starts_in", "ends_in"))
    first, last = np.flatnonzero(start_zone >= 0), np.flatnonzero(end_zone >= 0)
    # The graph's nodes are the cells, then each zone as an origin, then each as a destination.
    tails = np.r_[origin, size + start_zone[first], last]
    heads = np.r_[target, first, size + len(zones) + end_zone[last]]
    hours = np.r_[_hours(cells), np.full(2 * len(zones), 1e-6)]
    from_zone, to_zone = (zones.get_indexer(pd.Index(trips[end])) for end in ("origin", "destination"))
    demand = csr_array(
        (trips["trips"].to_numpy(dtype=float), (from_zone, size + len(zones) + to_zone)),
        (len(zones), len(hours)),
    )
    loads = _loads(tails, heads, hours, demand, size)
    turning, starting, ending = np.split(loads, np.cumsum([len(origin), len(first)]))
    starts, ends = sum_by(first, starting, size), sum_by(last, ending, size)
    onward = sum_by(origin, turning, size)
    cells = cells.assign(
        inflow_vph=np.where(is_entry(cells, pairs) | (starts > 0), starts, np.nan),
        ending_share=np.divide(ends, ends + onward, out=np.zeros(size), where=ends > 0),
    )
    ratio = group_shares(np.maximum(turning, LEAST_RATIO * np.maximum(onward[origin], 1)), origin)
    notes = [
        "Some zones lie at ordinary junctions, so every trip is sent along its quickest path on empty roads."
    ]
    if lost := round(trips["trips"].sum() - starts.sum()):
        notes.append(Caution(f"Left out {counted(lost, 'trip')} between zones that no path joins."))
    return cells, np.where(onward[origin] > 0, ratio, np.nan), notes


def _hours(cells: pd.DataFrame) -> Floats:
    known = cells.reindex(columns=["length_km", "speed_kmh"]).astype(float)
    km = known["length_km"].to_numpy()
    if "geometry" in cells and np.isnan(km).any():
        km = filled(km, geodesic_km(cells["geometry"].to_numpy()))
    speed = filled(known["speed_kmh"].to_numpy(), typical_speed_kmh(cells["road_class"].to_numpy()))
    return np.maximum(filled(km, ASSUMED_LENGTH_KM) / speed, 1e-6)


def _loads(tails: Ints, heads: Ints, hours: Floats, demand: csr_array, first_origin: int) -> Floats:
    """The trips on each arc. Row z of `demand` holds those from node `first_origin` + z to every other."""
    graph = csr_array((hours[heads], (tails, heads)), (len(hours), len(hours)))
    loads = np.zeros(len(tails))
    for zone in np.flatnonzero(demand.sum(axis=1)):
        before = dijkstra(graph, indices=[first_origin + zone], return_predecessors=True)[1][0]
        passing = subtree_sums(demand[[zone]].toarray()[0], before)
        loads += np.where(before[heads] == tails, passing[heads], 0)
    return loads
