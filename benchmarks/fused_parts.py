"""What each part of the fused estimator is worth, and its errors with each corridor left out of the tuning.

Every choice is made on the corridors' histories, split in two. The test periods only score the result.
Run as `python -m benchmarks.fused_parts`.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.fused import CORRIDORS, Corridor
from benchmarks.harness import DATA, print_table
from placement import Constraints
from planner.tasks.density_placement import place_for_density
from reconstruction import Estimates, FusedObserver, observe
from reconstruction.baselines import interpolate
from reconstruction.errors import daytime
from reconstruction.fused.settings import FusedSettings
from roadnet import Readings
from roadnet.support.arrays import Floats

HISTORY_SPLITS = {"i405n": "2019-04-15", "i880n": "2008-02-08T13:45", "i5n": "2026-04-03"}
# A value of 0 takes the part out.
OTHER_VALUES = {
    "flow_reach_km": (1.5, 6.0),
    "speed_reach_km": (1.0, 4.0),
    "flow_bias": (0.3, 1.5),
    "speed_bias": (0.7, 3.0),
    "swing_noise": (0.2, 1.0),
    "lane_effect": (0.0, 0.6, 1.0),
    "slow_flow": (0.0, 0.3),
    "blur_km": (0.01, 0.4, 1.2),
    "probe_noise": (0.0, 0.05, 0.2),
    "queue_weight": (0.0, 0.5, 1.0),
    "jam_density": (105.0, 135.0),
    "pooled_scale": (0.0, 5.0, 20.0),
    "bias_scale": (0.0, 0.7, 1.4),
    "fourier_scale": (0.0, 2.0),
    "time_of_day_scale": (0.0, 0.2),
}
Row = tuple[object, ...]
Trials = dict[tuple[str, float], Floats]


def replayed(
    corridor: Corridor, history: Readings, day: Readings, sensors: list[str], settings: FusedSettings
) -> Estimates:
    speeds = corridor.day.speeds
    observer = FusedObserver(
        corridor.network,
        sensors,
        slot_hours=day.slot_hours,
        history=history,
        speeds=speeds,
        settings=settings,
    )
    return observe(observer, day, speeds, sensors=sensors)


def history_errors(corridor: Corridor, settings: FusedSettings) -> Floats:
    """Log errors over interpolation's in the history's second part: cold and survey by density and flow."""
    network, split = corridor.network, np.datetime64(HISTORY_SPLITS[corridor.name])
    assert corridor.day.history
    history, day = corridor.day.history.before(split), corridor.day.history.since(split).on(network.cells)

    def errors(estimates: Estimates, sensors: list[str]) -> Floats:
        misses = np.abs([estimates.density_vpkm - day.density_vpkm, estimates.flow_vph - day.flow_vph])
        return np.nanmean(
            (misses / network.lanes)[:, daytime(day.times)][..., ~network.mask(sensors)], (1, 2)
        )

    ratios = [
        [
            errors(replayed(corridor, past, day, sensors, settings), sensors)
            / errors(interpolate(network, day, sensors), sensors)
            for past in (history.on(sensors), history)
        ]
        for sensors in (list(network.cells[first::4]) for first in (0, 2))
    ]
    return np.log(ratios).mean(axis=0)


def tried(corridors: list[Corridor]) -> Trials:
    """How each other value changes those errors, one at a time, on each corridor."""
    usual = np.array([history_errors(corridor, FusedSettings()) for corridor in corridors])
    return {
        (name, value): np.array([history_errors(road, FusedSettings(**{name: value})) for road in corridors])
        - usual
        for name, values in OTHER_VALUES.items()
        for value in values
    }


def chosen_without(left_out: int, trials: Trials) -> FusedSettings:
    """For each setting, the value with the least error on the other corridors. Density counts double."""
    settings = FusedSettings()
    for name, values in OTHER_VALUES.items():
        changes = [(np.delete(trials[name, value], left_out, axis=0) @ [2, 1]).sum() for value in values]
        if min(changes) < 0:
            settings = replace(settings, **{name: values[int(np.argmin(changes))]})
    return settings


def left_out_rows(corridors: list[Corridor], trials: Trials) -> Iterator[Row]:
    table = []
    for number, corridor in enumerate(corridors):
        day, spread, settings = corridor.day, corridor.sensors, chosen_without(number, trials)
        assert day.history
        budget = Constraints(budget=len(spread))
        plan = place_for_density(corridor.network, budget, history=day.history, speeds=day.earlier_speeds)
        cases = ((day.history.on(spread), spread), (day.history, spread), (day.history, list(plan.sensors)))
        table.append(
            [
                corridor.score(
                    replayed(corridor, past, day.readings, sensors, settings), sensors, against=spread
                )[0]
                for past, sensors in cases
            ]
        )
        yield corridor.name, *(f"{ratio:.3f}" for ratio in table[-1])
    yield "Geometric mean", *(f"{ratio:.3f}" for ratio in np.exp(np.log(table).mean(axis=0)))


def main() -> None:
    if not DATA.is_dir():
        sys.exit("This benchmark needs the corridors in ../shared/data.")
    corridors = [Corridor(name) for name in CORRIDORS]
    trials = tried(corridors)
    print_table(
        f"Change in error on the histories of {', '.join(CORRIDORS)}, in percent",
        ["Setting", "Value", "Cold density", "Cold flow", "Survey density", "Survey flow"],
        (
            (
                *trial,
                *(
                    " ".join(f"{100 * np.expm1(x):+.1f}" for x in column)
                    for column in change.reshape(-1, 4).T
                ),
            )
            for trial, change in trials.items()
        ),
    )
    print_table(
        "Density error over interpolation's in the test period, with the settings chosen on the other two",
        ["Corridor", "Cold", "Survey", "Survey, placed"],
        left_out_rows(corridors, trials),
    )


if __name__ == "__main__":
    main()
