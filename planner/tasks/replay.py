"""Replay a day as a set of sensors would have seen it. The command line and the pages both come here."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from flowmodel.health import Trusted
from placement import Installation
from planner.studies.methods import PAPER, REPLAY_METHODS
from planner.studies.project import Project, ReplaySettings
from planner.tasks.days import Day
from planner.tasks.estimate import EstimateRequest
from planner.tasks.live_sensors import LiveSensors, live_sensors
from planner.tasks.method_choice import traffic_network
from planner.tasks.station_health import without_faults
from reconstruction.congestion import Congestion, measure_congestion
from reconstruction.errors import Errors, has_daytime, reported, scored_slots, summarise_errors
from reconstruction.fused.observer import FusedObserver
from reconstruction.observers import Estimates, Observer, observe
from reconstruction.paper.calibration import Calibration, calibrate
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT, PaperObserver, check_weights
from reconstruction.paper.tuning import tune_paper_observer
from roadnet import InputError, Network, require_sound
from roadnet.errors import Advice, Caution, counted, name_some
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays
from roadnet.support.progress import Progress, silent, stage

MAX_ESTIMATES = 30_000_000
# A survey speaks for the network if it counted this share of the cells without a sensor, each for this long.
_SURVEYED_SHARE, _SURVEY_HOURS = 0.8, 3.0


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
    after_the_fact
        Whether the estimates draw on probe speeds that were published later.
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
    after_the_fact: bool = False
    slot_hours: float = 5 / 60

    def congestion(self, network: Network, *, route: tuple[str, str] | None = None) -> Congestion:
        """Travel time, delay and bottlenecks on the replayed `network`. A `route` names its two ends."""
        return measure_congestion(network, self.estimates, slot_hours=self.slot_hours, route=route)

    @property
    def label(self) -> str:
        """The method, as a title."""
        return REPLAY_METHODS[self.method].title + (", after the fact" if self.after_the_fact else "")


@dataclass(frozen=True)
class ReplayRequest:
    """What a page or a command asks of `replay`. Equal requests give equal replays, so it can key a cache."""

    counted: EstimateRequest
    day: Day
    sensors: LiveSensors | None = None
    settings: ReplaySettings = field(default_factory=ReplaySettings)

    @classmethod
    def of(
        cls, project: Project, day: Day, sensors: Iterable[str | tuple[str, str] | Installation] | None
    ) -> Self:
        """The `project`'s roads, counts, types and settings, on a `day`. With no `sensors`, all are read."""
        network = project.network
        live = None if sensors is None else live_sensors(network, sensors, project.effective_constraints)
        return cls(EstimateRequest.of(project), day, live, project.settings.replay)

    @property
    def network(self) -> Network:
        return self.counted.network

    def run(self, progress: Progress = silent) -> Replay:
        """Replay it, reporting to `progress`."""
        return replay(
            self._traffic(),
            self.day,
            self.sensors,
            settings=self.settings,
            trusted=self.counted.trusted,
            progress=progress,
        )

    def with_and_without_survey(self, progress: Progress = silent) -> "SurveyComparison":
        """Replay it both ways, reporting to `progress`."""
        return replay_with_and_without_survey(
            self._traffic(),
            self.day,
            self.sensors,
            settings=self.settings,
            trusted=self.counted.trusted,
            progress=progress,
        )

    def _traffic(self) -> Network:
        require_sound(self.network)
        return traffic_network(self.counted)


