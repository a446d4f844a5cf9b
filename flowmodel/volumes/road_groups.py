"""Which roads rise and fall together.

Each way of being alike sorts the cells into groups, often many times over with the borders drawn elsewhere.
Two cells correlate by the share of those sortings that put them in one group. So correlation fades with
distance, yet its covariance is F Fᵀ for a sparse F, and no cells-by-cells matrix is ever needed.
"""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array, diags_array

from flowmodel.layout import Layout, labels
from flowmodel.trips import Trips, has_class
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, linked_groups

SORTINGS = 12
STREET_KM = 2.0
BLOCK_KM = 0.8
DISTRICT_KM = 4.0
CLASS_KM = 2.0
# These shift whole kinds of road, and by as much whether the roads are main or minor.
CITYWIDE = ("class", "unfamiliar class", "class and lanes", "class and speed")


def groupings(network: Network, layout: Layout, trips: Trips) -> dict[str, csr_array]:
    """A matrix of cells by groups for each way in which roads are alike."""
    random = np.random.default_rng(0)
    road_class = labels(network.road_class)
    street = np.where(layout.street < 0, -1 - layout.road, layout.street)
    lanes, run = network.lanes * layout.side_by_side, layout.stretch

    def squares(km: float) -> Iterable[Ints]:
        return _squares(layout.middle_km, km, random)

    sortings: dict[str, Iterable[Ints]] = {
        "class": [road_class],
        "class and lanes": [labels(road_class, lanes)],
        "class and speed": [labels(road_class, np.round(network.speed_kmh / 10))],
        "street": [labels(street)],
        "street and class": [labels(street, road_class)],
        "stretch of street": (labels(street, square) for square in squares(STREET_KM)),
        "district": squares(DISTRICT_KM),
        "class in the district": (labels(road_class, square) for square in squares(CLASS_KM)),
        "block": squares(BLOCK_KM),
        "through traffic": _through_runs(layout, trips, random),
        # Little changes along a run with no junction, so these keep it whole three times in four.
        "road": [_both_ways(layout, run)] * 3 + [layout.road],
        "direction": [run] * 3 + [layout.carriageway],
    }
    found = {name: group_effects(list(groups)) for name, groups in sortings.items()}
    # An agency's own class codes say nothing until counts do, and then may say much.
    unfamiliar = ~has_class(network) & (network.road_class != "")
    return found | {"unfamiliar class": csr_array(diags_array(unfamiliar * 1.0) @ found["class"])}


def group_effects(sortings: list[Ints]) -> csr_array:
    """Cells by groups, scaled so that each cell has a variance of 1 over all the `sortings`."""
    firsts = np.cumsum([0, *(groups.max() + 1 for groups in sortings)])
    columns = (np.column_stack(sortings) + firsts[:-1]).astype(np.int32)
    cells, times = columns.shape
    starts = times * np.arange(cells + 1, dtype=np.int32)
    return csr_array((np.full(columns.size, times**-0.5), columns.ravel(), starts), shape=(cells, firsts[-1]))


def _squares(points: Floats, km: float, random: np.random.Generator) -> Iterable[Ints]:
    """Grids of squares about this wide: of many sizes, each turned and shifted at random."""
    for width in km * np.geomspace(0.4, 2.5, SORTINGS):
        turned = (points[:, 0] + 1j * points[:, 1]) * np.exp(2j * np.pi * random.random()) / width
        yield labels(np.floor(turned.real + random.random()), np.floor(turned.imag + random.random()))


def _both_ways(layout: Layout, run: Ints) -> Ints:
    runs = run.max() + 1
    return linked_groups(run, runs + layout.road, runs + layout.road.max() + 1)[run]


def _through_runs(layout: Layout, trips: Trips, random: np.random.Generator) -> Iterable[Ints]:
    """Runs of road, cut at each junction as often as traffic joins or leaves there."""
    turns = trips.turns.tocoo()
    shared = turns.data / np.maximum(trips.loads[turns.row], trips.loads[turns.col])
    before, after = layout.road[turns.row], layout.road[turns.col]
    lanes = np.maximum(layout.side_by_side[turns.row], layout.side_by_side[turns.col])
    pair = np.unique(
        np.minimum(before, after) * len(trips.loads) + np.maximum(before, after), return_inverse=True
    )[1]
    for _ in range(SORTINGS):
        kept = random.random(len(pair))[pair] < shared * lanes
        yield linked_groups(before[kept], after[kept], layout.road.max() + 1)[layout.road]
