"""Replay a day as a set of sensors would have seen it. The command line and the pages both come here."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planner.studies.methods import REPLAY_METHODS
from planner.studies.project import ReplaySettings
from planner.tasks.days import Day
from planner.tasks.methods import module_of
from reconstruction.errors import Errors, daytime, summarise_errors
from reconstruction.observers import Estimates, observe
from reconstruction.paper.calibration import Calibration, calibrate
from reconstruction.paper.observer import PaperObserver, check_weights
from roadnet import InputError, Network, require_sound
from roadnet.errors import Advice, name_some
from roadnet.support.arrays import Flags, ReadOnlyArrays
from roadnet.support.progress import Progress, silent, stage

MAX_ESTIMATES = 30_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay(ReadOnlyArrays):
    """What the sensors would have shown, and how far that is from the truth.

    Attributes
    ----------
    errors
        On `scored_cells`, in the flagged `scored_slots`.
    calibration
        The paper's diagrams, whichever the method: the oracle and the charts use them too.
    gain, count_weight
        As the paper's observer ran; None for the fused estimator.
    """

    method: str
    sensors: tuple[str, ...]
    estimates: Estimates
    errors: Errors
    scored_cells: tuple[str, ...]
    scored_slots: Flags
    calibration: Calibration
    gain: float | None
    count_weight: float | None
    notes: tuple[str, ...]


def replay(
    network: Network,
    day: Day,
    sensors: Iterable[str] | None = None,
    *,
    settings: ReplaySettings | None = None,
    scored_cells: Iterable[str] | None = None,
    progress: Progress = silent,
) -> Replay:
    """Calibrate on the day's history, then estimate every cell from the sensors and the probe speeds.

    Parameters
    ----------
    network, day
        The roads, and their traffic from `open_day`, `simulated_day` or `recorded_day`.
    sensors
        Every cell with readings if None.
    settings
        The method and its settings.
    scored_cells
        By default those without a sensor. If every cell of a simulation has one, all are scored.
    progress
        Is told how far the work is.
    """
    settings = settings or ReplaySettings()
    require_sound(network)
    _check_size(network, day)
    check_weights(settings.gain, settings.count_weight)
    chosen = tuple(network.cells[network.mask(day.readings.cells if sensors is None else sensors)])
    calibration = calibrate(network, day.history_for(chosen), progress=stage(progress, 0, 0.1))
    method = module_of(REPLAY_METHODS[settings.method])
    observer, method_notes = method.observer(
        network, day, chosen, calibration, settings, stage(progress, 0.1, 0.4)
    )
    estimates = observe(observer, day.readings, day.speeds, sensors=chosen, progress=stage(progress, 0.4, 1))
    weights = (observer.gain, observer.count_weight) if isinstance(observer, PaperObserver) else (None, None)
    # Its factorisations are large, and scoring needs the room.
    del observer

    cells = _held_out(day, chosen) if scored_cells is None else tuple(scored_cells)
    by_day = daytime(estimates.times)
    slots = by_day if by_day.any() else ~by_day
    errors = summarise_errors(estimates, day.truth, cells=cells, slots=slots)
    return Replay(
        method=settings.method,
        sensors=chosen,
        estimates=estimates,
        errors=errors,
        scored_cells=cells,
        scored_slots=slots,
        calibration=calibration,
        gain=weights[0],
        count_weight=weights[1],
        notes=(*_data_notes(day, chosen), *method_notes, *estimates.notes, *_score_notes(errors, by_day)),
    )


def _check_size(network: Network, day: Day) -> None:
    if len(network) * len(day.readings.times) > MAX_ESTIMATES:
        message = (
            f"Replaying {len(day.readings.times):,} slots on {len(network):,} cells is over the limit of "
            f"{MAX_ESTIMATES:,} estimates. Start later, or clip the network to an area."
        )
        raise InputError(Advice(message, "start"))


def _held_out(day: Day, sensors: tuple[str, ...]) -> tuple[str, ...]:
    others = set(day.truth.cells).difference(sensors)
    if day.simulated and not others:
        return day.truth.cells
    return tuple(cell for cell in day.truth.cells if cell in others)


def _data_notes(day: Day, sensors: tuple[str, ...]) -> Iterable[str]:
    if day.simulated:
        yield "This day is simulated, and so are its counts and probe speeds."
    if day.history is None:
        yield Advice(
            "No readings come before the replay, so nothing is calibrated. Start later for that.", "start"
        )
    shown = day.readings.on(sensors)
    silent_sensors = (np.isnan(shown.flow_vph) & np.isnan(shown.density_vpkm)).all(axis=0)
    if silent_sensors.all():
        yield "No sensor has a reading in this period, so the flows are only those expected of the network."
    elif silent_sensors.any():
        names = name_some(np.array(sensors)[silent_sensors])
        yield f"There are no readings in this period from {names}. The replay goes on without them."
    if day.speeds is None:
        yield "There are no probe speeds, so the replay goes on from the sensors alone."
    elif day.speeds.times[-1] < shown.times[0] or day.speeds.times[0] > shown.times[-1]:
        yield "No probe speed falls within this period. Check that the speeds cover the same dates."


def _score_notes(errors: Errors, by_day: Flags) -> Iterable[str]:
    if errors == Errors():
        yield "No cell without a sensor has readings to score the estimates against."
    elif not by_day.any():
        yield "No slot lies between 07:00 and 19:00, so the errors cover the whole period."
