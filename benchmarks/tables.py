"""Reading detector tables: against plain pandas, and at ten times the rows."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import isolated, print_table, timed
from loopwise import read_network
from roadnet import Network, build_network
from roadnet.formats.networks.cell_tables import write_cell_tables
from roadnet.formats.readings import read_detectors
from roadnet.formats.tables import write_csv

SENSORS = 100
MOST_GROWTH = 12
# The rows of the smaller file, by kind. A sheet is slower to read, and holds a million rows at most.
ROWS = {"plain.csv": 300_000, "european.csv": 100_000, "plain.parquet": 300_000, "plain.xlsx": 5_000}


def corridor(cells: int) -> Network:
    nodes = np.arange(cells + 1).astype(str)
    table = {"cell": nodes[:-1], "from_node": nodes[:-1], "to_node": nodes[1:], "lanes": 3, "length_km": 0.5}
    return build_network(pd.DataFrame(table))


def save_readings(path: Path, rows: int) -> None:
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "time": pd.date_range("2024-01-15", periods=rows // SENSORS, freq="5min").repeat(SENSORS),
            "cell": np.tile(np.arange(SENSORS), rows // SENSORS),
            "flow_vph": 12 * random.poisson(300, rows),
            "density_vpkm": random.uniform(20, 90, rows).round(1),
        }
    )
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    elif path.suffix == ".parquet":
        table.to_parquet(path)
    elif path.stem == "european":
        table.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", index=False)
    else:
        write_csv(table, path)


def read_with_loopwise(path: Path) -> int:
    return read_detectors(path, corridor(SENSORS)).flow_vph.size


def read_with_pandas(path: Path) -> int:
    """The same table as times by cells, with its dialect known beforehand and nothing checked."""
    if path.suffix == ".xlsx":
        table = pd.read_excel(path)
    elif path.suffix == ".parquet":
        table = pd.read_parquet(path)
    elif path.stem == "european":
        table = pd.read_csv(path, sep=";", decimal=",", parse_dates=["time"], date_format="%d.%m.%Y %H:%M")
    else:
        table = pd.read_csv(path, parse_dates=["time"])
    return table.pivot(index="time", columns="cell")["flow_vph"].size


def reading_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    for name, rows in ROWS.items():
        path = folder / name
        save_readings(path, rows)
        small = timed(read_with_loopwise, path, repeats=3)
        save_readings(path, 10 * rows)
        large, baseline = timed(read_with_loopwise, path), timed(read_with_pandas, path)
        assert large.result == baseline.result == 10 * rows
        yield (
            name,
            f"{10 * rows:,}",
            large.cpu_seconds,
            large.cpu_seconds / baseline.cpu_seconds,
            isolated(read_with_loopwise, path).peak_mb,
            *growth(large.cpu_seconds / small.cpu_seconds),
        )


def cell_table_rows(folder: Path) -> Iterator[tuple[object, ...]]:
    networks = corridor(20_000), corridor(200_000)
    writes = [
        timed(write_cell_tables, network, folder / str(len(network)), repeats=2) for network in networks
    ]
    reads = [timed(read_network, folder / str(len(network)), repeats=2) for network in networks]
    for job, (small, large) in (("write", writes), ("read", reads)):
        yield job, large.cpu_seconds, *growth(large.cpu_seconds / small.cpu_seconds)


def growth(ratio: float) -> tuple[float, str]:
    return ratio, "met" if ratio <= MOST_GROWTH else "MISSED"


def main() -> None:
    scaling = ("× a tenth of the rows", f"At most {MOST_GROWTH}")
    with TemporaryDirectory() as scratch:
        header = ("File", "Rows", "CPU s", "× plain pandas", "Peak MB", *scaling)
        print_table("Detector tables, health checks included", header, reading_rows(Path(scratch)))
        print_table(
            "Cell tables of 200,000 cells", ("Job", "CPU s", *scaling), cell_table_rows(Path(scratch))
        )


if __name__ == "__main__":
    main()