def replay(
    network: Network,
    day: Day,
    sensors: Iterable[str] | None = None,
    *,
    settings: ReplaySettings | None = None,
    scored_cells: Iterable[str] | None = None,
    calibration: Calibration | None = None,
    trusted: Trusted = (),
    progress: Progress = silent,
) -> Replay:
    """Calibrate on the day's history, then estimate every cell from the sensors and the probe speeds.

    Parameters
    ----------
    network, day
        The roads, and their traffic from `open_day`, `simulated_day` or `recorded_day`.
    sensors
        Cell ids, or `live_sensors` for a plan with types. Every cell with readings if None.
    settings
        The method and its settings.
    scored_cells
        By default those without a sensor. If every cell of a simulation has one, all are scored.
    calibration
        Diagrams to use, in place of calibrating on the history.
    trusted
        The detectors' faults that are overruled. The others are left out.
    progress
        Is told how far the work is.
    """
    settings = settings or ReplaySettings()
    require_sound(network)
    _check_size(network, day)
    check_weights(settings.gain, settings.count_weight)
    chosen = tuple(network.cells[network.mask(day.readings.cells if sensors is None else sensors)])
    typed = sensors if isinstance(sensors, LiveSensors) else LiveSensors(chosen)
    given_notes = (*typed.notes, *data_notes(day, chosen), *_mode_notes(day, typed, settings))
    day, fault_notes = without_faults(day, chosen, network, trusted)
    day = day.read_with(dict(typed.errors))
    if settings.after_the_fact:
        day = day.after_the_fact()
    if calibration is None:
        calibration = calibrate(network, day.history_for(chosen), progress=stage(progress, 0, 0.1))
    observer, method_notes = _observer(network, day, chosen, calibration, settings, stage(progress, 0.1, 0.4))
    estimates = observe(observer, day.readings, day.speeds, sensors=chosen, progress=stage(progress, 0.4, 1))
    weights = (observer.gain, observer.count_weight) if isinstance(observer, PaperObserver) else (None, None)
    # Its factorisations are large, and scoring needs the room.
    del observer

    cells = _held_out(day, chosen) if scored_cells is None else tuple(scored_cells)
    slots = scored_slots(day.truth)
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
        notes=(
            *fault_notes,
            *given_notes,
            *method_notes,
            *estimates.notes,
            *_score_notes(errors, day),
            *_noise_notes(day, estimates, errors, slots),
        ),
        slot_hours=day.readings.slot_hours,
        after_the_fact=settings.after_the_fact and day.speeds is not None,
    )


@dataclass(frozen=True, eq=False)
class SurveyComparison:
    """One replay without a survey and one with. A survey is a period in which more cells were counted.

    Attributes
    ----------
    surveyed
        None if no cell without a sensor has a history.
    deliverable, verdict
        Which of the two the planner's data can deliver, and why, in plain sentences.
    """

    cold: Replay
    surveyed: Replay | None
    deliverable: Literal["cold", "survey"]
    verdict: str

    @property
    def delivered(self) -> Replay:
        return self.surveyed if self.surveyed and self.deliverable == "survey" else self.cold


def replay_with_and_without_survey(
    network: Network,
    day: Day,
    sensors: Iterable[str] | None = None,
    *,
    settings: ReplaySettings | None = None,
    trusted: Trusted = (),
    progress: Progress = silent,
) -> SurveyComparison:
    """Replay one day from the sensors' own history and from every cell's, and score both on the same cells.

    Parameters
    ----------
    network, day, sensors, settings, trusted, progress
        As for `replay`. The day's own `survey` is ignored.
    """
    sensors = sensors if sensors is None or isinstance(sensors, LiveSensors) else tuple(sensors)
    unsensed = network.cells[~network.mask(day.readings.cells if sensors is None else sensors)]
    hours = np.zeros(len(unsensed))
    if day.history is not None:
        hours = (~np.isnan(day.history.on(unsensed).flow_vph)).sum(axis=0) * day.history.slot_hours

    def run(survey: bool, progress: Progress) -> Replay:
        return replay(
            network,
            replace(day, survey=survey),
            sensors,
            settings=settings,
            trusted=trusted,
            progress=progress,
        )

    cold = run(False, stage(progress, 0, 0.4) if hours.any() else progress)
    surveyed = run(True, stage(progress, 0.4, 1)) if hours.any() else None
    return SurveyComparison(cold, surveyed, *_verdict(day, hours))


