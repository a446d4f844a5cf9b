"""Replay several plans on the same day, and score them on the same cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from planner.studies.methods import PAPER
from planner.studies.project import ReplaySettings
from planner.tasks.days import Day
from planner.tasks.replay import replay
from reconstruction import calibrate
from reconstruction.errors import Errors, absolute_errors
from roadnet import Network, Readings
from roadnet.errors import counted
from roadnet.support.progress import Progress, silent, stage


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparedReplays:
    """By plan name: the summary on the shared cells, and the absolute error on every cell and slot.

    `basis` says in a sentence what was replayed and what was scored.
    """

    simulated: bool
    errors: dict[str, Errors]
    misses: dict[str, Readings]
    basis: str
    notes: tuple[str, ...]


def replay_plans(
    network: Network,
    day: Day,
    plans: Mapping[str, Iterable[str]],
    settings: ReplaySettings,
    *,
    progress: Progress = silent,
) -> ComparedReplays:
    """Score on the cells where no plan has a sensor, since a plan is trivially right where it has one."""
    sensed = {cell for sensors in plans.values() for cell in sensors}
    unsensed = tuple(cell for cell in day.truth.cells if cell not in sensed)
    errors, misses, notes = {}, {}, list(day.notes)
    # Only the paper's observer needs diagrams of its own, and after a survey they are the same for all plans.
    calibration = None
    if day.survey or settings.method != PAPER.name:
        calibration = calibrate(network, day.history if settings.method == PAPER.name else None)
    for done, (name, sensors) in enumerate(plans.items()):
        result = replay(
            network,
            day,
            sensors,
            settings=settings,
            scored_cells=unsensed or day.truth.cells,
            calibration=calibration,
            progress=stage(progress, done / len(plans), (done + 1) / len(plans)),
        )
        errors[name], misses[name] = result.errors, absolute_errors(result.estimates, day.truth)
        notes += result.notes
    cells = (
        f"the {counted(len(unsensed), 'cell')} where no plan has a sensor"
        if unsensed
        else "all cells, since each has a sensor in some plan"
    )
    period = "simulated day" if day.simulated else "recorded period"
    how = f"{result.label.lower()}, {'with' if day.survey else 'without'} a survey"
    basis = f"Replay errors are mean absolute errors on one {period} ({how}), scored on {cells}."
    return ComparedReplays(
        simulated=day.simulated, errors=errors, misses=misses, basis=basis, notes=tuple(dict.fromkeys(notes))
    )
