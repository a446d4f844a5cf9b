"""The traffic to replay, simulated or recorded, split into a history and the period itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from planner.studies.project import Project
from planner.studies.recordings import Recording
from planner.tasks.estimate import EstimateRequest
from reconstruction.errors import reported
from reconstruction.probe_timing import speeds_in_hindsight, with_probed_slots
from reconstruction.simulation import simulate
from reconstruction.simulation.sensing import with_sensor_errors
from roadnet import InputError, Network, ProbeSpeeds, Readings, require_sound
from roadnet.errors import Advice, Caution, name_some
from roadnet.readings import HealthIssue, unit_doubts
from roadnet.receipt import Receipt
from roadnet.support.progress import Progress, silent, stage


@dataclass(frozen=True, kw_only=True)
class DayRequest:
    """Which traffic to replay.

    Parameters
    ----------
    recording, seed
        The files to read; or, with none, which simulated day.
    start
        Readings before this time are the history.
    survey
        Whether calibration may use the history of cells that have no sensor.
    counted
        The roads with their counts. A simulated day then carries the traffic that those imply.
    """

    recording: Recording | None = None
    seed: int = 0
    start: np.datetime64 | None = None
    survey: bool = False
    counted: EstimateRequest | None = None

    @classmethod
    def of(cls, project: Project) -> Self:
        """The `project`'s own readings if it has any, and otherwise its simulated day."""
        settings = project.settings.replay
        if project.readings:
            return cls(recording=project.readings, start=settings.start, survey=settings.survey_readings)
        return cls.simulated(project)

    @classmethod
    def simulated(cls, project: Project) -> Self:
        """The `project`'s simulated day, even if it has readings."""
        settings = project.settings.replay
        return cls(seed=settings.seed, survey=settings.survey, counted=EstimateRequest.of(project))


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
    request
        What `open_day` made it from.
    """

    history: Readings | None
    readings: Readings
    truth: Readings
    speeds: ProbeSpeeds | None
    survey: bool = True
    request: DayRequest | None = None

    @property
    def simulated(self) -> bool:
        return self.truth.simulated

    @property
    def health(self) -> tuple[HealthIssue, ...]:
        return self.readings.health + (self.speeds.health if self.speeds else ())

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Any doubt about the units, and what the readers assumed."""
        doubts = () if self.simulated else unit_doubts(self.readings, self.speeds)
        return (*map(Caution, doubts), *self.readings.notes, *(self.speeds.notes if self.speeds else ()))

    @property
    def receipt(self) -> Receipt:
        """What became of the rows of each file."""
        return self.readings.receipt + (self.speeds.receipt if self.speeds else ())

    @property
    def earlier_speeds(self) -> ProbeSpeeds | None:
        return self.speeds and self.speeds.before(self.readings.times[0])

    def history_for(self, sensors: Iterable[str]) -> Readings | None:
        return self.history if self.history is None or self.survey else self.history.on(sensors)

    def after_the_fact(self) -> Self:
        """The same day, with each slot given the probe speed of its own time, which came out later."""
        if self.speeds is None:
            return self
        times = np.concatenate([part.times for part in (self.history, self.readings) if part is not None])
        return replace(self, speeds=speeds_in_hindsight(self.speeds, times, self.readings.slot_hours))

    def read_with(self, errors: Mapping[str, float]) -> Self:
        """A simulated day as sensors with these relative `errors`, by cell, would report it."""
        if not self.simulated or not errors:
            return self
        history = self.history and with_sensor_errors(self.history, errors)
        return replace(self, history=history, readings=with_sensor_errors(self.readings, errors))


def open_day(network: Network, request: DayRequest, *, progress: Progress = silent) -> Day:
    """Read or simulate the traffic on a `network` that the `request` names, reporting to `progress`."""
    recording, start, survey = request.recording, request.start, request.survey
    if recording is None:
        if request.counted is not None:
            require_sound(network)
            network = request.counted.traffic(stage(progress, 0, 0.2))
            progress = stage(progress, 0.2, 1)
        day = simulated_day(network, seed=request.seed, survey=survey, start=start, progress=progress)
    else:
        progress(0, "Reading the files")
        readings, speeds = recording.read_detectors(network, start), recording.read_speeds(network)
        day = recorded_day(network, readings, speeds, start=start, survey=survey)
    return replace(day, request=request)


def simulated_day(
    network: Network,
    *,
    seed: int = 0,
    survey: bool = False,
    start: np.datetime64 | None = None,
    progress: Progress = silent,
) -> Day:
    """Simulate a day to calibrate on and a day to replay.

    Parameters
    ----------
    network, seed
        The roads, and which pair of days.
    survey
        Whether calibration may use the history of cells that have no sensor.
    start
        Moves the divide between the two.
    progress
        Is told how far the work is.
    """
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
    """Split recorded readings into a history and the period to replay.

    Parameters
    ----------
    network, readings, speeds
        The roads, their detectors' readings, and any probe speeds.
    start
        Where the period begins. If None, there is no history.
    survey
        Whether calibration may use the history of cells that have no sensor.
    """
    network.positions(readings.cells, source="The detector readings")
    history, period = _split(with_probed_slots(readings, speeds, start), start)
    if speeds is not None and np.isnan(speeds.speed_kmh).all():
        speeds = None
    return Day(history=history, readings=period, truth=period, speeds=speeds, survey=survey)


def data_notes(day: Day, sensors: tuple[str, ...]) -> Iterable[str]:
    """What a `day` lacks for a replay from these `sensors`, and whether it is simulated."""
    if day.simulated:
        yield "This day is simulated, and so are its counts and probe speeds."
    if day.history is None:
        yield Caution(
            "No readings come before the replay, so nothing is calibrated. Start later for that.", "start"
        )
    shown = day.readings.on(sensors)
    silent_sensors = ~reported(shown).any(axis=0)
    if silent_sensors.all():
        yield "No sensor has a reading in this period, so the flows are only those expected of the network."
    elif silent_sensors.any():
        names = name_some(np.array(sensors)[silent_sensors])
        yield f"There are no readings in this period from {names}. The replay goes on without them."
    if day.speeds is None:
        yield "There are no probe speeds, so the replay goes on from the sensors alone."
    elif day.speeds.times[-1] < shown.times[0] or day.speeds.times[0] > shown.times[-1]:
        yield "No probe speed falls within this period. Check that the speeds cover the same dates."


def _split(readings: Readings, start: np.datetime64 | None) -> tuple[Readings | None, Readings]:
    if not len(readings.times):
        raise InputError("The detector readings are empty. Load a file with at least one time slot.")
    if start is None or start <= readings.times[0]:
        return None, readings
    if start > readings.times[-1]:
        first, last = np.datetime_as_string(readings.times[[0, -1]], unit="m")
        message = (
            f"There is nothing to replay from {np.datetime_as_string(start, unit='m')}: the readings run "
            f"from {first} to {last}. Start the replay within them."
        )
        raise InputError(Advice(message, "start"))
    return readings.before(start), readings.since(start)