def _verdict(day: Day, hours: Floats) -> tuple[Literal["cold", "survey"], str]:
    """From the hours for which each cell without a sensor was counted before the replay."""
    if not len(hours):
        return "cold", "Every cell has a sensor, so a survey would add nothing."
    if day.simulated:
        return "cold", (
            "Expect the result without a survey. The survey here is simulated: it shows what you would gain "
            "by counting every road for a day."
        )
    if not hours.any():
        return "cold", (
            "Your data give the result without a survey: no cell without a sensor was counted before the "
            "replay. Temporary counts there would improve it."
        )
    enough = int((hours >= _SURVEY_HOURS).sum())
    covered = (
        f"{enough:,} of the {counted(len(hours), 'cell')} without a sensor had {_SURVEY_HOURS:g} hours of "
        "counts or more before the replay."
    )
    if enough >= _SURVEYED_SHARE * len(hours):
        return "survey", (
            f"Your data can deliver the result with a survey: {covered} On a road that was never counted, "
            "or has changed since, expect the result without one."
        )
    return "cold", (
        f"Expect the result without a survey: only {covered} The result with a survey holds for those alone."
    )


def _observer(
    network: Network,
    day: Day,
    sensors: tuple[str, ...],
    calibration: Calibration,
    settings: ReplaySettings,
    progress: Progress,
) -> tuple[Observer, list[str]]:
    """The method's observer, ready for the first slot, and notes on how it was set up."""
    history, speeds, slot_hours = day.history_for(sensors), day.earlier_speeds, day.readings.slot_hours
    if settings.method != PAPER.name:
        fused = FusedObserver(
            network, sensors, slot_hours=slot_hours, history=history, speeds=speeds, progress=progress
        )
        return fused, []
    gain, count_weight, notes = settings.gain, settings.count_weight, []
    if settings.tune and None in (gain, count_weight):
        if history is None:
            message = "Tuning needs readings from before the replay. Start later, or do not tune."
            raise InputError(Advice(message, "start"))
        best = tune_paper_observer(network, calibration.diagrams, sensors, history, speeds, progress=progress)
        gain, count_weight = gain or best.gain, count_weight or best.count_weight
        notes = [f"Tuning on the history gave a gain of {gain:.2g} and a count weight of {count_weight:g}."]
    paper = PaperObserver(
        network,
        calibration.diagrams,
        slot_hours=slot_hours,
        gain=gain,
        count_weight=count_weight or DEFAULT_COUNT_WEIGHT,
        speeds_from=sensors if day.speeds is None else None,
    )
    return paper, [*notes, *calibration.notes]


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


def _mode_notes(day: Day, sensors: LiveSensors, settings: ReplaySettings) -> Iterable[str]:
    if day.simulated and sensors.errors:
        yield "Each simulated sensor has the error of its type, or 2% if that is more."
    if settings.after_the_fact and day.speeds is None:
        yield "With no probe speeds there is nothing to read ahead, so this replay is the same as a live one."
    elif settings.after_the_fact:
        yield (
            "These estimates were made after the fact: they draw on probe speeds published after each slot. "
            "A live system would do worse."
        )


def _noise_notes(day: Day, estimates: Estimates, errors: Errors, slots: Flags) -> Iterable[str]:
    """Only a simulation knows the truth at a sensor, and so can show an error there."""
    if not day.simulated or estimates.measured is None or errors.flow is None:
        return
    sensed = np.array(estimates.cells)[estimates.measured.any(axis=0)].tolist()
    noise = summarise_errors(estimates, day.truth, cells=sensed, slots=slots).flow
    if noise and noise.mean > 1.5 * errors.flow.mean:
        yield (
            f"At the sensors, flow is off by {noise.mean:,.0f} veh/h, which is more than elsewhere. A "
            f"sensor's cell shows its own count, in which one vehicle is {1 / day.readings.slot_hours:,.0f} "
            "veh/h. The other cells average several sensors over some minutes."
        )


def _score_notes(errors: Errors, day: Day) -> Iterable[str]:
    if errors == Errors():
        yield "No cell without a sensor has readings to score the estimates against."
    elif not has_daytime(day.truth):
        yield "No reading lies between 07:00 and 19:00, so the errors cover the whole period."
