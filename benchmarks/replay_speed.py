"""How fast a replay is: beside cvxpy, as it grows, on cities, and from the command line.

Run as `python -m benchmarks.replay_speed`.
"""

import subprocess
import sys
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace

import cvxpy as cp
import numpy as np

from benchmarks.fused_simulated import replayed
from benchmarks.harness import isolated, print_table, timed
from benchmarks.replay_solvers import network_named
from planner.studies.project import ReplaySettings
from planner.tasks.compared_replays import replay_plans
from planner.tasks.days import Day, simulated_day
from planner.tasks.replay import replay
from reconstruction.observers import Estimates, observe, slots
from reconstruction.paper.calibration import calibrate
from reconstruction.paper.flow_estimate import ENTRY_PULL, FlowEstimator
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT, PaperObserver
from reconstruction.simulation import simulate
from roadnet import Network, ProbeSpeeds, Readings, expected_flows
from roadnet.building.sketches import Section, build_corridor
from roadnet.examples import cnir_sensors, load_example

PAPER = ReplaySettings(method="paper")
CVXPY_SLOTS = 96
CITIES = ("Anaheim", "Winnipeg", "Chicago-Sketch", "chicago-regional")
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
    miss = float(np.abs(estimator.estimate(np.array(counts)) - theirs.result).max())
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


def corridor(cells: int) -> Network:
    section = Section(length_km=0.5, lanes=3, on_ramp_vph=300, off_ramp_share=0.1)
    return build_corridor([section] * (cells // 3) + [Section(length_km=0.5, lanes=3)], inflow_vph=3000)


def corridor_job(cells: int, days: int) -> Callable[[], object]:
    """Calibrate, replay and score a corridor with ramps and a sensor on every fourth cell."""
    network = corridor(cells)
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


def observer_cost(network: Network, slots: int) -> tuple[float, float]:
    """CPU µs a cell and slot with a sensor on every tenth cell, and the share of the flows that are zero."""
    random, expected = np.random.default_rng(0), expected_flows(network)
    flow = expected * random.lognormal(0, 0.1, (slots, len(network)))
    times = np.datetime64("2025-03-03T00:00") + np.arange(slots) * np.timedelta64(5, "m")
    readings = Readings(
        times=times, slot_hours=5 / 60, cells=tuple(network.cells), flow_vph=flow, density_vpkm=flow * np.nan
    )
    diagrams = calibrate(network, None).diagrams

    def whole_day() -> Estimates:
        observer = PaperObserver(network, diagrams, slot_hours=readings.slot_hours)
        return observe(observer, readings, sensors=network.cells[::10])

    run = timed(whole_day, repeats=2)
    return 1e6 * run.cpu_seconds / flow.size, float((run.result.flow_vph == 0).mean())


def city_rows() -> Iterator[Row]:
    cities = map(network_named, CITIES)
    usual = None
    for network in (corridor(3000), *cities):
        cost, zero = observer_cost(network, 288)
        usual = usual or cost
        yield network.name, len(network), f"{zero:.1%}", cost, cost / usual


def fused_row(name: str) -> Row:
    """Learning from a day's survey of every cell, which is the slowest case, and then replaying a day."""
    network = network_named(name)
    days, sensors = simulate(network), cnir_sensors(network) or network.cells[::10]
    fused = timed(lambda: replayed(network, days, sensors, survey=True), repeats=2)
    paper = timed(lambda: replayed(network, days, sensors, survey=True, paper=True), repeats=2)
    size = len(network), len(fused.result.times)
    return network.name, *size, fused.cpu_seconds, fused.cpu_seconds / paper.cpu_seconds


def whole_job_rows() -> Iterator[Row]:
    def command(method: str) -> float:
        words = [sys.executable, "-m", "planner", "replay", "rocade-sud", "--sensors", "cnir"]
        return timed(
            lambda: subprocess.run([*words, "--method", method], capture_output=True, check=True), repeats=3
        ).seconds

    fused = command("fused")
    yield "The command, fused", fused, "the same with the paper's observer", fused / command("paper")
    network = load_example("rocade-sud")
    plans = {"CNIR": cnir_sensors(network), "Odd": network.cells[1::4], "Even": network.cells[2::4]}
    one = timed(lambda: replay(network, simulated_day(network), plans["CNIR"]), repeats=3).cpu_seconds
    three = timed(lambda: replay_plans(network, simulated_day(network), plans, ReplaySettings()), repeats=3)
    yield "A day, replayed for three plans", three.cpu_seconds, "the same for one", three.cpu_seconds / one


def main() -> None:
    rocades = map(load_example, ("rocade-sud", "rocade-sud-ramps"))
    print_table(
        f"The paper's observer on a day of 5,760 slots, beside cvxpy (timed on {CVXPY_SLOTS} of them)",
        [
            "Network",
            "CPU s",
            "cvxpy, CPU s",
            "Times as fast",
            "Largest miss, veh/h",
            "Calibration, ms a cell",
        ],
        (speed_row(network, simulated_day(network)) for network in rocades),
    )
    print_table(
        "Scaling", ["Cells", "Days", "CPU s", "Time ratio", "Peak MB", "Memory ratio"], scaling_rows()
    )
    print_table("Whole jobs on the Rocade", ["Job", "Seconds", "Against", "Ratio"], whole_job_rows())
    runs = (isolated(fused_row, name) for name in ("rocade-sud", "Chicago-Sketch"))
    print_table(
        "The fused estimator: learning from a day's survey and replaying the next",
        ["Network", "Cells", "Slots", "CPU s", "Over the paper's observer", "Peak MB"],
        ((*run.result, run.peak_mb) for run in runs),
    )
    print_table(
        "The paper's observer where many flows are zero",
        ["Network", "Cells", "Flows at zero", "CPU µs a cell and slot", "Over a corridor's"],
        city_rows(),
    )


if __name__ == "__main__":
    main()
