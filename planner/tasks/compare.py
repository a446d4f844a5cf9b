"""Plans side by side: their ledgers, their replays, and what changes from one to another."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from placement import CurvePoint, Installation, error_by_cost, error_by_count
from planner.studies.project import ReplaySettings, numbered
from planner.studies.sensor_lists import CNIR_CAVEAT, SensorList, is_cnir
from planner.tasks.assessment import Assessment
from planner.tasks.compared_replays import ComparedReplays, replay_plans
from planner.tasks.days import Day
from planner.tasks.ledger import Ledger, ledger_of_list
from planner.tasks.measure import Measure
from planner.tasks.programme import for_listed
from planner.tasks.replay import live_sensors
from planner.tasks.request import PlaceRequest
from roadnet.errors import Caution, counted, reworded
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent

APPROXIMATE = Caution(
    "The CNIR positions are approximate, so a gap to them is not a gain over the real loops."
)
_CURVE_BEYOND_LARGEST = 1.5
_SHORTEST_CURVE = 10
# Smaller differences in error, as a share of it, are not worth a "lowers" or a "raises".
_NOTICEABLE = 0.005


@dataclass(frozen=True, eq=False, kw_only=True)
class Change:
    """The way from the `reference` plan to the `challenger`, cell by cell."""

    reference: Ledger
    challenger: Ledger
    kept: tuple[str, ...]
    added: tuple[str, ...]
    removed: tuple[str, ...]

    @property
    def measure(self) -> Measure:
        return self.challenger.measure

    @property
    def error_change(self) -> Floats:
        """For each cell, in the model's unit; negative where the challenger sees better."""
        return self.challenger.errors.standard_error - self.reference.errors.standard_error

    @property
    def finding(self) -> str:
        """What changes, and what the model expects of that."""
        return predicted_finding(self.reference, self.challenger)


@dataclass(frozen=True)
class CompareRequest:
    """Plans to set side by side.

    Parameters
    ----------
    placing
        The network, limits and settings that they are scored under.
    plans, recommend
        The first is the reference. The finding is about the one at position `recommend`, else the best.
    day, replay
        The traffic to replay each plan on, if any, and how.
    """

    placing: PlaceRequest
    plans: tuple[SensorList, ...]
    recommend: int | None = None
    day: Day | None = None
    replay: ReplaySettings = field(default_factory=ReplaySettings)

    @property
    def stations(self) -> tuple[str, ...]:
        """The detectors that are plainly in the ground, though the study marks no sensor as existing.

        Under a limit in money, the plans stay priced as they were made.
        """
        network = self.placing.network
        if self.placing.constraints.existing or self.placing.limited_in_money:
            return ()
        if self.day and not self.day.simulated:
            return self.day.readings.cells
        every_station = self.plans and set(self.plans[0].sensors) == set(network.cells)
        return self.plans[0].sensors if every_station and np.isfinite(network.position_km).all() else ()

    def ledger(self, plan: SensorList) -> Ledger:
        """Price and score a `plan` as a change from what is installed."""
        network = self.placing.network
        placing = for_listed(self.placing, tuple(visit for one in self.plans for visit in one.visits))
        from_study = any(isinstance(one, Installation) for one in plan.typed)
        if from_study and not plan.types and "catalogue" not in placing.method.reads:
            placing = placing.without_catalogue()
        # A plan that was made afresh keeps its price, even where it happens to meet a CNIR loop.
        kept = plan.existing if from_study or plan.numbers else plan.sensors
        cnir = next((one.sensors for one in self.plans if is_cnir(network, one.sensors)), ())
        there = [*(cnir if set(cnir) & set(kept) else ()), *(() if plan.types else self.stations)]
        return ledger_of_list(placing.with_existing(there), plan)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The answer to a `CompareRequest`."""

    request: CompareRequest
    contenders: list[Ledger]
    change: Change
    replays: ComparedReplays | None

    @property
    def measured(self) -> ComparedReplays | None:
        """The replays, if real readings show the challenger's error where it has no sensor."""
        return self.replays if self.replays and self.replays.measured(self.change.challenger.name) else None

    @property
    def sentences(self) -> list[str]:
        """The finding, with the answer first: what was measured comes before what is predicted."""
        reference, challenger = self.change.reference, self.change.challenger
        if self.measured:
            return measured_finding(reference, challenger, self.measured)
        why = self.replays and self.replays.unchecked.get(challenger.name)
        return [self.change.finding, *([f"This prediction is not checkable: {why}."] if why else [])]

    @property
    def finding(self) -> str:
        return " ".join(self.sentences)

    @property
    def notes(self) -> list[str]:
        request, replays = self.request, self.replays
        notes = [note for plan in request.plans for note in plan.notes]
        notes += [APPROXIMATE, CNIR_CAVEAT] * any(plan.approximate for plan in self.contenders)
        own = {plan.label: plan.notes for plan in self.contenders}
        notes += [
            note if all(note in others for others in own.values()) else reworded(note, f"“{label}”: {note}")
            for label, its in own.items()
            for note in its
        ]
        if stations := request.stations:
            notes.append(
                f"No sensor is marked as existing, so the {counted(len(stations), 'detector station')} are "
                "taken as installed. Keeping one costs nothing."
            )
        history, day = request.placing.history, request.day
        if self.measured and history and day and history.readings.times[-1] >= day.truth.times[0]:
            notes.append(
                "The history reaches into the replayed period, which flatters a plan chosen from it."
            )
        return list(dict.fromkeys([*notes, *((replays.basis, *replays.notes) if replays else ())]))


