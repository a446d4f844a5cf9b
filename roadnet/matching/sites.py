"""Match every count site to cells, and say which matches are in doubt."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from roadnet.counts import Covers
from roadnet.geometry import midpoints
from roadnet.matching.carriageways import MOTORWAY_GAP_M, Carriageways, angle_between
from roadnet.matching.points import FARTHEST_M, Match, match_approaches, match_point
from roadnet.network import Network
from roadnet.support.arrays import Floats

log = logging.getLogger(__name__)
MATCHED, DOUBTFUL, UNMATCHED = "matched", "doubtful", "unmatched"
ANOTHER_AREA_M = 5_000
_ALONG_DEGREES, _OPPOSITE_DEGREES = 65, 130

# A row of `CountRecords.sites`, with its `aadt`.
Site = Any


def match_sites(
    sites: pd.DataFrame, network: Network, *, aadt: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Find each site's cells: by the ids in its `cell`, or by its distance, direction and name.

    Returns one row a site, with `site`, `name`, `origin`, `lat`, `lon`, `cells`, `distance_m`, `status`
    ("matched", "doubtful" or "unmatched") and its `reason`. Two directions that have no bearing both get
    the whole road, and the id of their sum in `part_of`.

    Parameters
    ----------
    sites
        The table of `CountRecords`.
    network
        Any set of roads.
    aadt
        Each site's daily volume, which helps to tell a main road from the side street next to it.
    """
    log.info("Matching %d count sites to %s", len(sites), network.name)
    roads = Carriageways(network)
    sites = sites.assign(aadt=sites["site"].map(aadt or {}).astype(float), part_of="")
    matches: dict[int, Match] = {}
    by_place = (sites["cell"] == "") & sites["lat"].notna() & sites["lon"].notna()
    for site in sites[~by_place].itertuples():
        matches[site.Index] = _by_id(roads, site)  # type: ignore[index]
    directed = sites[(sites["cell"] != "") & (sites["direction"] != "") & sites["bearing"].notna()]
    for _, pair in directed[directed.duplicated("cell", keep=False)].groupby("cell"):
        if parted := _parted(roads, matches[pair.index[0]], pair["bearing"]):
            matches |= parted
            sites.loc[pair.index, "covers"] = Covers.DIRECTION.value
    stations: dict[tuple[object, ...], list[Site]] = {}
    # Directions that each have an id of their own, but share a point, are one station too.
    alone = ~sites.duplicated("station", keep=False) | (sites["station"] == "")
    station_ids = sites["station"].mask(sites["station"] == "", sites["site"])
    sites["together"] = station_ids.mask(alone & (sites["covers"] == Covers.DIRECTION), "")
    for site in sites[by_place].itertuples():
        stations.setdefault((site.together, site.lat, site.lon, site.covers), []).append(site)
    for station in stations.values():
        matches.update(zip((site.Index for site in station), _by_place(roads, station), strict=True))
        if _is_pair(station) and np.isnan(station[0].bearing):
            sites.loc[[site.Index for site in station], "part_of"] = " + ".join(site.site for site in station)
    found = [matches[row] for row in sites.index]
    cells = [
        summed_cells(cell, network) if covers == Covers.CELL and match.roads else roads.cells(*match.roads)
        for cell, covers, match in zip(sites["cell"], sites["covers"], found, strict=True)
    ]
    # A site that is tied to a cell is shown on it.
    first = np.array([match.roads[0] if match.roads else -1 for match in found], dtype=np.int64)
    tied = ~by_place.to_numpy() & (first >= 0) & network.geographic
    sites.loc[tied, ["lon", "lat"]] = midpoints(network.geometry[first[tied]])
    return sites[["site", "name", "origin", "lat", "lon", "part_of"]].assign(
        cells=pd.Series(cells, index=sites.index, dtype=object),
        distance_m=[match.distance_m for match in found],
        status=[UNMATCHED if not match.roads else DOUBTFUL if match.reason else MATCHED for match in found],
        reason=[match.reason for match in found],
    )


def summed_cells(ids: str, network: Network) -> tuple[str, ...]:
    """The cells of a count on "a+b", which is their sum. Ids that the network lacks are kept.

    Parameters
    ----------
    ids
        One id, or several joined by `+`.
    network
        Its own ids may hold a `+`, as SUMO's do, so the longest known id is taken each time.
    """
    pieces, cells = ids.split("+"), []
    while pieces:
        joins = ["+".join(pieces[:end]).strip() for end in range(1, len(pieces) + 1)]
        last = max((end for end, cell in enumerate(joins) if cell in network.index), default=0)
        cells.append(joins[last])
        del pieces[: last + 1]
    return tuple(dict.fromkeys(cells))


def _by_id(roads: Carriageways, site: Site) -> Match:
    network = roads.network
    if site.cell:
        cells = summed_cells(site.cell, network)
        if unknown := [cell for cell in cells if cell not in network.index]:
            return Match(reason=f"is on cell '{unknown[0] or site.cell}', which the network does not have")
        first, *others = dict.fromkeys(int(roads.road_of[network.index[cell]]) for cell in cells)
        if site.covers == Covers.CELL and (km := _km_off(roads, first, site)) > ANOTHER_AREA_M / 1000:
            far = f"names cell '{site.cell}', but lies {km:,.0f} km from it, so its id is another area's"
            return Match(distance_m=1000 * km, reason=far)
        if site.covers == Covers.ROAD and not others:
            others += _other_half(roads, first)
        return Match((first, *others), 0.0)
    if site.covers == Covers.APPROACH:
        arriving = np.flatnonzero(network.to_nodes == site.station)
        if len(arriving) and not np.isnan(site.bearing) and roads.lines[arriving[0]] is not None:
            junction = roads.point_along(arriving[:1], np.inf)[0]
            (match,) = match_approaches(roads, junction, np.array([site.bearing]))
            doubt = match.reason or "has no place, and is put at the junction with its id"
            return replace(match, reason=doubt)
    elif site.site in network.index:
        doubt = "has no place, and is put on the cell with its id" if site.site.isdigit() else ""
        return Match((int(roads.road_of[network.index[site.site]]),), 0.0, doubt)
    return Match(reason="has no place: give its cell, or lat and lon, in the file or in a station list")


