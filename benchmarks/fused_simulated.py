"""The fused estimator on simulated networks: its errors, and the plans that it favours.

Run as `python -m benchmarks.fused_simulated`.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from benchmarks.adaptive_smoothing import adaptive_smoothing
from benchmarks.harness import print_table
from placement import Constraints, place_robust, place_virtual_variance
from planner.tasks.density_placement import place_for_density
from reconstruction import (
    Estimates,
    FusedObserver,
    Incident,
    PaperObserver,
    Simulation,
    calibrate,
    measure_congestion,
    observe,
    simulate,
)
from reconstruction.baselines import interpolate
from reconstruction.errors import daytime
from roadnet import Network, cnir_sensors, load_example

RATIO_ERROR = 0.3
PLAN_SEEDS = 4
INCIDENTS = {"rocade-sud": "S10-slow", "rocade-sud-ramps": "S10-slow", "grid": "B2-B3"}
Row = tuple[object, ...]


def troubled_days(name: str, *, seed: int, slot_seconds: int) -> Simulation:
    incident = Incident(INCIDENTS[name])
    return simulate(
        load_example(name), seed=seed, slot_seconds=slot_seconds, ratio_error=RATIO_ERROR, incident=incident
    )


def replayed(
    network: Network, days: Simulation, sensors: Sequence[str], *, survey: bool, paper: bool = False
) -> Estimates:
    history, slot_hours = days.readings.before(days.last_day), days.readings.slot_hours
    if not survey:
        history = history.on(sensors)
    if paper:
        observer = PaperObserver(network, calibrate(network, history).diagrams, slot_hours=slot_hours)
    else:
        speeds = days.speeds.before(days.last_day)
        observer = FusedObserver(network, sensors, slot_hours=slot_hours, history=history, speeds=speeds)
    return observe(observer, days.readings.since(days.last_day), days.speeds, sensors=sensors)


def errors(days: Simulation, estimates: Estimates, cells: np.ndarray) -> tuple[float, float]:
    """Mean density errors: by day, and from the incident's start until half an hour after it."""
    misses = np.abs(estimates.density_vpkm - days.truth.since(days.last_day).density_vpkm)[:, cells]
    hours = (estimates.times - days.last_day) / np.timedelta64(1, "h")
    incident = (hours >= Incident.start_hour) & (hours < Incident.end_hour + 0.5)
    return float(misses[daytime(estimates.times)].mean()), float(misses[incident].mean())


def method_rows(name: str) -> Iterator[Row]:
    network, days = load_example(name), troubled_days(name, seed=0, slot_seconds=60)
    sensors = cnir_sensors(network) or place_virtual_variance(network).sensors
    unsensed, readings = ~network.mask(sensors), days.readings.since(days.last_day)
    methods = {
        "Interpolation": interpolate(network, readings, sensors),
        "Adaptive smoothing": adaptive_smoothing(network, readings, sensors, days.speeds),
        "Paper's observer, cold": replayed(network, days, sensors, survey=False, paper=True),
        "Paper's observer, survey": replayed(network, days, sensors, survey=True, paper=True),
        "Fused, cold": replayed(network, days, sensors, survey=False),
        "Fused, survey": replayed(network, days, sensors, survey=True),
    }
    for method, estimates in methods.items():
        coverage: object = ""
        if estimates.density_low is not None:
            inside = (estimates.density_low <= readings.density_vpkm) & (
                readings.density_vpkm <= estimates.density_high
            )
            coverage = float(inside[daytime(readings.times)][:, unsensed].mean())
        yield network.name, method, *errors(days, estimates, unsensed), coverage


def travel_time_rows(name: str) -> Iterator[Row]:
    network = load_example(name)
    sensors = cnir_sensors(network)
    cases = {f"Usual, seed {seed}": simulate(network, seed=seed) for seed in range(2)}
    for label, days in (cases | {"Incident": troubled_days(name, seed=0, slot_seconds=60)}).items():
        readings = days.readings.since(days.last_day)
        true, line, cold, surveyed = (
            measure_congestion(network, traffic, slot_hours=readings.slot_hours)
            for traffic in (
                days.truth.since(days.last_day),
                interpolate(network, readings, sensors),
                *(replayed(network, days, sensors, survey=survey) for survey in (False, True)),
            )
        )
        misses = [found.travel_times.minutes - true.travel_times.minutes for found in (line, cold, surveyed)]
        theirs, *ours = np.abs(misses)[:, daytime(readings.times)].mean(axis=1).tolist()
        delays = (found.delay_vehicle_hours / true.delay_vehicle_hours for found in (cold, surveyed))
        yield network.name, label, theirs, *(error / theirs for error in ours), *delays


def plan_rows(name: str) -> Iterator[Row]:
    network = load_example(name)
    paper = place_virtual_variance(network)
    same_size, everywhere = Constraints(budget=len(paper.sensors)), np.arange(len(network))
    for_flow = place_robust(network, same_size, time_limit_s=2)
    scores = []
    for seed in range(PLAN_SEEDS):
        days = troubled_days(name, seed=seed, slot_seconds=180)
        history, speeds = days.readings.before(days.last_day), days.speeds.before(days.last_day)
        for_density = place_for_density(network, same_size, history=history, speeds=speeds, time_limit_s=2)
        for plan, survey in product((paper, for_flow, for_density), (False, True)):
            scores.append(errors(days, replayed(network, days, plan.sensors, survey=survey), everywhere)[0])
    means = np.reshape(scores, (PLAN_SEEDS, 3, 2)).mean(axis=0).tolist()
    for method, row in zip(
        ("Virtual variance", "Robust, for flow", "Robust, for density"), means, strict=True
    ):
        yield network.name, method, len(paper.sensors), *row


def main() -> None:
    print_table(
        f"Density error in veh/km at unsensed cells, with ratios {RATIO_ERROR:.0%} off and a new incident",
        ["Network", "Method", "07:00 to 19:00", "In the incident", "Band coverage"],
        (row for name in INCIDENTS for row in method_rows(name)),
    )
    print_table(
        "Travel time error from the CNIR loops over interpolation's, and the delay found over the true",
        ["Network", "Day", "Interpolation, min", "Cold", "Survey", "Delay, cold", "Delay, survey"],
        (row for name in ("rocade-sud", "rocade-sud-ramps") for row in travel_time_rows(name)),
    )
    print_table(
        f"Plans of one size on {PLAN_SEEDS} such days: the fused replay's density error on all cells",
        ["Network", "Plan", "Sensors", "Cold", "Survey"],
        (row for name in INCIDENTS for row in plan_rows(name)),
    )


if __name__ == "__main__":
    main()
