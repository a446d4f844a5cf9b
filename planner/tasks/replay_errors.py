"""Judge a replay: beside interpolation and the oracle, and with and without a survey."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from planner.tasks.days import Day
from planner.tasks.replay import Replay, ReplayRequest
from reconstruction.baselines import interpolate, oracle
from reconstruction.errors import Errors, errors_by_day, summarise_errors
from reconstruction.observers import Estimates
from roadnet import Network
from roadnet.errors import counted
from roadnet.support.arrays import Floats, known_mean
from roadnet.support.progress import Progress, silent, stage

UNSENSED, ALL_CELLS = "without a sensor", "all"
INTERPOLATION, ORACLE = "Interpolation", "Oracle"
WHOLE_PERIOD = "all"
# A survey speaks for the network if it counted this share of the cells without a sensor, each for this long.
_SURVEYED_SHARE, _SURVEY_HOURS = 0.8, 3.0


@dataclass(frozen=True)
class ErrorRow:
    """The errors of one method, on one set of cells, on one date or over the whole period."""

    method: str
    cells: str
    day: str
    errors: Errors


def error_rows(network: Network, day: Day, result: Replay) -> list[ErrorRow]:
    """A replay's errors beside interpolation's and the oracle's. If it spans days, each follows the whole.

    Parameters
    ----------
    network, day, result
        What `replay` was given, and what it returned.
    """
    unsensed = set(day.truth.cells).difference(result.sensors)
    rows = []
    for method, estimates in _methods(network, day, result):
        for label, cells in ((UNSENSED, unsensed), (ALL_CELLS, None)):
            whole = summarise_errors(estimates, day.truth, cells=cells, slots=result.scored_slots)
            if whole == Errors():
                continue
            rows.append(ErrorRow(method, label, WHOLE_PERIOD, whole))
            dates = estimates.times[result.scored_slots].astype("datetime64[D]")
            if dates[0] != dates[-1]:
                by_day = errors_by_day(estimates, day.truth, cells=cells, slots=result.scored_slots)
                rows += [ErrorRow(method, label, date, errors) for date, errors in by_day.items()]
    return sorted(rows, key=lambda row: (row.day != WHOLE_PERIOD, row.day, row.cells != UNSENSED))


def _methods(network: Network, day: Day, result: Replay) -> Iterator[tuple[str, Estimates]]:
    yield result.label, result.estimates
    # With a sensor on every measured cell, interpolation would only repeat the truth.
    if day.simulated or not set(day.truth.cells) <= set(result.sensors):
        yield INTERPOLATION, interpolate(network, day.readings, result.sensors)
    yield ORACLE, oracle(network, result.calibration.diagrams, day.truth)


@dataclass(frozen=True, eq=False)
class Scored:
    """The `result` of replaying a `day`, its `error_rows`, and the traffic that makes those percentages.

    The mean flow and density are the truth's on the scored cells and slots; 0 if there is none.
    """

    day: Day
    result: Replay
    rows: list[ErrorRow]
    mean_flow_vph: float
    mean_density_vpkm: float

    @classmethod
    def of(cls, network: Network, day: Day, result: Replay) -> Self:
        truth = day.truth.at(result.scored_slots).on(result.scored_cells)
        means = (float(known_mean(values.ravel(), 0)) for values in (truth.flow_vph, truth.density_vpkm))
        return cls(day, result, error_rows(network, day, result), *means)

    @property
    def interpolation(self) -> Errors:
        """The errors of straight lines between the same sensors, on the same cells and slots."""
        # The row of the scored cells and the whole period comes first.
        return next((row.errors for row in self.rows if row.method == INTERPOLATION), Errors())


@dataclass(frozen=True, eq=False)
class ScoredReplays:
    """One day's replays, `by_survey`. A survey is a period in which more cells were counted.

    Attributes
    ----------
    survey_holds, verdict
        For real readings: whether they can deliver the result with a survey, and why, in plain sentences.
    """

    by_survey: dict[bool, Scored]
    survey_holds: bool = False
    verdict: str = ""

    def shown(self, survey: bool) -> Scored:
        """The one with or without a `survey`; or the only one."""
        return self.by_survey.get(survey) or next(iter(self.by_survey.values()))


def scored_replays(request: ReplayRequest, progress: Progress = silent) -> ScoredReplays:
    """Replay the `request`'s real readings with and without a survey, or its simulated day as it stands."""
    network, day = request.network, request.day

    def scored(survey: bool, progress: Progress) -> Scored:
        return Scored.of(network, replace(day, survey=survey), request.run(progress, survey=survey))

    if day.simulated:
        return ScoredReplays({day.survey: scored(day.survey, progress)})
    unsensed = network.cells[~network.mask(request.sensors or day.readings.cells)]
    hours = np.zeros(len(unsensed))
    if day.history is not None:
        hours = (~np.isnan(day.history.on(unsensed).flow_vph)).sum(axis=0) * day.history.slot_hours
    by_survey = {False: scored(False, stage(progress, 0, 0.4) if hours.any() else progress)}
    if hours.any():
        by_survey[True] = scored(True, stage(progress, 0.4, 1))
    return ScoredReplays(by_survey, *_verdict(hours))


def _verdict(hours: Floats) -> tuple[bool, str]:
    """From the hours for which each cell without a sensor was counted before the replay."""
    if not len(hours):
        return False, "Every cell has a sensor, so a survey would add nothing."
    if not hours.any():
        return False, (
            "Your data give the result without a survey: no cell without a sensor was counted before the "
            "replay. Temporary counts there would improve it."
        )
    enough = int((hours >= _SURVEY_HOURS).sum())
    covered = (
        f"{enough:,} of the {counted(len(hours), 'cell')} without a sensor had {_SURVEY_HOURS:g} hours of "
        "counts or more before the replay."
    )
    if enough >= _SURVEYED_SHARE * len(hours):
        return True, (
            f"Your data can deliver the result with a survey: {covered} On a road that was never counted, "
            "or has changed since, expect the result without one."
        )
    return False, (
        f"Expect the result without a survey: only {covered} The result with a survey holds for those alone."
    )
