"""Plans side by side: their scores, what changes from one to another, and the finding in a sentence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from placement.robust import CurvePoint, error_by_count
from placement.sites import cell_costs
from planner.studies.cnir import is_cnir
from planner.studies.history import History
from planner.studies.project import Project
from planner.studies.sensor_lists import SensorList
from planner.tasks.place import Assessment, assess, model_of
from planner.views.text import numbered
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


def compare_plans(
    project: Project, plans: Sequence[SensorList], *, history: History | None = None
) -> list[Contender]:
    """Assess each plan as it stands. Repeated names are numbered."""
    contenders: dict[str, Contender] = {}
    for plan in plans:
        name = numbered(plan.name, contenders)
        assessment = assess(project, plan.sensors, history=history)
        contenders[name] = Contender(name, assessment, is_cnir(project.network, plan.sensors))
    return list(contenders.values())


def change_between(project: Project, reference: Contender, challenger: Contender) -> Change:
    network = project.network
    before, after = (network.mask(plan.assessment.sensors) for plan in (reference, challenger))
    bought = after & ~before & ~network.mask(challenger.assessment.existing)
    return Change(
        reference=reference,
        challenger=challenger,
        kept=tuple(network.cells[before & after]),
        added=tuple(network.cells[after & ~before]),
        removed=tuple(network.cells[before & ~after]),
        cost=float(cell_costs(network, project.settings.sensor_model)[bought].sum()),
    )


def best_challenger(contenders: Sequence[Contender]) -> Contender:
    """Of all but the first, which is the reference, the one with the least expected error."""
    return min(contenders[1:] or contenders, key=lambda plan: plan.assessment.rmse_vph)


def curve_reach(contenders: Sequence[Contender]) -> int:
    """How many new sensors the curve of error against cost must run to."""
    largest = max(len(plan.assessment.sensors) - len(plan.assessment.existing) for plan in contenders)
    return 10 * int(np.ceil(_CURVE_BEYOND_LARGEST * max(largest, 1) / 10))


def cost_curve(
    project: Project, reach: int, *, history: History | None = None, progress: Progress = silent
) -> tuple[CurvePoint, ...]:
    """The least expected error found at each cost, within the project's constraints."""
    points = error_by_count(
        model_of(project, history), most=reach, constraints=project.effective_constraints, progress=progress
    )
    return tuple(sorted(points, key=lambda point: point.cost))
