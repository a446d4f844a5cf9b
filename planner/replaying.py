"""Replay a day as a set of sensors would have seen it. The command line and the pages both come here."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from planner.project import ReplaySettings
from reconstruction.accuracy import Errors, daytime, summarise_errors
from reconstruction.calibration import Calibration, calibrate
from reconstruction.estimates import Estimates
from reconstruction.fused.observer import FusedObserver
from reconstruction.fused.paper_tuning import tune_paper_observer
from reconstruction.paper_observer import DEFAULT_COUNT_WEIGHT, PaperObserver, check_weights
from reconstruction.simulation import simulate
from reconstruction.stepping import Observer, observe
from roadnet import InputError, Network, ProbeSpeeds, Readings, require_sound
from roadnet.arrays import Flags
from roadnet.errors import name_some
from roadnet.progress import Progress, silent, stage
from roadnet.readings import HealthIssue

MAX_ESTIMATES = 30_000_000
MAX_PAPER_CELLS = 10_000
METHOD_NAMES = {"fused": "Fused estimator", "paper": "Paper's observer"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Day:
    """The period to replay, which may span several days, and what came before it.

    Attributes
    ----------
    history
        The readings before the period; None if there are none.
    readings, truth
        Within the period: what a sensor on each cell reports, and what estimates are scored against.
        They differ only in a simulation.
    survey
        Whether calibration may use the history of cells that have no sensor.
    """

    history: Readings | None
    readings: Readings
    truth: Readings
    speeds: ProbeSpeeds | None
    survey: bool = True

    @property
    def simulated(self) -> bool:
        return self.truth.simulated

    @property
    def health(self) -> tuple[HealthIssue, ...]:
        return self.readings.health + (self.speeds.health if self.speeds else ())

    @property
    def notes(self) -> tuple[str, ...]:
        """What the readers assumed."""
        return self.readings.notes + (self.speeds.notes if self.speeds else ())

    def history_for(self, sensors: Iterable[str]) -> Readings | None:
        return self.history if self.history is None or self.survey else self.history.on(sensors)


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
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


def simulated_day(
    network: Network,
    *,
    seed: int = 0,
    survey: bool = False,
    start: np.datetime64 | None = None,
    progress: Progress = silent,
) -> Day:
    """Simulate a day to calibrate on and a day to replay. `start` moves the divide between them."""
    simulation = simulate(network, seed=seed, progress=progress)
    start = simulation.last_day if start is None else start
    history, readings = _split(simulation.readings, start)
    truth = simulation.truth.since(start)
    return Day(history=history, readings=readings, truth=truth, speeds=simulation.speeds, survey=survey)


def recorded_day(
    network: Network,
    readings: Readings,
    speeds: ProbeSpeeds | None = None,
    *,
    start: np.datetime64 | None = None,
    survey: bool = True,
) -> Day:
    """Split recorded readings into history and the period from `start` on; all of it if `start` is None."""
    network.positions(readings.cells, source="The detector readings")
    history, period = _split(readings, start)
    if speeds is not None and np.isnan(speeds.speed_kmh).all():
        speeds = None
    return Day(history=history, readings=period, truth=period, speeds=speeds, survey=survey)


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
    sensors
        Every cell with readings if None.
    scored_cells
        By default those without a sensor. If every cell of a simulation has one, all are scored.
    """
    settings = settings or ReplaySettings()
    require_sound(network)
    _check_size(network, day, settings.method)
    check_weights(settings.gain, settings.count_weight)
    chosen = tuple(network.cells[network.mask(day.readings.cells if sensors is None else sensors)])
    calibration = calibrate(network, day.history_for(chosen), progress=stage(progress, 0, 0.1))
    observer, method_notes = _observer(network, day, chosen, calibration, settings, stage(progress, 0.1, 0.4))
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


def _split(readings: Readings, start: np.datetime64 | None) -> tuple[Readings | None, Readings]:
    if not len(readings.times):
        raise InputError("The detector readings are empty. Load a file with at least one time slot.")
    if start is None or start <= readings.times[0]:
        return None, readings
    if start > readings.times[-1]:
        first, last = np.datetime_as_string(readings.times[[0, -1]], unit="m")
        raise InputError(
            f"There is nothing to replay from {np.datetime_as_string(start, unit='m')}: the readings run "
            f"from {first} to {last}. Start the replay (--from) within them."
        )
    return readings.before(start), readings.since(start)


def _check_size(network: Network, day: Day, method: str) -> None:
    if method == "paper" and len(network) > MAX_PAPER_CELLS:
        raise InputError(
            f"{network.name}: {len(network):,} cells is over the limit of {MAX_PAPER_CELLS:,} for the "
            "paper's observer. Use the fused estimator (--method fused), or clip the network to an area."
        )
    if len(network) * len(day.readings.times) > MAX_ESTIMATES:
        raise InputError(
            f"Replaying {len(day.readings.times):,} slots on {len(network):,} cells is over the limit of "
            f"{MAX_ESTIMATES:,} estimates. Start later (--from), or clip the network to an area."
        )


def _observer(
    network: Network,
    day: Day,
    sensors: tuple[str, ...],
    calibration: Calibration,
    settings: ReplaySettings,
    progress: Progress,
) -> tuple[Observer, tuple[str, ...]]:
    """The observer, ready for the period's first slot, and what to say about it."""
    history, slot_hours = day.history_for(sensors), day.readings.slot_hours
    speeds = day.speeds and day.speeds.before(day.readings.times[0])
    if settings.method == "fused":
        fused = FusedObserver(
            network, sensors, slot_hours=slot_hours, history=history, speeds=speeds, progress=progress
        )
        return fused, ()

    gain, count_weight, tuning_notes = settings.gain, settings.count_weight, []
    if settings.tune and None in (gain, count_weight):
        if history is None:
            raise InputError(
                "Tuning needs readings from before the replay. Start later (--from), or do not tune."
            )
        tuned = tune_paper_observer(
            network, calibration.diagrams, sensors, history, speeds, progress=progress
        )
        gain = tuned.gain if gain is None else gain
        count_weight = tuned.count_weight if count_weight is None else count_weight
        tuning_notes.append(
            f"Tuning on the history gave a gain of {gain:.2g} and a count weight of {count_weight:g}."
        )
    paper = PaperObserver(
        network,
        calibration.diagrams,
        slot_hours=slot_hours,
        gain=gain,
        count_weight=DEFAULT_COUNT_WEIGHT if count_weight is None else count_weight,
        speeds_from=sensors if day.speeds is None else None,
    )
    return paper, (*tuning_notes, *calibration.notes)


def _held_out(day: Day, sensors: tuple[str, ...]) -> tuple[str, ...]:
    others = set(day.truth.cells).difference(sensors)
    if day.simulated and not others:
        return day.truth.cells
    return tuple(cell for cell in day.truth.cells if cell in others)


def _data_notes(day: Day, sensors: tuple[str, ...]) -> Iterable[str]:
    if day.simulated:
        yield "This day is simulated, and so are its counts and probe speeds."
    if day.history is None:
        yield "No readings come before the replay, so nothing is calibrated. Start later (--from) for that."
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
