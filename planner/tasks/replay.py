"""Replay a day as a set of sensors would have seen it. The command line and the pages both come here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from flowmodel.health import Trusted
from placement import Constraints, Installation, installations_of
from planner.studies.methods import PAPER, REPLAY_METHODS
from planner.studies.project import Project, ReplaySettings
from planner.tasks.days import Day, data_notes
from planner.tasks.estimate import EstimateRequest
from planner.tasks.station_health import without_faults
from reconstruction.congestion import Congestion, measure_congestion
from reconstruction.errors import Errors, has_daytime, scored_slots, summarise_errors
from reconstruction.fused.observer import FusedObserver
from reconstruction.observers import Estimates, Observer, observe
from reconstruction.paper.calibration import Calibration, calibrate
from reconstruction.paper.observer import DEFAULT_COUNT_WEIGHT, PaperObserver, check_weights
from reconstruction.paper.tuning import tune_paper_observer
from roadnet import InputError, Network, require_sound
from roadnet.errors import Advice, counted
from roadnet.support.arrays import Flags, ReadOnlyArrays
from roadnet.support.progress import Progress, silent, stage

MAX_ESTIMATES = 30_000_000


@dataclass(frozen=True)
class LiveSensors:
    """Stands for its `cells` wherever a replay takes sensors.

    Attributes
    ----------
    errors
        Pairs of a cell and the relative error of its best sensor, where the type states one.
    """

    cells: tuple[str, ...]
    errors: tuple[tuple[str, float], ...] = ()
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)


def live_sensors(
    network: Network, sensors: Iterable[str | tuple[str, str] | Installation], constraints: Constraints
) -> LiveSensors:
    """Leave the temporary counts out of a list of sensors.

    Parameters
    ----------
    network, sensors
        The roads; and cell ids, pairs of a cell and a type, or installations, in any mix.
    constraints
        Gives the catalogue of types. Without one, all but temporary installations are standard sensors.
    """
    listed, catalogue = list(sensors), constraints.catalogue
    whole = [one for one in listed if isinstance(one, Installation)]
    if others := [one for one in listed if not isinstance(one, Installation)]:
        whole += installations_of(network, others, constraints)
    permanent = [one for one in whole if one.days is None]
    if whole and not permanent:
        raise InputError(
            "These sensors are all temporary counts, which give no live readings. Add a permanent sensor."
        )
    stated = {kind.type: kind.error or 0.0 for kind in catalogue.types} if catalogue else {}
    errors: dict[str, float] = {}
    for one in permanent:
        for cell in one.cells:
            errors[cell] = min(stated.get(one.type, 0.0), errors.get(cell, 1.0))
    notes = []
    if temporary := len(whole) - len(permanent):
        notes.append(f"The replay leaves out {counted(temporary, 'temporary count')}.")
    if catalogue is None and any(isinstance(one, tuple) and one[1] for one in listed):
        message = (
            "The sensor list names types, but there is no catalogue to say what they are. Every listed cell "
            "is read as if it had a permanent sensor. Give the catalogue to leave out temporary counts."
        )
        notes.append(Advice(message, "catalogue"))
    return LiveSensors(
        tuple(network.cells[network.mask(errors)]),
        tuple((cell, error) for cell, error in errors.items() if error),
        tuple(notes),
    )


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

    def run(self, progress: Progress = silent, *, survey: bool | None = None) -> Replay:
        """Replay it, reporting to `progress`. `survey` overrules the day's own choice."""
        day = self.day if survey is None else replace(self.day, survey=survey)
        trusted = self.counted.trusted
        return replay(
            self._traffic, day, self.sensors, settings=self.settings, trusted=trusted, progress=progress
        )

    @cached_property
    def _traffic(self) -> Network:
        require_sound(self.network)
        return self.counted.traffic()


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
    gain, count_weight = getattr(observer, "gain", None), getattr(observer, "count_weight", None)
    # Its factorisations are large, and scoring needs the room.
    del observer

    cells = _held_out(day, chosen) if scored_cells is None else tuple(scored_cells)
    slots = scored_slots(day.truth)
    errors = summarise_errors(estimates, day.truth, cells=cells, slots=slots)
    score_notes = _score_notes(day, estimates, errors, slots)
    return Replay(
        method=settings.method,
        sensors=chosen,
        estimates=estimates,
        errors=errors,
        scored_cells=cells,
        scored_slots=slots,
        calibration=calibration,
        gain=gain,
        count_weight=count_weight,
        notes=(*fault_notes, *given_notes, *method_notes, *estimates.notes, *score_notes),
        slot_hours=day.readings.slot_hours,
        after_the_fact=settings.after_the_fact and day.speeds is not None,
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


def _score_notes(day: Day, estimates: Estimates, errors: Errors, slots: Flags) -> Iterable[str]:
    if errors == Errors():
        yield "No cell without a sensor has readings to score the estimates against."
    elif not has_daytime(day.truth):
        yield "No reading lies between 07:00 and 19:00, so the errors cover the whole period."
    # Only a simulation knows the truth at a sensor, and so can show an error there.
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
