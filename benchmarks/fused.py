"""The fused estimator on three real corridors, beside its peers. The probe speeds there are stand-ins.

Run as `python -m benchmarks.fused`.
"""

import json
import os
import runpy
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.adaptive_smoothing import adaptive_smoothing
from benchmarks.harness import DATA, SHARED, print_table
from loopwise import read_network
from planner.studies.project import ReplaySettings
from planner.tasks.days import recorded_day
from planner.tasks.replay import replay
from reconstruction import Estimates
from reconstruction.baselines import interpolate
from roadnet import read_detectors, read_speeds

SCORER = SHARED / "bench" / "score_corridor.py"
OUTAGE_SCORER = SHARED / "bench" / "score_outage.py"
MODES = {"cold": ["cold"], "survey": ["survey"], "survey, placed": ["survey", "--place"]}
CORRIDORS = ("i405n", "i880n", "i5n")
BUNCH = 5
Row = tuple[object, ...]


class Corridor:
    """One corridor's test period, scored in this process by the scoring script's own functions."""

    def __init__(self, name: str) -> None:
        folder = DATA / "corridors" / name
        split = json.loads((folder / "split.json").read_text())
        start = np.datetime64(split["test_from"])
        self.name, self.sensors = name, split["sensors"]
        self.network = read_network(folder / "stations.csv")
        readings = read_detectors(folder / "detectors.csv.gz", self.network, hindsight_until=start)
        speeds = read_speeds(folder / "speeds.csv.gz", self.network)
        self.day = recorded_day(self.network, readings, speeds, start=start)
        self._script = runpy.run_path(str(SCORER))
        self._stations = pd.read_csv(folder / "stations.csv", dtype={"station": str}).set_index("station")
        rows = self._script["read"](folder / "detectors.csv.gz")
        self._scored = rows[(rows.time >= start) & rows.time.dt.hour.between(7, 18)]

    def replayed(
        self, sensors: Sequence[str], *, survey: bool, probes: bool = True, **settings: object
    ) -> Estimates:
        day = replace(self.day, survey=survey, speeds=self.day.speeds if probes else None)
        return replay(self.network, day, sensors, settings=ReplaySettings(**settings)).estimates

    def score(
        self, estimates: Estimates, sensors: Sequence[str], *, against: Sequence[str] = ()
    ) -> tuple[float, float, float]:
        """Density and flow errors over interpolation's, and the congested density error.

        Interpolation is between the same sensors, or those that they are scored `against`.
        """
        theirs = list(against or sensors)
        per_lane, line, mean_error = (
            self._script[name] for name in ("per_lane", "interpolate", "mean_error")
        )
        table, ratios = estimates.table().astype({"cell": str}), []
        for column in ("flow_vph", "density_vpkm"):
            truth, estimate = (per_lane(rows, column, self._stations) for rows in (self._scored, table))
            unseen = truth.drop(columns=list(sensors))
            baseline = mean_error(line(truth, self._stations, theirs), truth.drop(columns=theirs))
            ratios.append(mean_error(estimate.ffill().bfill(), unseen) / baseline)
        congested = unseen[unseen > self._script["CONGESTED_VPKM_PER_LANE"]]
        return ratios[1], ratios[0], mean_error(estimate.ffill().bfill(), congested)


def scored(script: Path, corridor: str, *words: str) -> dict[str, float]:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, str(script), str(DATA / "corridors" / corridor), *words]
    done = subprocess.run(command, env={**os.environ, "PATH": path}, capture_output=True, check=True)
    return json.loads(done.stdout)


def scored_rows() -> Iterator[Row]:
    for name in CORRIDORS:
        for mode, words in MODES.items():
            score = scored(SCORER, name, "--history", *words)
            others = (score[key] for key in ("flow_ratio", "congested_density_error", "band_coverage"))
            yield name, mode, score["density_ratio"], *others


def outage_rows() -> Iterator[Row]:
    for name in CORRIDORS:
        score = scored(OUTAGE_SCORER, name)
        yield name, *(score[key] for key in ("whole", "silent", "frozen", "blackout", "blackout_coverage"))


def peer_rows(corridor: Corridor) -> Iterator[Row]:
    network, day, sensors = corridor.network, corridor.day, corridor.sensors
    line = interpolate(network, day.readings, sensors)
    peers = {
        "Interpolation": line,
        "Flow over probe speed": replace(
            line, density_vpkm=line.flow_vph / day.speeds.held(line.times, line.cells)
        ),
        "Adaptive smoothing": adaptive_smoothing(network, day.readings, sensors, day.speeds),
        "Paper's observer, cold": corridor.replayed(sensors, survey=False, method="paper"),
        "Paper's observer, survey": corridor.replayed(sensors, survey=True, method="paper"),
        "Paper's observer, survey, tuned": corridor.replayed(sensors, survey=True, method="paper", tune=True),
        "Fused, cold": corridor.replayed(sensors, survey=False),
        "Fused, survey": corridor.replayed(sensors, survey=True),
        "Fused, cold, loops only": corridor.replayed(sensors, survey=False, probes=False),
        "Fused, survey, loops only": corridor.replayed(sensors, survey=True, probes=False),
        "Fused, cold, after the fact": corridor.replayed(sensors, survey=False, after_the_fact=True),
        "Fused, survey, after the fact": corridor.replayed(sensors, survey=True, after_the_fact=True),
    }
    for method, estimates in peers.items():
        yield corridor.name, method, *corridor.score(estimates, sensors)


def other_sensor_rows(corridor: Corridor) -> Iterator[Row]:
    choices = [corridor.network.cells[first::4] for first in range(4)]
    for survey in (False, True):
        ratios = (corridor.score(corridor.replayed(cells, survey=survey), cells)[0] for cells in choices)
        yield corridor.name, "survey" if survey else "cold", *ratios


def bunched_rows(corridor: Corridor) -> Iterator[Row]:
    cells = corridor.network.cells
    for place, first in (("start", 0), ("middle", (len(cells) - BUNCH) // 2), ("end", len(cells) - BUNCH)):
        sensors = cells[first : first + BUNCH]
        yield corridor.name, place, *corridor.score(corridor.replayed(sensors, survey=False), sensors)[:2]


def main() -> None:
    if not DATA.is_dir():
        sys.exit("This benchmark needs the corridors in ../shared/data.")
    errors = ["Flow ratio", "Congested error, veh/km a lane"]
    print_table(
        "score_corridor.py with default settings: errors at unsensed stations, over interpolation's",
        ["Corridor", "History", "Density ratio", *errors, "Band coverage"],
        scored_rows(),
    )
    print_table(
        "score_outage.py: density error in the peaks, over that of a replay that never had probe speeds",
        ["Corridor", "Probes work", "Probes stop", "Probes freeze", "Sensors silent", "Its band's coverage"],
        outage_rows(),
    )
    corridors = [Corridor(name) for name in CORRIDORS]
    print_table(
        "The peers, on the same data",
        ["Corridor", "Method", "Density ratio", *errors],
        (row for corridor in corridors for row in peer_rows(corridor)),
    )
    print_table(
        "Density ratio with a sensor on every fourth station, by the first of them",
        ["Corridor", "History", "1st", "2nd", "3rd", "4th"],
        (row for corridor in corridors for row in other_sensor_rows(corridor)),
    )
    print_table(
        f"Cold, from {BUNCH} adjacent sensors, over interpolation from the same",
        ["Corridor", "Sensors at the", "Density ratio", "Flow ratio"],
        (row for corridor in corridors for row in bunched_rows(corridor)),
    )


if __name__ == "__main__":
    main()
