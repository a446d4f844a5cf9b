"""The paper's observer."""

from planner.studies.project import ReplaySettings
from planner.tasks.days import Day
from reconstruction import Calibration, Observer, PaperObserver
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT
from reconstruction.paper.tuning import tune_paper_observer
from roadnet import InputError, Network
from roadnet.errors import Advice
from roadnet.support.progress import Progress


def observer(
    network: Network,
    day: Day,
    sensors: tuple[str, ...],
    calibration: Calibration,
    settings: ReplaySettings,
    progress: Progress,
) -> tuple[Observer, tuple[str, ...]]:
    gain, count_weight, tuning_notes = settings.gain, settings.count_weight, []
    if settings.tune and None in (gain, count_weight):
        if (history := day.history_for(sensors)) is None:
            raise InputError(
                Advice("Tuning needs readings from before the replay. Start later, or do not tune.", "start")
            )
        tuned = tune_paper_observer(
            network, calibration.diagrams, sensors, history, day.earlier_speeds, progress=progress
        )
        gain = tuned.gain if gain is None else gain
        count_weight = tuned.count_weight if count_weight is None else count_weight
        tuning_notes.append(
            f"Tuning on the history gave a gain of {gain:.2g} and a count weight of {count_weight:g}."
        )
    paper = PaperObserver(
        network,
        calibration.diagrams,
        slot_hours=day.readings.slot_hours,
        gain=gain,
        count_weight=DEFAULT_COUNT_WEIGHT if count_weight is None else count_weight,
        speeds_from=sensors if day.speeds is None else None,
    )
    return paper, (*tuning_notes, *calibration.notes)
