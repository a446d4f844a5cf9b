"""Plans side by side: their scores, what changes from one to another, and the finding in a sentence."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from placement import error_by_cost
from placement.robust import CurvePoint, error_by_count
from planner.studies.project import NamedPlan, ReplaySettings, numbered
from planner.studies.sensor_lists import CNIR_CAVEAT, SensorList, is_cnir
from planner.tasks.compared_replays import ComparedReplays, replay_plans
from planner.tasks.days import Day
from planner.tasks.measure import Measure
from planner.tasks.place import Assessment, assess_sensors, measure_of
from planner.tasks.request import PlaceRequest
from roadnet.errors import counted
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent

_CURVE_BEYOND_LARGEST = 1.5
_SHORTEST_CURVE = 10
# Smaller differences in error are not worth a "lowers" or a "raises".
_NOTICEABLE = 0.005


@dataclass(frozen=True, eq=False)
class Contender:
    """`approximate` marks the built-in CNIR loops, under whatever name.

    `request` is what it was assessed under: the common one, and the sensors that its own list has in place.
    """

    name: str
    assessment: Assessment
    approximate: bool
    request: PlaceRequest

    @property
    def label(self) -> str:
        unsaid = self.approximate and "approximate" not in self.name
        return f"{self.name} (approximate CNIR positions)" if unsaid else self.name

    def saved(self, name: str = "", origin: str = "") -> NamedPlan:
        return NamedPlan(name or self.name, self.assessment.sensors, origin, self.assessment.installations)


@dataclass(frozen=True, eq=False, kw_only=True)
class Change:
    """The way from the `reference` plan to the `challenger`, cell by cell."""

    reference: Contender
    challenger: Contender
    kept: tuple[str, ...]
    added: tuple[str, ...]
    removed: tuple[str, ...]

    @property
    def measure(self) -> Measure:
        return measure_of(self.challenger.request)

    @property
    def error_change(self) -> Floats:
        """For each cell, in the model's unit; negative where the challenger sees better."""
        before, after = (plan.assessment.errors for plan in (self.reference, self.challenger))
        return after.standard_error - before.standard_error

    @property
    def finding(self) -> str:
        old, new, text = self.reference.assessment, self.challenger.assessment, self.measure.text
        before, after = ({(one.type, one.where) for one in plan.installations} for plan in (old, new))
        if before == after:
            return f"“{self.challenger.label}” has the same sensors as “{self.reference.label}”."
        share, subject = new.error / old.error - 1 if old.error else 0.0, self.measure.subject
        effect = (
            f"leaves the expected error in the {subject} at about {text(new.error)}"
            if abs(share) < _NOTICEABLE
            else f"{'lowers' if share < 0 else 'raises'} the expected error in the {subject} "
            f"from {text(old.error)} to {text(new.error)}"
        )
        money = self.challenger.request.constraints.money
        if all((one.type, one.where) not in before for one in new.bought):
            price = f" at a cost of {money(new.cost)}"
        else:
            price = f", costs {money(new.cost)} in all"
        return (
            f"Against “{self.reference.label}”, “{self.challenger.label}” keeps "
            f"{counted(len(before & after), 'sensor')}, removes {len(before - after):,}, "
            f"adds {len(after - before):,}{price}, and {effect}."
        )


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


@dataclass(frozen=True, eq=False)
class Comparison:
    """The answer to a `CompareRequest`."""

    request: CompareRequest
    contenders: list[Contender]
    change: Change
    replays: ComparedReplays | None

    @property
    def notes(self) -> list[str]:
        return [
            *(note for plan in self.request.plans for note in plan.notes),
            *[CNIR_CAVEAT] * any(plan.approximate for plan in self.contenders),
            *((self.replays.basis, *self.replays.notes) if self.replays else ()),
        ]


def compare(request: CompareRequest, *, progress: Progress = silent) -> Comparison:
    """Assess and replay the `request`'s plans, reporting to `progress`. Repeated names are numbered."""
    placing, named = request.placing, dict[str, Contender]()
    for plan in request.plans:
        name = numbered(plan.name, named)
        named[name] = contender(placing, replace(plan, name=name))
    contenders = list(named.values())
    chosen = best_challenger(contenders) if request.recommend is None else contenders[request.recommend]
    replays = None
    if request.day:
        replays = replay_plans(
            placing.traffic(), request.day, live_sensors(contenders), request.replay, progress=progress
        )
    return Comparison(request, contenders, change_between(placing, contenders[0], chosen), replays)


@lru_cache(maxsize=32)
def contender(request: PlaceRequest, plan: SensorList) -> Contender:
    """Assess a list. The loops that it has in place cost nothing."""
    cnir = is_cnir(request.network, plan.sensors)
    own = request.with_existing(plan.sensors if cnir else plan.existing, plan.existing_types)
    return Contender(plan.name, assess_sensors(own, plan.listed), cnir, own)


def live_sensors(contenders: Sequence[Contender]) -> dict[str, tuple[str, ...]]:
    """By plan: the cells that a replay may read. A temporary count is gone by then."""
    return {plan.name: plan.assessment.live_sensors for plan in contenders}


def change_between(request: PlaceRequest, reference: Contender, challenger: Contender) -> Change:
    network = request.network
    before, after = (network.mask(plan.assessment.sensors) for plan in (reference, challenger))
    return Change(
        reference=reference,
        challenger=challenger,
        kept=tuple(network.cells[before & after]),
        added=tuple(network.cells[after & ~before]),
        removed=tuple(network.cells[before & ~after]),
    )


def best_challenger(contenders: Sequence[Contender]) -> Contender:
    """Of all but the first, which is the reference, the one with the least expected error."""
    return min(contenders[1:] or contenders, key=lambda plan: plan.assessment.error)


def curve_reach(assessments: Iterable[Assessment]) -> float:
    """The cost that a curve must run to, to show these plans and what more would buy."""
    return _CURVE_BEYOND_LARGEST * max(assessment.cost for assessment in assessments)


def cost_curve(request: PlaceRequest, reach: float, *, progress: Progress = silent) -> tuple[CurvePoint, ...]:
    """The least expected error found at each cost up to `reach`, within the request's constraints."""
    model, constraints = request.error_model(), request.constraints
    if reach > 0:
        return error_by_cost(model, most=reach, constraints=constraints, progress=progress)
    return error_by_count(model, most=_SHORTEST_CURVE, constraints=constraints, progress=progress)
