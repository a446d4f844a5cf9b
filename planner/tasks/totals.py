"""The distance driven, in total and by the agency's classes, by any other attribute, or by district."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array, vstack

from flowmodel import Volumes
from flowmodel.volumes.result import ESTIMATED
from roadnet import InputError, Network
from roadnet.agency_attributes import name_key, unpacked
from roadnet.counts import COUNTED, SHORT_COUNT
from roadnet.errors import Advice, name_some
from roadnet.snapping import carriageways, opposite_pairs
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays, Texts

ALL_ROADS, NO_VALUE, OUTSIDE = "All roads", "(none)", "(outside the districts)"
CLASS_TITLE = "Road class"
# Each group's interval takes a solve of the whole model.
MOST_GROUPS = 500


@dataclass(frozen=True, eq=False)
class Breakdown(ReadOnlyArrays):
    """Groups of roads. `shares` has a row for each of the `labels`: how much of each cell belongs to it."""

    title: str
    labels: tuple[str, ...]
    shares: csr_array


def attribute_names(network: Network) -> list[str]:
    """The agency's columns that part the `network`'s roads into a few groups."""
    groups = unpacked(network.attributes).nunique()
    return list(groups.index[groups.between(2, min(MOST_GROUPS, len(network) / 2 + 1))])


def by_class(network: Network) -> Breakdown:
    """The `network`'s roads by their class, in the agency's words; of very many, the commonest."""
    classes = pd.Series(network.reported_class)
    common = classes.value_counts().index[: MOST_GROUPS - 1]
    return _by_label(CLASS_TITLE, classes.where(classes.isin(common), "(other)").to_numpy())


def by_attribute(network: Network, name: str) -> Breakdown:
    """The `network`'s roads by their value in the column of this `name`, whatever its case."""
    ours = {"road_class": network.road_class, "name": network.names, "group": network.groups}
    speeds = np.where(np.isnan(network.speed_kmh), "", np.char.mod("%.0f", network.speed_kmh))
    ours |= {"lanes": network.lanes.astype(str), "speed_kmh": speeds}
    columns = {
        **ours,
        **{str(key): values.to_numpy() for key, values in unpacked(network.attributes).items()},
    }
    found = name if name in columns else next((it for it in columns if name_key(it) == name_key(name)), None)
    if found is None:
        choices = name_some(dict.fromkeys(["road_class", *attribute_names(network)]), most=30)
        raise InputError(Advice(f"{network.name} has no attribute '{name}'. Choose from {choices}.", "by"))
    return _by_label(found, columns[found])


def by_district(network: Network, districts: Mapping[str, shapely.Geometry]) -> Breakdown:
    """The `network`'s roads, cut at the borders of `districts`. One along a border is shared equally."""
    if not network.is_on_map:
        raise InputError(f"{network.name} has no longitude and latitude, so it cannot be parted by district.")
    _check_groups("District", len(districts))
    areas, lines = np.array(list(districts.values())), network.geometry
    district, cell = shapely.STRtree(lines).query(areas, predicate="intersects")
    shapely.prepare(areas)
    share, cut = np.ones(len(cell)), ~shapely.covers(areas[district], lines[cell])
    share[cut] = shapely.length(shapely.intersection(areas[district[cut]], lines[cell[cut]]))
    share[cut] /= shapely.length(lines[cell[cut]])
    if not share.any():
        raise InputError(f"No road of {network.name} lies in any of the districts. Give that area's own.")
    inside = np.bincount(cell, share, len(network))
    shares = csr_array((share / np.maximum(inside, 1)[cell], (district, cell)), (len(areas), len(network)))
    outside = csr_array(np.round(1 - inside, 9).clip(0)[None])
    return Breakdown("District", (*districts, OUTSIDE), csr_array(vstack([shares, outside])))


def totals(volumes: Volumes, breakdown: Breakdown, heavy_share: Floats, rests_on: Texts) -> pd.DataFrame:
    """A row for each `group` of the `breakdown`, the most driven first, and a last one for all roads.

    `road_km` takes the two directions of a road once. `vehicle_km_per_day` comes with a 90% interval, and
    with the shares of it that rest on counts, short counts and estimates. Zone connectors are left out.

    Parameters
    ----------
    volumes
        The estimate.
    heavy_share
        Of each cell's vehicles, for `heavy_vehicle_km_per_day`.
    rests_on
        "counted", "short count" or "estimated", for each cell.
    """
    network, labels = volumes.network, [*breakdown.labels, ALL_ROADS]
    shares = csr_array(vstack([breakdown.shares, csr_array(np.ones((1, len(network))))]))
    km = network.length_km * ~network.connector
    driven, road = km * volumes.aadt_mean, road_numbers(network)
    columns = ["vehicle_km_per_day", "vehicle_km_low", "vehicle_km_high"]
    table = pd.DataFrame([volumes.vehicle_km(shares[[row]].toarray()[0]) for row in range(len(labels))])
    table = table.set_axis(columns, axis=1)
    table.insert(0, "road_km", shares @ (km / np.bincount(road)[road]))
    table.insert(0, "group", labels)
    table["heavy_vehicle_km_per_day"] = shares @ (driven * heavy_share)
    for name, kind in (("counted", COUNTED), ("short_count", SHORT_COUNT), ("estimated", ESTIMATED)):
        table[f"{name}_share"] = shares @ (driven * (rests_on == kind)) / table["vehicle_km_per_day"]
    groups = table.iloc[:-1].query("road_km > 0").sort_values(columns[0], ascending=False, kind="stable")
    return pd.concat([groups, table.iloc[-1:]], ignore_index=True)


def road_numbers(network: Network) -> Ints:
    """For each cell of the `network`, the position of the first cell of its road: both ways, all lanes."""
    road = carriageways(network)
    for cells in opposite_pairs(network):
        positions = [network.index[cell] for cell in cells]
        road[positions] = min(positions)
    return road


def _by_label(title: str, values: Texts) -> Breakdown:
    group, labels = pd.factorize(values)
    _check_groups(title, len(labels))
    shares = csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
    return Breakdown(title, tuple(str(label) or NO_VALUE for label in labels), shares)


def _check_groups(title: str, groups: int) -> None:
    if groups > MOST_GROUPS:
        problem = (
            f"'{title}' parts the roads into {groups:,} groups, and totals are for at most {MOST_GROUPS}."
        )
        raise InputError(Advice(f"{problem} Choose a coarser one.", "by"))
