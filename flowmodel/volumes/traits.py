"""What a road looks like, as numbers that its log volume rises or falls with."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from flowmodel.layout import Layout
from flowmodel.trips import DAY_HOURS, Trips, has_class
from flowmodel.volumes.hints import QUIET_AADT
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, filled, sum_by
from roadnet.typical_traffic import typical_flow_vph

CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential")
# One lane of a middling road. Classes that usually carry less are side streets.
ORDINARY_AADT = 2500.0
ORDINARY_KMH = 50.0
MOST_LANES = 6
NEIGHBOURS = 8
NEARBY_KM = 0.1
DISTRICT_KM, REGION_KM = 1.5, 6.0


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
    known, routed = has_class(network), layout.on_through_route
    lanes = _log_lanes(network, layout)
    speed = pd.Series(np.log(network.speed_kmh.clip(10, 130) / ORDINARY_KMH))
    # Limits differ more between countries than traffic does, so a road is compared with its own class.
    speed_in_class = (speed - speed.groupby(network.road_class).transform("median")).fillna(0)
    length = _centred(np.log(network.length_km.clip(0.03, 2)))
    street_length = _centred(np.log(layout.street_km(network.length_km).clip(0.1, 10)))
    load = routed * (_load_level(layout, trips) - level - lanes / 2).clip(-3, 2.5)
    density, dead_end = _density(layout, network.length_km, DISTRICT_KM), np.zeros(len(network))
    dead_end[np.r_[network.entries, network.exits]] = 1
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
            "road density": density,
            "road density in the region": _density(layout, network.length_km, REGION_KM),
            # Main roads stay busy in open country, where minor ones fall quiet.
            "road density on a main road": density * level,
            "dead end": routed * dead_end,
            "length on a through route": routed * length,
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


def spread_traits(network: Network, layout: Layout, traits: pd.DataFrame, trips: Trips) -> pd.DataFrame:
    """What makes a road harder or easier to guess. Likely trips stand in for half of a missing class."""
    known, routed = has_class(network), layout.on_through_route
    level = np.where(known, traits["class level"], routed * _load_level(layout, trips) / 2)
    return pd.DataFrame(
        {
            "class level": level.clip(-1.2, 1.2),
            "slip road": _is_slip_road(network),
            "no class": ~known * (1 - routed / 2),
            "likely trips": routed,
            "busy for its class": traits["likely trips"].clip(-1.5, 1.5) / 2,
            "road density": traits["road density"] / 2,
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


def _centred(values: Floats) -> Floats:
    known = values[~np.isnan(values)]
    return filled(values - (np.median(known) if len(known) else 0), 0)


def _street_mean(layout: Layout, values: Floats) -> Floats:
    street = layout.street + 1
    return np.where(street > 0, sum_by(street, values, 0)[street] / np.bincount(street)[street], values)


def _remoteness(layout: Layout) -> Floats:
    km = np.linalg.norm(layout.middle_km - np.median(layout.middle_km, axis=0), axis=1)
    return np.log(np.minimum(km / max(np.median(km), DISTRICT_KM), 4) + 0.3)


def _density(layout: Layout, length_km: Floats, reach_km: float) -> Floats:
    """The log of the km of road around each cell over the usual, added up on a grid to stay quick."""
    steps = 4
    squares, square = np.unique(np.round(layout.middle_km * steps / reach_km), axis=0, return_inverse=True)
    tree = KDTree(squares)
    pairs = tree.sparse_distance_matrix(tree, 1.5 * steps, output_type="ndarray")
    km = sum_by(square, np.minimum(length_km, reach_km) * layout.road_share, 0)
    around = sum_by(pairs["i"], km[pairs["j"]] * np.exp(-((pairs["v"] / steps) ** 2)), 0)
    return _centred(np.log(around[square] + 0.5))