def _parted(roads: Carriageways, match: Match, bearings: pd.Series) -> dict[int, Match]:
    """Opposite directions under one id are a two-way road's: each gets the half that heads its way."""
    opposed = angle_between(bearings.iloc[0], bearings.to_numpy()).max() > _OPPOSITE_DEGREES
    if not opposed or len(match.roads) != 1 or (line := roads.lines[match.roads[0]]) is None:
        return {}
    halves = (*match.roads, *_other_half(roads, match.roads[0]))
    heading = roads.bearing(np.array(match.roads), line.length / 2, line.length)
    off = angle_between(heading, bearings.to_numpy())
    if len(halves) < 2 or off.min() > _ALONG_DEGREES:
        return {}
    return {row: Match((halves[int(it > 90)],), 0.0) for row, it in zip(bearings.index, off, strict=True)}


def _km_off(roads: Carriageways, road: int, site: Site) -> float:
    """From the site's point, as given or with a common slip undone; NaN if either has no place."""
    if np.isnan(site.lat) or not roads.network.geographic:
        return np.nan
    places = np.array([(site.lon, site.lat), *_slips(site).values()]) * roads.scale
    metres = shapely.distance(shapely.points(places), roads.lines[road])
    return float(metres[0] if metres.min() > ANOTHER_AREA_M else metres.min()) / 1000


def _slips(site: Site) -> dict[str, tuple[float, float]]:
    """What may have happened to a point, and where it would then belong."""
    return {
        "its latitude and longitude are swapped": (site.lat, site.lon),
        "its longitude has the wrong sign": (-site.lon, site.lat),
        "its latitude has the wrong sign": (site.lon, -site.lat),
    }


def _other_half(roads: Carriageways, road: int) -> Iterator[int]:
    if roads.reverse[road] >= 0:
        yield int(roads.reverse[road])
    elif roads.lines[road] is not None:
        near = roads.near(midpoints(roads.lines[[road]])[0], MOTORWAY_GAP_M)
        halves = roads.other_halves(near)[near.roads == road] if len(near) else []
        yield from (int(near.roads[half]) for half in halves if half >= 0)


def _is_pair(station: list[Site]) -> bool:
    """Whether the sites are the two directions of one road."""
    if len(station) != 2 or station[0].covers != Covers.DIRECTION:
        return False
    one, other = station
    if np.isnan([one.bearing, other.bearing]).all():
        return bool(one.together or one.direction != other.direction)
    return bool(angle_between(one.bearing, other.bearing) > _OPPOSITE_DEGREES)


def _by_place(roads: Carriageways, station: list[Site]) -> list[Match]:
    network, site = roads.network, station[0]
    if not network.is_on_map:
        return [Match(reason="is a point, but the network has no longitudes and latitudes")] * len(station)
    xy = np.array([site.lon, site.lat]) * roads.scale
    if site.covers == Covers.APPROACH:
        bearings = np.array([site.bearing for site in station], dtype=float)
        known = iter(match_approaches(roads, xy, bearings[~np.isnan(bearings)]))
        unknown = Match(reason="is on an unknown arm: give each loop's direction or cell in a station list")
        matches = [unknown if np.isnan(bearing) else next(known) for bearing in bearings]
    else:
        matches = (_is_pair(station) and _both_directions(roads, xy, station)) or [
            match_point(
                roads, xy, two_way=it.covers == Covers.ROAD, bearing=it.bearing, name=it.name, aadt=it.aadt
            )
            for it in station
        ]
    return [_explained(match, roads, site) for match in matches]


def _both_directions(roads: Carriageways, xy: Floats, station: list[Site]) -> list[Match]:
    """Matched apart, the far direction of a divided road could go to a nearer frontage road."""
    one, other = station
    road = match_point(
        roads, xy, two_way=True, bearing=one.bearing, name=one.name, aadt=one.aadt + other.aadt
    )
    if np.isnan(one.bearing):
        return [road, road]
    if len(road.roads) < 2:
        return []
    halves = [replace(road, roads=(half,)) for half in road.roads]
    return halves if angle_between(road.bearings[0], one.bearing) <= 90 else halves[::-1]


def _explained(match: Match, roads: Carriageways, site: Site) -> Match:
    """For a point that is nowhere near, say what may have happened to it."""
    if match.roads or not match.distance_m > FARTHEST_M:
        return match
    if match.distance_m < ANOTHER_AREA_M:
        return replace(match, reason=f"is {match.distance_m:,.0f} m from the nearest road")
    far = f"is far from every road, at lat {site.lat:.4f}, lon {site.lon:.4f}"
    for slip, place in _slips(site).items():
        if roads.distance_m(np.array(place) * roads.scale) < ANOTHER_AREA_M:
            return replace(match, reason=f"{far}: {slip}")
    return replace(match, reason=f"{far}: it lies outside the network, perhaps in another city")
