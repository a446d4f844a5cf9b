"""How long networks take to load, and how that grows with their size."""

import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from benchmarks.harness import DATA, isolated, print_table, timed
from loopwise import read_network
from roadnet import require_sound

REGIONAL = DATA / "networks/tntp/chicago-regional/ChicagoRegional_net.tntp"
# Junctions along one side of a square grid of two-way streets: 9,800 and 99,224 cells.
SMALL, LARGE = 50, 158

Street = tuple[int, int]


def load(path: Path) -> int:
    network = read_network(path)
    require_sound(network)
    return len(network)


def parse_only(path: Path) -> int:
    """The baseline: the three files as bare tables, with no network built."""
    files = sorted(path.parent.glob("*.tntp"))
    return sum(len(pd.read_csv(file, sep=r"\s+", skiprows=12, header=None, comment="~")) for file in files)


def grid(side: int) -> tuple[dict[int, tuple[float, float]], list[Street]]:
    places = {1 + node: (5 + node % side / 500, 45 + node // side / 500) for node in range(side**2)}
    streets = [(node, node + 1) for node in places if node % side]
    streets += [(node, node + side) for node in places if node + side in places]
    # Without its first street, the grid has a dead end by which traffic enters and leaves.
    return places, streets[1:]


def both_ways(streets: list[Street]) -> list[Street]:
    return [link for tail, head in streets for link in ((tail, head), (head, tail))]


def as_tntp(side: int) -> dict[str, str]:
    places, streets = grid(side)
    links = both_ways(streets)
    return {
        "grid_net.tntp": "".join(f"{tail} {head} 1800 0.2 0.25 0.15 4 0 0 1 ;\n" for tail, head in links),
        "grid_flow.tntp": "".join(f"{tail} {head} 500 1\n" for tail, head in links),
        "grid_node.tntp": "".join(f"{node} {x} {y}\n" for node, (x, y) in places.items()),
    }


def as_gmns(side: int) -> dict[str, str]:
    places, streets = grid(side)
    links = "".join(f"{tail}_{head},{tail},{head},0\n" for tail, head in streets)
    nodes = "".join(f"{node},{x},{y}\n" for node, (x, y) in places.items())
    return {
        "link.csv": "link_id,from_node_id,to_node_id,directed\n" + links,
        "node.csv": "node_id,x_coord,y_coord\n" + nodes,
    }


def as_geojson(side: int) -> dict[str, str]:
    places, streets = grid(side)
    lines = ({"type": "LineString", "coordinates": [places[tail], places[head]]} for tail, head in streets)
    features = [{"type": "Feature", "properties": {"oneway": "no"}, "geometry": line} for line in lines]
    return {"grid.geojson": json.dumps({"type": "FeatureCollection", "features": features})}


def as_osm(side: int) -> dict[str, str]:
    places, streets = grid(side)
    nodes = "".join(f'<node id="{node}" lon="{x:.7f}" lat="{y:.7f}"/>' for node, (x, y) in places.items())
    ways = "".join(
        f'<way id="{way}"><nd ref="{tail}"/><nd ref="{head}"/><tag k="highway" v="primary"/></way>'
        for way, (tail, head) in enumerate(streets, start=1)
    )
    return {"grid.osm": f'<osm version="0.6">{nodes}{ways}</osm>'}


def growth(name: str, write: Callable[[int], dict[str, str]]) -> list[object]:
    runs = []
    for side, repeats in ((SMALL, 3), (LARGE, 2)):
        with tempfile.TemporaryDirectory() as scratch:
            for file, text in write(side).items():
                Path(scratch, file).write_text(text)
            runs.append(timed(load, Path(scratch), repeats=repeats))
    small, large = runs
    times = large.cpu_seconds / small.cpu_seconds
    return [name, small.cpu_seconds, large.cpu_seconds, large.result / small.result, times]


def regional() -> Iterator[list[object]]:
    baseline, run = timed(parse_only, REGIONAL, repeats=3), isolated(load, REGIONAL)
    yield [run.result, run.seconds, run.cpu_seconds, run.peak_mb, run.cpu_seconds / baseline.cpu_seconds]


def main() -> None:
    print_table(
        "Chicago Regional, loaded and checked",
        ["Cells", "Seconds", "CPU seconds", "Peak MB", "Times the bare parse by pandas"],
        regional(),
    )
    writers = {"TNTP": as_tntp, "GMNS": as_gmns, "GeoJSON": as_geojson, "OpenStreetMap XML": as_osm}
    print_table(
        "Ten times the cells",
        ["Format", "Small, CPU s", "Large, CPU s", "Times the cells", "Times the time"],
        (growth(name, write) for name, write in writers.items()),
    )


if __name__ == "__main__":
    main()
