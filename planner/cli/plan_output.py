"""Print a plan, or a scored set of sensors."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from planner.cli.output import print_facts, print_json, print_notes, print_table

if TYPE_CHECKING:
    from placement import Plan
    from planner.tasks.place import Assessment
    from roadnet import Network


def print_assessment(
    network: "Network", assessment: "Assessment", plan: "Plan | None", *, as_json: bool
) -> None:
    notes = [*(plan.notes if plan else ()), *_notes(network, assessment)]
    print_notes(notes)
    if as_json:
        print_json({**assessment_fields(assessment), **(_plan_fields(plan) if plan else {}), "notes": notes})
        return
    existing = set(assessment.existing)
    print_table(
        ("Cell", "Name", "Status"),
        (
            (cell, network.names[network.index[cell]], "existing" if cell in existing else "new")
            for cell in assessment.sensors
        ),
    )
    print_facts(_facts(assessment, plan))


def assessment_fields(assessment: "Assessment") -> dict[str, Any]:
    return {
        "sensors": assessment.sensors,
        "existing": assessment.existing,
        "count": len(assessment.sensors),
        "cost": assessment.cost,
        "variance": assessment.variance,
        "total": assessment.total,
        "rmse_vph": assessment.rmse_vph,
        "unseen_entries": assessment.score.unseen_entries if assessment.score else None,
    }


def _plan_fields(plan: "Plan") -> dict[str, Any]:
    return {
        "method": plan.method,
        "measure": plan.measure,
        "value": plan.value,
        "lower_bound": plan.lower_bound,
        "gap": plan.gap,
        "proved_optimal": plan.proved_optimal,
        "gamma": plan.sparsity_weight,
    }


def _facts(assessment: "Assessment", plan: "Plan | None") -> dict[str, object]:
    from planner.tasks.place import quality

    existing = f" ({len(assessment.existing)} existing)" if assessment.existing else ""
    facts: dict[str, object] = {
        "Sensors": f"{len(assessment.sensors)}{existing}",
        "Cost": f"{assessment.cost:,.10g}",
    }
    if assessment.variance is not None:
        facts |= {"Variance (Vp)": f"{assessment.variance:,.4f}", "Vp + cost": f"{assessment.total:,.4f}"}
    elif assessment.score:
        facts["Variance (Vp)"] = "unobservable"
    facts["Expected flow error"] = f"{assessment.rmse_vph:,.1f} veh/h"
    if plan:
        facts["Quality"] = f"{quality(plan)}, by {plan.measure}"
    return facts


def _notes(network: "Network", assessment: "Assessment") -> Iterator[str]:
    from planner.studies.sensor_lists import CNIR_CAVEAT, is_cnir
    from roadnet.errors import name_some

    if assessment.score is None:
        yield "This network is too large for the paper's model, so Vp is not given."
    elif assessment.variance is None:
        unseen = name_some(assessment.score.unseen_entries or assessment.score.unseen_cells)
        yield f"Vp is not defined: these sensors do not determine the flow on {unseen}."
    if is_cnir(network, assessment.sensors):
        yield CNIR_CAVEAT
