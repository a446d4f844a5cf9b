"""The fused estimator."""

from planner.studies.project import ReplaySettings
from planner.tasks.days import Day
from reconstruction import Calibration, FusedObserver, Observer
from roadnet import Network
from roadnet.support.progress import Progress


def observer(
    network: Network,
    day: Day,
    sensors: tuple[str, ...],
    calibration: Calibration,
    settings: ReplaySettings,
    progress: Progress,
) -> tuple[Observer, tuple[str, ...]]:
    return FusedObserver(
        network,
        sensors,
        slot_hours=day.readings.slot_hours,
        history=day.history_for(sensors),
        speeds=day.earlier_speeds,
        progress=progress,
    ), ()
