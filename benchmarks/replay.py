"""The paper's reconstruction: its errors on a simulated day, at the levels that the paper reports.

Run as `python -m benchmarks.replay`.
"""

from collections.abc import Iterator
from dataclasses import astuple

from benchmarks.harness import print_table
from planner.studies.project import ReplaySettings
from planner.tasks.days import Day, simulated_day
from planner.tasks.replay import replay
from planner.tasks.replay_errors import error_rows
from roadnet import Network
from roadnet.examples import cnir_sensors, load_example

PAPER = ReplaySettings(method="paper")
Row = tuple[object, ...]


def simulated_error_rows(days: dict[Network, Day]) -> Iterator[Row]:
    for network, day in days.items():
        for row in error_rows(network, day, replay(network, day, cnir_sensors(network), settings=PAPER)):
            assert row.errors.density and row.errors.flow
            yield network.name, row.cells, row.method, *astuple(row.errors.density), *astuple(row.errors.flow)


def main() -> None:
    days = {
        network: simulated_day(network) for network in map(load_example, ("rocade-sud", "rocade-sud-ramps"))
    }
    levels = [
        f"{quantity} {level}" for quantity in ("Density", "Flow") for level in ("mean", "75%", "90%", "95%")
    ]
    print_table(
        "Errors on a simulated day", ["Network", "Cells", "Method", *levels], simulated_error_rows(days)
    )


if __name__ == "__main__":
    main()
