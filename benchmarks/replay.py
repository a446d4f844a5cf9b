"""The paper's reconstruction: its speed beside cvxpy, how it scales, and its errors.

Run as `python -m benchmarks.replay`.
"""

import json
import os
import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import astuple, replace
from pathlib import Path

import cvxpy as cp
import numpy as np

from benchmarks.harness import DATA, SHARED, print_table, timed
from planner.studies.project import ReplaySettings
from planner.tasks.days import Day, simulated_day
from planner.tasks.replay import replay
from planner.tasks.replay_errors import error_rows
from reconstruction.observers import observe, slots
from reconstruction.paper.calibration import calibrate
from reconstruction.paper.flow_estimate import ENTRY_PULL, FlowEstimator
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT, PaperObserver
from reconstruction.simulation import simulate
from roadnet import Network, ProbeSpeeds, Readings, expected_flows
from roadnet.building.sketches import Section, build_corridor
from roadnet.examples import cnir_sensors, load_example
from roadnet.formats.networks.reading import read_network

PAPER = ReplaySettings(method="paper")
CVXPY_SLOTS = 96
Row = tuple[object, ...]


def flow_by_cvxpy(network: Network, expected: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The flow estimate as the paper solves it: a fresh convex programme each slot."""
    counted, entries = ~np.isnan(counts), network.entries
    balance = np.delete(np.eye(len(network)) - network.splitting_ratios.toarray().T, entries, axis=0)
    level = counts[counted] @ expected[counted] / (expected[counted] @ expected[counted])
    flow = cp.Variable(len(network), nonneg=True)
    cost = cp.sum_squares(balance @ flow) + DEFAULT_COUNT_WEIGHT * cp.sum_squares(
        flow[counted] - counts[counted]
    )
    cp.Problem(
        cp.Minimize(cost + ENTRY_PULL * cp.sum_squares(flow[entries] - level * expected[entries]))
    ).solve(cp.CLARABEL)
    return flow.value


def speed_row(network: Network, day: Day) -> Row:
    sensors, expected = cnir_sensors(network), expected_flows(network)
    calibration = timed(calibrate, network, day.history, repeats=3)

    def whole_day() -> None:
        observer = PaperObserver(network, calibration.result.diagrams, slot_hours=day.readings.slot_hours)
        observe(observer, day.readings, day.speeds, sensors=sensors)

    ours = timed(whole_day, repeats=3).cpu_seconds
    total = len(day.readings.times)
    sample = day.readings.at(slice(None, None, total // CVXPY_SLOTS))
    counts = [slot.flow_vph for slot in slots(network, sample, sensors=sensors)]
    theirs = timed(lambda: [flow_by_cvxpy(network, expected, slot) for slot in counts], repeats=2)
    estimator = FlowEstimator(network, count_weight=DEFAULT_COUNT_WEIGHT)
    miss = float(np.abs([estimator.estimate(slot) for slot in counts] - np.array(theirs.result)).max())
    cvxpy_day = theirs.cpu_seconds * total / len(counts)
    return (
        network.name,
        ours,
        cvxpy_day,
        cvxpy_day / ours,
        miss,
        1000 * calibration.cpu_seconds / len(network),
    )


def repeated(readings: Readings, speeds: ProbeSpeeds, days: int) -> tuple[Readings, ProbeSpeeds]:
    def daily(times: np.ndarray) -> np.ndarray:
        return (np.arange(days)[:, None] * np.timedelta64(1, "D") + times).ravel()

    flow, density, speed = (
        np.tile(values, (days, 1)) for values in (readings.flow_vph, readings.density_vpkm, speeds.speed_kmh)
    )
    return (
        replace(readings, times=daily(readings.times), flow_vph=flow, density_vpkm=density),
        replace(speeds, times=daily(speeds.times), speed_kmh=speed),
    )


def corridor_job(cells: int, days: int) -> Callable[[], object]:
    """Calibrate, replay and score a corridor with ramps and a sensor on every fourth cell."""
    section = Section(length_km=0.5, lanes=3, on_ramp_vph=300, off_ramp_share=0.1)
    network = build_corridor([section] * (cells // 3) + [Section(length_km=0.5, lanes=3)], inflow_vph=3000)
    day = simulate(network, days=1, slot_seconds=300)
    readings, speeds = repeated(day.readings, day.speeds, 2 * days)
    start = readings.times[len(readings.times) // 2]
    period = readings.since(start)
    job = Day(history=readings.before(start), readings=period, truth=period, speeds=speeds, survey=False)
    return lambda: replay(network, job, network.cells[::4], settings=PAPER)


def cost_of(job: Callable[[], object]) -> tuple[float, float]:
    """CPU seconds, and the peak of the arrays that the job itself allocates, in MB."""
    seconds = timed(job, repeats=2).cpu_seconds
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1024**2


def scaling_rows() -> Iterator[Row]:
    base = None
    for cells, days in ((300, 1), (300, 10), (3000, 1)):
        seconds, megabytes = cost_of(corridor_job(cells, days))
        base = base or (seconds, megabytes)
        yield cells, days, seconds, seconds / base[0], megabytes, megabytes / base[1]


def city_rows() -> Iterator[Row]:
    for name in ("Anaheim", "Chicago-Sketch"):
        network = read_network(DATA / "networks" / "tntp" / name)
        day = timed(simulated_day, network)
        run = timed(lambda n, d: replay(n, d, n.cells[::10], settings=PAPER), network, day.result)
        yield name, len(network), day.cpu_seconds, run.cpu_seconds


def simulated_error_rows(days: dict[Network, Day]) -> Iterator[Row]:
    for network, day in days.items():
        for row in error_rows(network, day, replay(network, day, cnir_sensors(network), settings=PAPER)):
            assert row.errors.density and row.errors.flow
            yield network.name, row.cells, row.method, *astuple(row.errors.density), *astuple(row.errors.flow)


def corridor_rows() -> Iterator[Row]:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for corridor in ("i405n", "i880n", "i5n"):
        for history in ("cold", "survey"):
            script = [sys.executable, SHARED / "bench" / "score_corridor.py", DATA / "corridors" / corridor]
            done = subprocess.run(
                [*script, "--history", history, "--", "--method", "paper"],
                env={**os.environ, "PATH": path},
                capture_output=True,
                check=True,
            )
            score = json.loads(done.stdout)
            yield (
                corridor,
                history,
                *(score[key] for key in ("density_error", "density_ratio", "flow_error", "flow_ratio")),
            )


def main() -> None:
    days = {
        network: simulated_day(network) for network in map(load_example, ("rocade-sud", "rocade-sud-ramps"))
    }
    print_table(
        f"A day of 5,760 slots from the CNIR loops, beside cvxpy (timed on {CVXPY_SLOTS} of them)",
        [
            "Network",
            "CPU s",
            "cvxpy, CPU s",
            "Times as fast",
            "Largest difference, veh/h",
            "Calibration, ms a cell",
        ],
        (speed_row(network, day) for network, day in days.items()),
    )
    print_table(
        "Scaling", ["Cells", "Days", "CPU s", "Time ratio", "Peak MB", "Memory ratio"], scaling_rows()
    )
    levels = [
        f"{quantity} {level}" for quantity in ("Density", "Flow") for level in ("mean", "75%", "90%", "95%")
    ]
    print_table(
        "Errors on a simulated day", ["Network", "Cells", "Method", *levels], simulated_error_rows(days)
    )
    if DATA.is_dir():
        print_table(
            "Cities at 5-minute slots, with a sensor on every tenth cell",
            ["Network", "Cells", "Simulate two days, CPU s", "Replay one, CPU s"],
            city_rows(),
        )
        print_table(
            "Real corridors, per lane at unsensed stations (the probe speeds are stand-ins)",
            [
                "Corridor",
                "History",
                "Density error",
                "Over interpolation",
                "Flow error",
                "Over interpolation",
            ],
            corridor_rows(),
        )


if __name__ == "__main__":
    main()