def compare(request: CompareRequest, *, progress: Progress = silent) -> Comparison:
    """Assess and replay the `request`'s plans, reporting to `progress`. Repeated names are numbered."""
    named = dict[str, Ledger]()
    for plan in request.plans:
        name = numbered(plan.name, named)
        named[name] = request.ledger(replace(plan, name=name))
    contenders = list(named.values())
    replays = replayed(request, contenders, progress=progress)
    recommend = request.recommend
    chosen = best_challenger(contenders, replays) if recommend is None else contenders[recommend]
    return Comparison(request, contenders, change_between(contenders[0], chosen), replays)


def replayed(
    request: CompareRequest, plans: Sequence[Ledger], *, progress: Progress = silent
) -> ComparedReplays | None:
    """Replay the `plans` on the `request`'s day, if it has one. A temporary count is gone by then."""
    if request.day is None:
        return None
    placing = request.placing
    sensors = {
        plan.name: live_sensors(
            placing.network, [one for one in plan.installations if one.days is None], placing.constraints
        )
        for plan in plans
    }
    history = placing.history.readings if placing.history else None
    return replay_plans(
        placing.traffic(),
        request.day,
        sensors,
        request.replay,
        history=history,
        trusted=placing.counted.trusted,
        progress=progress,
    )


def change_between(reference: Ledger, challenger: Ledger) -> Change:
    network = challenger.request.network
    before, after = network.mask(reference.sensors), network.mask(challenger.sensors)
    return Change(
        reference=reference,
        challenger=challenger,
        kept=tuple(network.cells[before & after]),
        added=tuple(network.cells[after & ~before]),
        removed=tuple(network.cells[before & ~after]),
    )


def best_challenger(contenders: Sequence[Ledger], replays: ComparedReplays | None = None) -> Ledger:
    """Of all but the first, the one with the least error: as measured if all were, else as predicted."""
    others = contenders[1:] or contenders
    misses = [miss.error for plan in others if replays and (miss := replays.measured(plan.name))]
    return others[int(np.argmin(misses if len(misses) == len(others) else [plan.error for plan in others]))]


def curve_reach(assessments: Iterable[Assessment]) -> float:
    """The cost that a curve must run to, to show these plans and what more would buy."""
    return _CURVE_BEYOND_LARGEST * max(assessment.cost for assessment in assessments)


def report_curve(comparison: Comparison, *, progress: Progress = silent) -> tuple[CurvePoint, ...]:
    """The `cost_curve` for a report. There is none beside measured errors, or if nothing is bought."""
    reach = curve_reach(comparison.contenders)
    if comparison.measured or not reach:
        return ()
    return cost_curve(comparison.change.challenger.request, reach, progress=progress)


def cost_curve(request: PlaceRequest, reach: float, *, progress: Progress = silent) -> tuple[CurvePoint, ...]:
    """The least expected error found at each cost up to `reach`, within the request's constraints."""
    model, constraints = request.error_model(), request.constraints
    if reach > 0:
        return error_by_cost(model, most=reach, constraints=constraints, progress=progress)
    return error_by_count(model, most=_SHORTEST_CURVE, constraints=constraints, progress=progress)


