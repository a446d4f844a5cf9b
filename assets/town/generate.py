"""Make the example town and its counts: `python assets/town/generate.py [FOLDER]`.

Nothing here is real. The traffic comes from homes and workplaces that the files do not show, by a model
that shares no code with Loopwise's own, so the counts hold surprises as real ones do.
"""

import sys
from itertools import pairwise, product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import shapely

SEED = 7
YEAR = 2025
# Open grassland, where no real street shows under the map.
CENTRE = np.array([-101.62, 41.83])
KM_A_DEGREE = np.array([111.32 * np.cos(np.radians(CENTRE[1])), 111.06])
BLOCK_KM = 0.24
RIVER_AFTER_ROW, BRIDGES = -3, (-4, 0, 4)
# Lanes each way, and the speed limit in km/h.
CLASSES = {
    "trunk": (2, 80),
    "primary": (2, 50),
    "secondary": (1, 50),
    "tertiary": (1, 40),
    "residential": (1, 30),
}
STREETS = {
    -5: "Orchard Way", -4: "Tannery Road", -3: "Wharf Lane", -2: "Riverside Drive", -1: "Chapel Street",
    0: "High Street", 1: "Baker Street", 2: "School Lane", 3: "Park Road", 4: "Windmill Street",
    5: "Hill View",
}  # fmt: skip
AVENUES = {
    -7: "Alder Avenue", -6: "Ash Avenue", -5: "Beech Avenue", -4: "Mill Road", -3: "Birch Avenue",
    -2: "Cedar Avenue", -1: "Elm Avenue", 0: "Bridge Road", 1: "Hazel Avenue", 2: "Holly Avenue",
    3: "Larch Avenue", 4: "Station Road", 5: "Maple Avenue", 6: "Rowan Avenue", 7: "Willow Avenue",
}  # fmt: skip
MAIN_ROADS = {
    "High Street": "primary", "Bridge Road": "primary", "Mill Road": "secondary", "Station Road": "secondary",
    "Park Road": "tertiary", "Tannery Road": "tertiary", "Riverside Drive": "tertiary",
}  # fmt: skip
BYPASS = [(-9, 0), (-8.4, 3.2), (-6.6, 5.5), (-4, 6.6), (0, 7.1), (4, 6.6), (6.6, 5.5), (8.4, 3.2), (9, 0)]
# Roads out of the built-up area, and the trips a day that start at the far end of each.
OUTER_ROADS = [
    ("High Street", "primary", (-7, 0), (-9, 0), 0),
    ("High Street", "primary", (7, 0), (9, 0), 0),
    ("Mill Road", "secondary", (-4, 4), (-4, 6.6), 0),
    ("Bridge Road", "primary", (0, 5), (0, 7.1), 0),
    ("Station Road", "secondary", (4, 4), (4, 6.6), 0),
    ("West Highway", "trunk", (-9, 0), (-11.5, -0.8), 13_000),
    ("East Highway", "trunk", (9, 0), (11.5, -0.5), 11_000),
    ("North Road", "secondary", (0, 7.1), (0.4, 9), 3_500),
    ("Bridge Road", "primary", (0, -5), (-0.5, -7.5), 6_500),
    ("Station Road", "secondary", (4, -4), (5.5, -6.5), 2_000),
]
# The centre, the station, the works and the school: where they are, and the trips a day that they draw.
ATTRACTIONS = [((0, 0), 12_000), ((4, -1), 5_000), ((-4, -4), 4_500), ((2, 2), 2_000)]
HOME_TRIPS = 26_000
COUNTS_BY_CLASS = {"trunk": 4, "primary": 8, "secondary": 7, "tertiary": 6, "residential": 11}
BY_HOUR = np.array(
    [8, 5, 4, 4, 7, 18, 42, 72, 76, 56, 50, 53, 56, 57, 62, 72, 82, 84, 62, 44, 32, 25, 18, 12]
)
BY_HOUR_AT_WEEKENDS = np.array(
    [16, 11, 7, 5, 5, 9, 16, 27, 42, 58, 70, 77, 80, 78, 76, 75, 73, 68, 57, 45, 36, 29, 23, 17]
)
BY_WEEKDAY = np.array([1.03, 1.06, 1.07, 1.09, 1.12, 0.9, 0.73])


