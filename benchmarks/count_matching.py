"""How often a count point finds its road: python -m benchmarks.count_matching

Points are made on real roads, anywhere but their first and last tenth, and moved by GPS noise. A match is
right if it has the cell, or the next piece of the same street. The baseline takes the nearest road that
heads the right way.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import DATA, print_table, timed
from loopwise import read_network
from roadnet import CountRecords, Network
from roadnet.matching import MATCHED, match_sites
from roadnet.snapping import snap_points

POINTS = 400
METRES_A_DEGREE = 111_195
CITIES = {
    "Roanoke": "cities/roanoke/roads.csv",
    "Stockholm": "cities/stockholm/roads.csv",
    "Cambridge": "networks/geojson/cambridge_ma/TRANS_Centerlines.geojson",
}


def noisy_points(network: Network, volumes: pd.Series, noise_m: float, seed: int) -> pd.DataFrame:
    """Points on the counted cells, or on any if there are no counts, with a direction of N, E, S or W."""
    random = np.random.default_rng(seed)
    cells = network.positions(random.choice(volumes.index if len(volumes) else network.cells, POINTS))
    along = random.uniform(0.1, 0.9, POINTS)
    here, ahead = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(network.geometry[cells], share, normalized=True)
        )
        for share in (along, along + 0.01)
    )
    scale = METRES_A_DEGREE * np.array([np.cos(np.radians(here[0, 1])), 1])
    lon, lat = (here + random.normal(0, noise_m, (POINTS, 2)) / scale).T
    bearing = np.round(np.degrees(np.arctan2(*((ahead - here) * scale).T)) / 90) * 90 % 360
    points = {"lat": lat, "lon": lon, "bearing": bearing, "name": network.names[cells], "truth": cells}
    aadt = volumes.reindex(network.cells[cells]).to_numpy()
    return pd.DataFrame(points).assign(site=np.arange(POINTS).astype(str), aadt=aadt)


def is_right(network: Network, truth: int, cells: tuple[str, ...], *, two_way: bool) -> bool:
    start, end = network.from_nodes[truth], network.to_nodes[truth]

    def course(cell: int) -> np.ndarray:
        step = np.diff(shapely.get_coordinates(network.geometry[cell])[[0, -1]], axis=0)[0]
        return step / (np.linalg.norm(step) or 1)

    def fits(cell: int) -> bool:
        joins = {network.from_nodes[cell], network.to_nodes[cell]} & {start, end}
        alike = all(labels[cell] == labels[truth] for labels in (network.names, network.road_class))
        cosine = course(cell) @ course(truth)
        return cell == truth or bool(joins and alike and (abs(cosine) if two_way else cosine) > 0.85)

    return any(map(fits, network.positions(cells)))


def rows() -> Iterator[list[object]]:
    for city, file in CITIES.items():
        network, counts = read_network(DATA / file), (DATA / file).with_name("counts.csv")
        volumes = pd.read_csv(counts).set_index("cell")["aadt"] if counts.exists() else pd.Series(dtype=float)
        for noise_m in (5, 15):
            points = noisy_points(network, volumes, noise_m, seed=noise_m)
            for given, sites in {
                "place": points.assign(bearing=np.nan, name="", covers="road", aadt=2 * points["aadt"]),
                "direction": points.assign(name="", covers="direction"),
                "direction, name": points.assign(covers="direction"),
            }.items():
                yield [city, noise_m, given, *scores(network, sites, two_way=given == "place")]


def scores(network: Network, sites: pd.DataFrame, *, two_way: bool) -> list[object]:
    def right(found: list[tuple[str, ...]]) -> np.ndarray:
        pairs = zip(sites["truth"], found, strict=True)
        return np.array([is_right(network, truth, cells, two_way=two_way) for truth, cells in pairs])

    aadt = dict(zip(sites["site"], sites["aadt"], strict=True))
    run = timed(lambda: match_sites(CountRecords(sites=sites).sites, network, aadt=aadt))
    snaps = snap_points(network, lat=sites["lat"], lon=sites["lon"], bearing=sites["bearing"])
    ours, listed = right(list(run.result["cells"])), (run.result["status"] != MATCHED).to_numpy()
    shares = right([snap.cells for snap in snaps]), ours, listed, ~ours & ~listed
    return [*(f"{share.mean():.1%}" for share in shares), 1000 * run.cpu_seconds / POINTS]


if __name__ == "__main__":
    header = [
        "City",
        "Noise (m)",
        "Given",
        "Nearest road",
        "Right",
        "Listed",
        "Wrong, not listed",
        "ms a point",
    ]
    print_table("Count points matched to roads", header, rows())
