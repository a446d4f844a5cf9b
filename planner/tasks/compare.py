"""Plans side by side: their scores, what changes from one to another, and the finding in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from placement.robust import CurvePoint, error_by_count
from planner.studies.project import ReplaySettings, numbered
from planner.studies.sensor_lists import CNIR_CAVEAT, SensorList, is_cnir
from planner.tasks.compared_replays import ComparedReplays, replay_plans
from planner.tasks.days import Day
from planner.tasks.place import Assessment, assess_sensors, cost_of
from planner.tasks.request import PlaceRequest
from roadnet.errors import counted
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent

_CURVE_BEYOND_LARGEST = 1.3
# Smaller differences in error are not worth a "lowers" or a "raises".
_NOTICEABLE = 0.005


@dataclass(frozen=True, eq=False)
class Contender:
    """`approximate` marks the built-in CNIR loops, under whatever name."""

    name: str
    assessment: Assessment
    approximate: bool

    @property
    def label(self) -> str:
        unsaid = self.approximate and "approximate" not in self.name
        return f"{self.name} (approximate CNIR positions)" if unsaid else self.name


@dataclass(frozen=True, eq=False, kw_only=True)
class Change:
    """The way from the `reference` plan to the `challenger`. `cost` is that of the added sensors."""

    reference: Contender
    challenger: Contender
    kept: tuple[str, ...]
    added: tuple[str, ...]
    removed: tuple[str, ...]
    cost: float

    @property
    def error_change_vph(self) -> Floats:
        """For each cell; negative where the challenger sees better."""
        before, after = (plan.assessment.flow_error for plan in (self.reference, self.challenger))
        return after.standard_error - before.standard_error

    @property
    def finding(self) -> str:
        before, after = self.reference.assessment.rmse_vph, self.challenger.assessment.rmse_vph
        if not self.added and not self.removed:
            return f"“{self.challenger.label}” has the same sensors as “{self.reference.label}”."
        share = after / before - 1 if before else 0.0
        effect = (
            f"leaves the expected flow error at about {after:,.0f} veh/h"
            if abs(share) < _NOTICEABLE
            else f"{'lowers' if share < 0 else 'raises'} the expected flow error by {abs(share):.0%}, "
            f"from {before:,.0f} to {after:,.0f} veh/h"
        )
        return (
            f"Against “{self.reference.label}”, “{self.challenger.label}” keeps "
            f"{counted(len(self.kept), 'sensor')}, removes {len(self.removed):,}, adds {len(self.added):,} "
            f"at a cost of {self.cost:,.10g}, and {effect}."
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
    placing, named = request.placing, dict[str, tuple[str, ...]]()
    for plan in request.plans:
        named[numbered(plan.name, named)] = plan.sensors
    contenders = [contender(placing, name, sensors) for name, sensors in named.items()]
    chosen = best_challenger(contenders) if request.recommend is None else contenders[request.recommend]
    replays = None
    if request.day:
        replays = replay_plans(placing.network, request.day, named, request.replay, progress=progress)
    return Comparison(request, contenders, change_between(placing, contenders[0], chosen), replays)


@lru_cache(maxsize=32)
def contender(request: PlaceRequest, name: str, sensors: tuple[str, ...]) -> Contender:
    return Contender(name, assess_sensors(request, sensors), is_cnir(request.network, sensors))


def change_between(request: PlaceRequest, reference: Contender, challenger: Contender) -> Change:
    network = request.network
    before, after = (network.mask(plan.assessment.sensors) for plan in (reference, challenger))
    added = tuple(network.cells[after & ~before])
    return Change(
        reference=reference,
        challenger=challenger,
        kept=tuple(network.cells[before & after]),
        added=added,
        removed=tuple(network.cells[before & ~after]),
        cost=cost_of(request, added),
    )


def best_challenger(contenders: Sequence[Contender]) -> Contender:
    """Of all but the first, which is the reference, the one with the least expected error."""
    return min(contenders[1:] or contenders, key=lambda plan: plan.assessment.rmse_vph)


def curve_reach(contenders: Sequence[Contender]) -> int:
    """How many new sensors the curve of error against cost must run to."""
    largest = max(len(plan.assessment.sensors) - len(plan.assessment.existing) for plan in contenders)
    return 10 * int(np.ceil(_CURVE_BEYOND_LARGEST * max(largest, 1) / 10))


def cost_curve(request: PlaceRequest, reach: int, *, progress: Progress = silent) -> tuple[CurvePoint, ...]:
    """The least expected error found at each cost, within the request's constraints."""
    model = request.flow_model()
    points = error_by_count(model, most=reach, constraints=request.constraints, progress=progress)
    return tuple(sorted(points, key=lambda point: point.cost))
