"""What a road looks like, as numbers that its log volume rises or falls with."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from flowmodel.layout import Layout, allowed_turns, joined
from flowmodel.trips import DAY_HOURS, Trips, has_class
from roadnet.network import Network
from roadnet.road_classes import typical_flow_vph
from roadnet.support.arrays import Flags, Floats, filled, sum_by

CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential")
# One lane of a middling road. Classes that usually carry less are side streets.
ORDINARY_AADT = 2500.0
ORDINARY_KMH = 50.0
QUIET_AADT = 100.0
MOST_LANES = 6
CIRCUIT_ROADS = 30
NEIGHBOURS = 8
NEARBY_KM = 0.1
DISTRICT_KM = 1.5


def class_level(network: Network, layout: Layout) -> Floats:
    """The log of what a lane of each cell's class carries, over an ordinary one.

    A cell with no class takes after the roads that are very near, if any are.
    """
    known = has_class(network)
    usual = DAY_HOURS * typical_flow_vph(network.road_class, np.ones_like(network.lanes))
    level = np.where(known, np.log(usual / ORDINARY_AADT), 0.0)
    if known.any() and not known.all():
        ranks = np.arange(min(NEIGHBOURS, known.sum())) + 1
        km, nearest = KDTree(layout.middle_km[known]).query(layout.middle_km[~known], ranks)
        weights = 1 / (1 + np.square(km / NEARBY_KM))
        level[~known] = (weights * level[known][nearest]).sum(axis=1) / (weights.sum(axis=1) + 1)
    return level


def road_traits(network: Network, layout: Layout, level: Floats, trips: Trips) -> pd.DataFrame:
    """One row a cell. Each trait is near 0 for an ordinary road, and 0 where it is unknown."""
    known, routed = has_class(network), _on_through_routes(network, layout)
    lanes = _log_lanes(network, layout)
    speed = pd.Series(np.log(network.speed_kmh.clip(10, 130) / ORDINARY_KMH))
    # Limits differ more between countries than traffic does, so a road is compared with its own class.
    speed_in_class = (speed - speed.groupby(network.road_class).transform("median")).fillna(0)
    length = _centred(np.log(network.length_km.clip(0.03, 2)))
    street_length = _centred(np.log(layout.street_km(network.length_km).clip(0.1, 10)))
    load = routed * (_load_level(layout, trips) - level - lanes / 2).clip(-3, 2.5)
    return pd.DataFrame(
        {
            "city": 1.0,
            "class level": level,
            **{name: network.road_class == name for name in CLASSES},
            "slip road": _is_slip_road(network),
            # In a layer of chosen roads, the few minor ones were chosen because they are busy.
            "minor among main roads": (known & ~routed) * np.maximum(level.mean() - level, 0),
            "lanes": lanes,
            "lanes beyond two": np.maximum(lanes - np.log(2), 0),
            "lanes along the street": _street_mean(layout, lanes) - lanes,
            "lanes not given": known & ~network.lanes_known & network.lanes_known.any(),
            "speed": known * speed_in_class,
            "two-way": layout.two_way,
            "no name": known & (layout.street < 0) & (layout.street >= 0).any(),
            "length": length,
            "street length": street_length,
            "remoteness": _centred(_remoteness(layout)),
            "road density": _centred(_density(layout, network.length_km)),
            "likely trips": known * load,
            "likely trips on a side street": (known & (level < 0)) * load,
            "no class": ~known & known.any(),
            "no class, level nearby": ~known * level,
            "no class, length": (~known & ~routed) * length,
            "no class, speed": ~known * speed.fillna(0),
            "no class, street length": ~known * street_length,
            "no class, likely trips": ~known * load,
        },
        dtype=float,
    )


def spread_traits(network: Network, layout: Layout, level: Floats, trips: Trips) -> pd.DataFrame:
    """What makes a road harder or easier to guess. Likely trips stand in for half of a missing class."""
    known, routed = has_class(network), _on_through_routes(network, layout)
    return pd.DataFrame(
        {
            "class level": np.where(known, level, routed * _load_level(layout, trips) / 2).clip(-1.2, 1.2),
            "slip road": _is_slip_road(network),
            "no class": ~known * (1 - routed / 2),
            "likely trips": routed,
            **{name: network.road_class == name for name in CLASSES},
        },
        dtype=float,
    )


def _log_lanes(network: Network, layout: Layout) -> Floats:
    """Lanes not given are taken halfway from one to the street's usual: wide roads get mapped first."""
    lanes = np.log(np.minimum(network.lanes * layout.side_by_side, MOST_LANES))
    given = pd.Series(lanes).where(network.lanes_known)
    along = given.groupby(layout.street).transform("mean").where(layout.street >= 0)
    usual = along.fillna(given.groupby(network.road_class).transform("mean")).fillna(0)
    return np.asarray(given.fillna(usual / 2), dtype=float)


def _load_level(layout: Layout, trips: Trips) -> Floats:
    return np.log((trips.loads * layout.side_by_side + QUIET_AADT) / ORDINARY_AADT)


def _is_slip_road(network: Network) -> Flags:
    return np.array([name.endswith("_link") for name in network.road_class])


def _on_through_routes(network: Network, layout: Layout) -> Flags:
    """Whether a cell's piece of the network is whole enough for trips on it to mean something.

    In a layer of counted roads only, pieces are small, or few of their cells can be reached from each other.
    """
    piece = joined(*allowed_turns(network), len(network))
    circuit = connected_components(network.splitting_ratios, connection="strong")[1].astype(np.int64)
    in_circuit = sum_by(circuit, layout.road_share, 0)[circuit] >= CIRCUIT_ROADS
    return (sum_by(piece, in_circuit, 0) / np.bincount(piece) >= 0.5)[piece]


def _centred(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    return filled(values - (np.median(known) if len(known) else 0), 0)


def _street_mean(layout: Layout, values: Floats) -> Floats:
    street = layout.street + 1
    return np.where(street > 0, sum_by(street, values, 0)[street] / np.bincount(street)[street], values)


def _remoteness(layout: Layout) -> Floats:
    km = np.linalg.norm(layout.middle_km - np.median(layout.middle_km, axis=0), axis=1)
    return np.log(np.minimum(km / max(np.median(km), DISTRICT_KM), 4) + 0.3)


def _density(layout: Layout, length_km: Floats) -> Floats:
    """The log of the km of road around each cell, added up on a grid so that it stays quick."""
    steps = 4
    squares, square = np.unique(np.round(layout.middle_km * steps / DISTRICT_KM), axis=0, return_inverse=True)
    tree = KDTree(squares)
    pairs = tree.sparse_distance_matrix(tree, 1.5 * steps, output_type="ndarray")
    km = sum_by(square, np.minimum(length_km, DISTRICT_KM) * layout.road_share, 0)
    return np.log(sum_by(pairs["i"], km[pairs["j"]] * np.exp(-((pairs["v"] / steps) ** 2)), 0)[square] + 0.5)
