"""Print a plan, or a scored set of sensors."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Self

from planner.cli.output import print_facts, print_json, print_notes, print_table

if TYPE_CHECKING:
    from placement import Plan
    from planner.tasks.place import Assessment
    from planner.tasks.request import PlaceRequest
    from planner.tasks.sites import Site


@dataclass(frozen=True)
class Summary:
    """All that is printed. It is worked out first, so that a refusal never follows half an answer."""

    notes: list[str]
    fields: dict[str, Any]
    rows: list[dict[str, object]]
    facts: dict[str, object]

    @classmethod
    def of(cls, request: "PlaceRequest", assessment: "Assessment", plan: "Plan | None" = None) -> Self:
        from planner.tasks.sites import phases, site_list
        from roadnet import assumptions

        notes = [*(plan.notes if plan else _price_notes(request)), *_notes(request, assessment)]
        sites, fields = site_list(request, assessment), assessment_fields(request, assessment)
        fields["sites"] = [_site_fields(site) for site in sites]
        fields["phases"] = [
            {"year": it.year, "purchase": it.purchase, "upkeep": it.upkeep, "error": it.error}
            for it in phases(request, assessment)
        ]
        fields |= (_plan_fields(plan) if plan else {}) | {"notes": notes}
        # The network's own were printed before the search.
        said = () if request.method.daily else assumptions(request.traffic())
        unsaid = [note for note in notes if note not in said]
        return cls(unsaid, fields, [_row(site) for site in sites], _facts(request, assessment, plan))

    def print(self, *, as_json: bool) -> None:
        print_notes(self.notes)
        if as_json:
            print_json(self.fields)
            return
        if self.rows:
            header = [title for title in self.rows[0] if any(row[title] for row in self.rows)]
            print_table(header, ([row[title] for title in header] for row in self.rows))
        print_facts(self.facts)


def assessment_fields(request: "PlaceRequest", assessment: "Assessment") -> dict[str, Any]:
    from planner.tasks.place import gain

    gained, catalogue = gain(request, assessment), request.constraints.catalogue
    return {
        "sensors": assessment.sensors,
        "existing": assessment.existing,
        "count": len(assessment.sensors),
        "cost": assessment.cost,
        "purchase": assessment.purchase,
        "upkeep": assessment.upkeep,
        "years": request.constraints.years,
        "currency": catalogue.currency if catalogue else "",
        "variance": assessment.variance,
        "total": assessment.total,
        "rmse_vph": assessment.rmse_vph,
        "error_percent": gained.measure.percent(gained.planned),
        "error_percent_before": gained.measure.percent(gained.before),
        "unseen_entries": assessment.score.unseen_entries if assessment.score else None,
    }


def _site_fields(site: "Site") -> dict[str, Any]:
    facts = ("type", "cells", "existing", "quantity", "purchase", "upkeep", "cost", "year")
    return {"site": site.number, **{name: getattr(site, name) for name in facts}, **asdict(site.address)}


def _plan_fields(plan: "Plan") -> dict[str, Any]:
    names = ("method", "measure", "value", "lower_bound", "gap", "proved_optimal")
    return {name: getattr(plan, name) for name in names} | {"gamma": plan.sparsity_weight}


def _row(site: "Site") -> dict[str, object]:
    return {
        "Site": site.number,
        "Where": site.address.text,
        "Type": site.type,
        "Year": site.year or "",
        "Status": "existing" if site.existing else "new",
        "Cells": " ".join(site.cells),
    }


def _facts(request: "PlaceRequest", assessment: "Assessment", plan: "Plan | None") -> dict[str, object]:
    from planner.tasks.evidence import evidence
    from planner.tasks.place import gain, quality
    from planner.tasks.sites import phases

    money, gained = request.constraints.money, gain(request, assessment)
    there = len(assessment.installations) - len(assessment.bought)
    facts: dict[str, object] = {
        "Sensors": f"{len(assessment.installations)}" + f" ({there} existing)" * bool(there),
        "Cost": money(assessment.cost),
    }
    if assessment.upkeep:
        facts["Of which"] = f"{money(assessment.purchase)} to buy; {money(assessment.upkeep)} a year to keep"
    # Vp counts one kind of sensor, and cannot be added to money.
    if assessment.variance is not None and request.constraints.catalogue is None:
        facts |= {"Variance (Vp)": f"{assessment.variance:,.4f}", "Vp + cost": f"{assessment.total:,.4f}"}
    elif assessment.score and request.method.exact_turns:
        facts["Variance (Vp)"] = "unobservable"
    text = gained.measure.text
    facts["Expected error"] = f"{text(gained.planned)}, from {text(gained.before)} {gained.baseline}"
    for phase in phases(request, assessment):
        when = f"Year {phase.year}" if phase.year else "Left over"
        facts[when] = f"{money(phase.spent)} brings the error to {text(phase.error)}"
    if plan:
        facts["Quality"] = quality(plan) + f", by {plan.measure}" * (not plan.buys_nothing)
    facts["Evidence"] = evidence(request).basis
    return facts


def _price_notes(request: "PlaceRequest") -> list[str]:
    catalogue = request.constraints.catalogue
    return (
        ["The catalogue's prices and errors are illustrative."]
        if catalogue and catalogue.illustrative
        else []
    )


def _notes(request: "PlaceRequest", assessment: "Assessment") -> Iterator[str]:
    from planner.studies.sensor_lists import CNIR_CAVEAT, is_cnir
    from roadnet.errors import name_some

    if request.method.daily:
        yield from request.error_model().assumptions
    elif assessment.score is None:
        yield "This network is too large for the paper's model, so Vp is not given."
    elif assessment.variance is None:
        unseen = name_some(assessment.score.unseen_entries or assessment.score.unseen_cells)
        yield f"Vp is not defined: these sensors do not determine the flow on {unseen}."
    if is_cnir(request.network, assessment.sensors):
        yield CNIR_CAVEAT
