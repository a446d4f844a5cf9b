"""Proof on a city's own counts: would the plan have chosen better than chance, or than the busiest roads?"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flowmodel import VolumeModel
from flowmodel.layout import labels
from flowmodel.volumes.evidence import Sections
from flowmodel.volumes.inference import Inference
from flowmodel.volumes.prior import RoadFeatures
from flowmodel.volumes.result import Aim
from flowmodel.volumes.weights import LEARNT, Weights
from placement.gaussian.dense import ExactCovariances, search_problem
from placement.gaussian.shortlist import MOST_EXACT_CELLS
from placement.search import Effort
from placement.sites import Limits
from placement.volume import volume_errors
from roadnet.counts import Counts
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, linked_groups
from roadnet.support.progress import Progress, silent, stage

WAYS = {"plan": "The plan", "random": "Random sites", "busiest": "The busiest roads"}
FEWEST_SITES = 20
DRAWS = 5
# The error in a road's log volume is not judged below this.
QUIETEST_AADT = 50
VOLUME_GROUPS = (0, 1000, 2500, 5000, 10_000, 25_000, 50_000, np.inf)
# GEH is meant for an hour's flow. The peak hour is taken to be this share of the day.
PEAK_SHARE, GOOD_GEH = 0.1, 5


@dataclass(frozen=True, eq=False)
class Backtest:
    """How well three ways of choosing `budget` of the counted `sites` estimate the hidden ones.

    `trials` has a row for each `way`, `draw` and hidden site, with its `counted` and `estimated` volume.
    """

    aim: Aim
    sites: int
    budget: int
    trials: pd.DataFrame

    @property
    def errors(self) -> pd.DataFrame:
        """In percent, draws by ways: of the vehicles counted, or the mean log error if the aim is roads."""
        counted, estimated = self.trials["counted"], self.trials["estimated"]
        if self.aim == "traffic":
            missed, stake = (estimated - counted).abs(), counted
        else:
            missed, stake = (
                np.log(estimated.clip(QUIETEST_AADT) / counted.clip(QUIETEST_AADT)).abs(),
                counted**0,
            )
        keys = [self.trials["draw"], self.trials["way"]]
        return (100 * missed.groupby(keys).sum() / stake.groupby(keys).sum().clip(1)).unstack()[list(WAYS)]

    def table(self) -> pd.DataFrame:
        """For each way: its mean `error` with the `least` and `most` of the draws, `rmse` and `geh`.

        All are in percent: `rmse` of the mean count, and `geh` of the sites whose GEH is under 5.
        """
        errors, way = self.errors, self.trials["way"]
        counted, estimated = (PEAK_SHARE * self.trials[name] for name in ("counted", "estimated"))
        good = 2 * (estimated - counted) ** 2 <= GOOD_GEH**2 * (estimated + counted)
        figures = {"error": errors.mean(), "least": errors.min(), "most": errors.max()}
        return pd.DataFrame(figures).assign(rmse=self._rmse([way]), geh=100 * good.groupby(way).mean())

    def rmse_by_volume(self) -> pd.DataFrame:
        """The %RMSE of each way, by the least volume of each group that has sites."""
        group = pd.cut(self.trials["counted"], VOLUME_GROUPS, right=False, labels=VOLUME_GROUPS[:-1])
        return self._rmse([group.astype(int), self.trials["way"]]).unstack()[list(WAYS)]

    @property
    def verdict(self) -> str:
        """Whether the plan won, in a sentence or two."""
        errors, said = self.errors, []
        for way in ("busiest", "random"):
            rival, wins = WAYS[way].lower(), int((errors["plan"] < errors[way]).sum())
            if errors["plan"].mean() >= errors[way].mean():
                outcome = f"did not beat {rival}"
            else:
                outcome = (
                    f"beat {rival}" if wins >= len(errors) - 1 else f"was not clearly better than {rival}"
                )
            said.append(f"{outcome} ({errors[way].mean():.1f}%; ahead in {wins} of {len(errors)} draws)")
        return (
            f"On your own counts, the plan's error was {errors['plan'].mean():.1f}%. It {' and '.join(said)}."
        )

    @property
    def method(self) -> str:
        """What was done, in a few sentences."""
        error = "as a share of the vehicles counted" if self.aim == "traffic" else "on an average road"
        return (
            f"Half of the {self.sites:,} counted roads were hidden, in each of {DRAWS} draws. Each way "
            f"chose {self.budget:,} of the others, knowing no count, and the hidden ones were estimated from "
            f"those. The error is {error}. GEH takes the peak hour as {PEAK_SHARE:.0%} of the day."
        )

    def _rmse(self, keys: list[pd.Series]) -> pd.Series:
        squares = (self.trials["estimated"] - self.trials["counted"]) ** 2
        return 100 * squares.groupby(keys).mean() ** 0.5 / self.trials["counted"].groupby(keys).mean().clip(1)


def backtest_plan(
    network: Network,
    counts: Counts,
    budget: int,
    *,
    forecast: Floats | None = None,
    aim: Aim = "traffic",
    importance: Mapping[str, float] | None = None,
    weights: Weights = LEARNT,
    progress: Progress = silent,
) -> Backtest | None:
    """Hide half of the counts, and let the plan, chance and the busiest roads each choose among the rest.

    Parameters
    ----------
    network, counts, forecast, progress
        As for `estimate_volumes`. With fewer than 20 counted roads there is no test, and the result is None.
    budget
        How many roads each way chooses. It is cut to half of those on offer, so that there is a choice.
    aim, importance
        As for `volume_errors`.
    weights
        The model's, as for `VolumeModel.of`.
    """
    if len(counts) < FEWEST_SITES:
        return None
    roads = RoadFeatures.of(network, forecast, stage(progress, 0, 0.1))
    sections = Sections.of(network, roads.layout, counts)
    # A road's other direction, or a copy of its count, would give it away.
    linked = linked_groups(sections.count, len(sections) + labels(sections.road), 2 * len(sections))
    site = labels(linked[sections.count])
    first = np.unique(site, return_index=True)[1]
    if len(first) < FEWEST_SITES:
        return None
    blind = VolumeModel.of(roads, _some(counts, np.zeros(0, dtype=np.int64)), weights)
    errors = volume_errors(blind, aim=aim, importance=importance)
    covariances, members = ExactCovariances(errors), sections.members[first]
    cell, busy = members.indices[members.indptr[:-1]].astype(np.int64), members @ blind.volumes.aadt
    on_offer = min(len(first) // 2, MOST_EXACT_CELLS)
    budget, trials = min(max(budget, 1), on_offer // 2), []
    limits = Limits(
        usage=np.ones((2, on_offer)), most=np.array([budget, np.inf]), kept=np.zeros(on_offer, bool)
    )
    for draw in range(DRAWS):
        effort = Effort.start(stage(progress, 0.2 + 0.8 * draw / DRAWS, 0.2 + 0.8 * (draw + 1) / DRAWS), None)
        offered, hidden = np.split(np.random.default_rng(draw).permutation(len(first)), [on_offer])
        at = cell[offered]
        problem = covariances.of_readings(at, errors.noise[at], np.ones_like(at), effort.stage(0, 0.2))
        chosen = {
            "plan": offered[search_problem(problem, limits, effort.quiet(0.2), annealing=0)],
            "random": offered[:budget],
            "busiest": offered[np.argsort(-busy[offered] / np.diff(members.indptr)[offered])[:budget]],
        }
        for done, (way, sites) in enumerate(chosen.items(), start=1):
            effort.report(done / 4, "Estimating the hidden counts")
            shown = _some(counts, np.flatnonzero(np.isin(site[: len(counts)], sites)))
            estimated = members[hidden] @ Inference.of(roads, shown, weights).traffic().loads
            figures = {"counted": sections.aadt[first[hidden]], "estimated": estimated}
            trials.append(pd.DataFrame({"way": way, "draw": draw, **figures}))
    return Backtest(aim, len(first), budget, pd.concat(trials, ignore_index=True))


def _some(counts: Counts, rows: Ints) -> Counts:
    return replace(
        counts,
        sites=counts.sites[rows],
        cells=tuple(counts.cells[row] for row in rows),
        aadt=counts.aadt[rows],
        relative_error=counts.relative_error[rows],
        source=counts.source[rows],
    )
