"""A replay with what is needed to judge it: interpolation's errors, and the traffic to set them against."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from planner.tasks.days import Day
from planner.tasks.replay import Replay, ReplayRequest, SurveyComparison
from planner.tasks.replay_errors import INTERPOLATION, WHOLE_PERIOD, ErrorRow, error_rows
from reconstruction.errors import Errors
from roadnet import Network
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent


@dataclass(frozen=True, eq=False, kw_only=True)
class Scored:
    """The `result` of replaying a `day`, and its errors as `rows`.

    Attributes
    ----------
    interpolation
        The errors of straight lines between the same sensors, on the same cells and slots.
    mean_flow_vph, mean_density_vpkm
        The mean true traffic on those, which turns an error into a percentage; 0 if there is none.
    """

    day: Day
    result: Replay
    rows: list[ErrorRow]
    interpolation: Errors
    mean_flow_vph: float
    mean_density_vpkm: float

    @classmethod
    def of(cls, network: Network, day: Day, result: Replay) -> Self:
        rows = error_rows(network, day, result)
        # The rows of the scored cells come first.
        lines = (row for row in rows if (row.method, row.day) == (INTERPOLATION, WHOLE_PERIOD))
        truth = day.truth.at(result.scored_slots).on(result.scored_cells)
        return cls(
            day=day,
            result=result,
            rows=rows,
            interpolation=next((row.errors for row in lines), Errors()),
            mean_flow_vph=_mean(truth.flow_vph),
            mean_density_vpkm=_mean(truth.density_vpkm),
        )


@dataclass(frozen=True, eq=False)
class ScoredReplays:
    """The replays that were made, `by_survey`; and for real readings their `comparison`, with its verdict."""

    by_survey: dict[bool, Scored]
    comparison: SurveyComparison | None = None

    def shown(self, survey: bool) -> Scored:
        """The one with or without a `survey`; or the only one."""
        return self.by_survey.get(survey) or next(iter(self.by_survey.values()))


def scored_replays(request: ReplayRequest, progress: Progress = silent) -> ScoredReplays:
    """Replay the `request`'s real readings with and without a survey, or its simulated day as it stands."""
    network, day = request.network, request.day
    if day.simulated:
        return ScoredReplays({day.survey: Scored.of(network, day, request.run(progress))})
    both = request.with_and_without_survey(progress)
    results = {False: both.cold, True: both.surveyed}
    by_survey = {
        survey: Scored.of(network, replace(day, survey=survey), result)
        for survey, result in results.items()
        if result is not None
    }
    return ScoredReplays(by_survey, both)


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else 0.0