def predicted_finding(old: Ledger, new: Ledger) -> str:
    """What changes from the `old` plan to the `new`, and what that does to the expected error."""
    if _places(old) == _places(new):
        same, ours, theirs = f"“{new.label}” has the same sensors as “{old.label}”", new.repeats, old.repeats
        recounts = f", and {counted(len(ours), 'recount')} against {len(theirs):,}"
        return f"{same}{recounts * (len(ours) != len(theirs))}."
    text, error = new.measure.text, f"the {new.measure.name} in the {new.measure.subject}"
    effect = {
        -1: f"lowers {error} from {text(old.error)} to {text(new.error)}",
        0: f"leaves {error} at about {text(new.error)}",
        1: f"raises {error} from {text(old.error)} to {text(new.error)}",
    }
    return f"{_changes(old, new)}, and {effect[_direction(old.error, new.error)]}."


def measured_finding(old: Ledger, new: Ledger, replays: ComparedReplays) -> list[str]:
    """The `new` plan's error where it has no sensor, beside the `old` one's and that of having none."""
    ours, theirs = replays.measured(new.name), replays.measured(old.name) if old is not new else None
    assert ours is not None
    where = f"at its {counted(len(replays.checks[new.name].stations), 'station')} without a sensor"
    against = f", against {theirs.text()} for “{old.label}”" if theirs else ""
    said = [f"Measured {where}, “{new.label}” misses the flow by {ours.text()}{against}."]
    if theirs and _places(old) != _places(new):
        said += _head_to_head(old, new, replays, _direction(theirs.error, ours.error))
    if average := replays.average and replays.average.flow():
        said.append(f"With no sensors, a time-of-day average misses it by {average.text()}.")
    return said if _places(old) == _places(new) else [*said, f"{_changes(old, new)}."]


def _head_to_head(old: Ledger, new: Ledger, replays: ComparedReplays, direction: int) -> list[str]:
    """Any disagreement, then both plans at the same stations. `direction` is that of their own errors."""
    said, same_stations = [], 0
    theirs, ours = (replays.checks[plan.name].flow(replays.shared) for plan in (old, new))
    shared = f"the {counted(len(replays.shared), 'station')} where no plan has a sensor"
    if theirs and ours:
        said.append(f"At {shared}, it misses by {ours.text()} against {theirs.text()}.")
        same_stations = _direction(theirs.error, ours.error)
    expected, vehicles = _direction(old.error, new.error), new.measure.vehicles_text
    favoured = {-1: f"“{new.label}”", 1: f"“{old.label}”"}
    figures = f"{vehicles(new.error)} against {vehicles(old.error)}"
    if direction * same_stations < 0:
        doubt = (
            f"The measurements disagree: {shared} favour {favoured[same_stations]}, so neither plan is "
            f"clearly the better. The model expects {figures}."
        )
    elif expected * (direction or same_stations) < 0:
        doubt = (
            f"The model disagrees: it expects {'less' if expected < 0 else 'more'} error, {figures}. "
            f"The readings{f' at {shared}' * (not direction)} favour {favoured[-expected]}."
        )
    else:
        return said
    return [Caution(doubt), *said]


def _changes(old: Ledger, new: Ledger) -> str:
    before, after, money = _places(old), _places(new), new.request.constraints.money
    if after - before and not new.bought:
        return f"“{new.label}” has {counted(len(before & after), 'sensor')} in common with “{old.label}”"
    if any((one.type, one.where) in before for one in new.bought):
        price = f", costs {money(new.cost)} in all"
    else:
        price = f" at a cost of {money(new.cost)}" * bool(new.bought)
    return (
        f"Against “{old.label}”, “{new.label}” keeps {counted(len(before & after), 'sensor')}, "
        f"removes {len(before - after):,}, adds {len(after - before):,}{price}"
    )


def _places(plan: Ledger) -> set[tuple[str, str]]:
    return {(one.type, one.where) for one in plan.installations}


def _direction(before: float, after: float) -> int:
    """-1 if the error falls, 1 if it rises, and 0 if it hardly moves."""
    return (after > before * (1 + _NOTICEABLE)) - (after < before * (1 - _NOTICEABLE))