def lay_out(random: np.random.Generator) -> nx.Graph:
    """Two-way roads between junctions, which are named by their column and row."""
    town = nx.Graph()
    built_up = [(x, y) for x, y in product(AVENUES, STREETS) if (x / 7.6) ** 2 + (y / 5.5) ** 2 < 1]
    for x, y in built_up:
        for other, name in (((x + 1, y), STREETS[y]), ((x, y + 1), AVENUES[x])):
            if other in built_up and not (y == RIVER_AFTER_ROW and other[1] > y and x not in BRIDGES):
                town.add_edge((x, y), other, name=name, road_class=MAIN_ROADS.get(name, "residential"))
    side_streets = [ends for ends in town.edges if town.edges[ends]["road_class"] == "residential"]
    for position in random.choice(len(side_streets), len(side_streets) // 6, replace=False):
        if nx.is_connected(nx.restricted_view(town, [], [side_streets[position]])):
            town.remove_edge(*side_streets[position])
    town.add_edges_from(pairwise(BYPASS), name="Northern Bypass", road_class="trunk")
    for name, road_class, start, end, _ in OUTER_ROADS:
        town.add_edge(start, end, name=name, road_class=road_class)
    for number, (x, y) in enumerate(town, start=1):
        bent = np.array([x + 0.35 * np.sin(y / 2.5), y + 0.4 * np.sin(x / 3) - 0.7 * (y <= RIVER_AFTER_ROW)])
        town.nodes[x, y].update(id=f"J{number}", km=BLOCK_KM * (bent + random.normal(0, 0.06, 2)))
    for number, (start, end, road) in enumerate(town.edges(data=True), start=1):
        road.update(id=f"R{number}", km=np.linalg.norm(town.nodes[start]["km"] - town.nodes[end]["km"]))
    return town


def drive(town: nx.Graph, random: np.random.Generator) -> None:
    """Give each road its true daily volume, both directions together, as `aadt`."""
    junctions = list(town)
    places = np.array(junctions)
    built_up = np.array([x in AVENUES and y in STREETS for x, y in junctions])
    homes = built_up * random.lognormal(0, 0.5, len(town))
    size = HOME_TRIPS * homes / homes.sum()
    for place, trips in ATTRACTIONS:
        near = built_up * np.exp(-((places - place) ** 2).sum(axis=1))
        size += trips * near / near.sum()
    for *_, end, trips in OUTER_ROADS:
        size[junctions.index(end)] += trips
    for *_, road in town.edges(data=True):
        # Some streets are slower than they look, and each has some traffic of its own.
        road["hours"] = road["km"] / CLASSES[road["road_class"]][1] * random.lognormal(0, 0.12)
        road["aadt"] = random.uniform(80, 250)
    drivers = 4
    for (origin, start), _ in product(enumerate(junctions), range(drivers)):
        for (*_, road), taste in zip(
            town.edges(data=True), random.lognormal(0, 0.25, town.size()), strict=True
        ):
            road["felt"] = road["hours"] * taste
        hours, paths = nx.single_source_dijkstra(town, start, weight="felt")
        # Short trips are walked, and most who come by a highway are passing through.
        appeal = size * np.minimum([hours[end] * 30 for end in junctions], 1)
        appeal[~built_up] *= 1 if built_up[origin] else 2
        for end, trips in zip(junctions, size[origin] / drivers * appeal / appeal.sum(), strict=True):
            for ends in pairwise(paths[end]):
                town.edges[ends]["aadt"] += trips


def cells(town: nx.Graph) -> pd.DataFrame:
    rows = []
    for start, end, road in town.edges(data=True):
        lanes, speed_kmh = CLASSES[road["road_class"]]
        for suffix, ends in (("", (start, end)), (":r", (end, start))):
            line = shapely.LineString([_lon_lat(town.nodes[junction]["km"]) for junction in ends])
            rows.append(
                {
                    "cell": road["id"] + suffix,
                    "from_node": town.nodes[ends[0]]["id"],
                    "to_node": town.nodes[ends[1]]["id"],
                    "length_km": round(road["km"], 3),
                    "lanes": lanes,
                    "name": road["name"],
                    "road_class": road["road_class"],
                    "speed_kmh": speed_kmh,
                    "geometry": shapely.to_wkt(line, rounding_precision=5),
                }
            )
    return pd.DataFrame(rows)


def counts(town: nx.Graph, random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two-way averages at points; and hourly counts, from one permanent station and four 48-hour tubes."""
    roads = pd.DataFrame(
        {**road, "middle": (town.nodes[start]["km"] + town.nodes[end]["km"]) / 2}
        for start, end, road in town.edges(data=True)
    ).sample(frac=1, random_state=random)
    place_in_class = roads.groupby("road_class").cumcount() - roads["road_class"].map(COUNTS_BY_CLASS)
    counted, next_up = (
        roads[place_in_class < 0],
        roads[place_in_class == 0].sort_values("aadt", ascending=False),
    )
    lon, lat = _lon_lat(np.stack(list(counted["middle"])) + random.normal(0, 0.004, (len(counted), 2))).T
    averages = pd.DataFrame(
        {
            "site": [f"C{number:02}" for number in range(1, len(counted) + 1)],
            "name": counted["name"],
            "lat": lat.round(5),
            "lon": lon.round(5),
            "aadt": (counted["aadt"] * random.lognormal(0, 0.04, len(counted))).round(-1).astype(int),
            "year": YEAR,
        }
    )
    times = pd.date_range(f"{YEAR}-01-01", f"{YEAR}-12-31 23:00", freq="h")
    pattern = np.where(times.day_of_week < 5, BY_HOUR[times.hour], BY_HOUR_AT_WEEKENDS[times.hour])
    pattern = (
        pattern
        * BY_WEEKDAY[times.day_of_week]
        * (1 - 0.1 * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365))
    )
    tuesdays = np.flatnonzero((times.day_of_week == 1) & (times.hour == 0))[[5, 17, 28, 41]]
    spans = [slice(None), *(slice(start, start + 48) for start in tuesdays)]
    hourly = []
    for road, span in zip(next_up.to_dict("records"), spans, strict=True):
        expected = (
            road["aadt"] / 2 * pattern / (24 * pattern.mean()) * random.lognormal(0, 0.04, 365).repeat(24)
        )
        hourly.append(
            pd.DataFrame({"cell": road["id"], "time": times, "count": random.poisson(expected)})[span]
        )
    return averages, pd.concat(hourly)


def _lon_lat(km: np.ndarray) -> np.ndarray:
    return CENTRE + km / KM_A_DEGREE


def main(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    town = lay_out(random)
    drive(town, random)
    averages, hourly = counts(town, random)
    for name, table in {
        "cells": cells(town),
        "simulated-counts": averages,
        "simulated-hourly-counts": hourly,
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d %H:%M")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
