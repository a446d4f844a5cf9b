"""The side-by-side figures, worded once for the page, the command line and the report."""

from collections.abc import Sequence

import pandas as pd

from planner.tasks.compare import Contender
from planner.tasks.compared_replays import ComparedReplays
from planner.tasks.place import measure_of
from planner.views.units import Units
from reconstruction.errors import ErrorSummary
from roadnet.examples import CNIR_PUBLISHED_VARIANCE

NO_VALUE = "–"


def comparison_table(
    contenders: Sequence[Contender], replays: ComparedReplays | None = None, *, miles: bool = False
) -> pd.DataFrame:
    """One row a plan, as text."""
    return pd.DataFrame(
        [_scores(plan) | (_replayed(plan, replays, Units(miles)) if replays else {}) for plan in contenders]
    )


def _scores(plan: Contender) -> dict[str, str]:
    assessment, measure, money = plan.assessment, measure_of(plan.request), plan.request.constraints.money
    there = len(assessment.installations) - len(assessment.bought)
    scores = {
        "Plan": plan.label,
        "Sensors": f"{len(assessment.installations):,}" + f" ({there:,} existing)" * bool(there),
        "Cost": money(assessment.cost),
    }
    if plan.request.constraints.catalogue:
        scores |= {"Purchase": money(assessment.purchase), "Upkeep a year": money(assessment.upkeep)}
    scores["Expected error"] = measure.text(assessment.error)
    scores["After worst failure"] = measure.text(assessment.errors.worst_rmse_vph)
    return scores if plan.request.method.daily else scores | {"Variance (Vp)": _variance(plan)}


def _variance(plan: Contender) -> str:
    if plan.assessment.score is None:
        return NO_VALUE
    if plan.assessment.variance is None:
        return "unobservable"
    published = f" (published: {CNIR_PUBLISHED_VARIANCE})" if plan.approximate else ""
    return f"{plan.assessment.variance:,.2f}{published}"


def _replayed(plan: Contender, replays: ComparedReplays, units: Units) -> dict[str, str]:
    def mean(summary: ErrorSummary | None, digits: int, factor: float = 1) -> str:
        return NO_VALUE if summary is None else f"{factor * summary.mean:,.{digits}f}"

    errors, kind = replays.errors[plan.name], "Simulated replay" if replays.simulated else "Replay"
    return {
        f"{kind}, {units.density_unit}": mean(errors.density, 2, units.densities(1.0)),
        f"{kind}, veh/h": mean(errors.flow, 0),
    }
