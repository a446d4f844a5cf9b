"""Plans as the command line gives them: for people, and as JSON."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from placement import Backtest
from placement.sites import cells_of
from planner.studies.sensor_lists import CNIR_CAVEAT
from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import Site
from planner.tasks.plan_quality import evidence, is_tight, quality, verdict
from planner.tasks.programme import Earlier
from planner.views.backtest_tables import TOO_FEW_COUNTS, backtest_fields, volume_groups_table, ways_table
from planner.views.file_formats import filled_columns
from roadnet import assumptions
from roadnet.errors import name_some

if TYPE_CHECKING:
    from planner.tasks.compare import Comparison
    from planner.tasks.compared_replays import ComparedReplays, HeldOut


@dataclass(frozen=True)
class PlanSummary:
    """All that is printed. It is worked out first, so that a refusal never follows half an answer."""

    notes: list[str]
    fields: dict[str, Any]
    sites: pd.DataFrame
    facts: dict[str, object]
    tables: tuple[pd.DataFrame, ...] = ()

    @classmethod
    def of(cls, ledger: Ledger) -> Self:
        request, notes = ledger.request, [*ledger.notes, *_notes(ledger)]
        fields = _ledger_fields(ledger) | {"sites": [_site_fields(ledger, site) for site in ledger.all_sites]}
        fields |= _search_fields(ledger) | _programme_fields(ledger) | {"notes": notes}
        # The network's own were printed before the search.
        said = () if request.method.daily else assumptions(request.traffic())
        unsaid = [note for note in notes if note not in said]
        sites = pd.DataFrame(_row(ledger, site) for site in ledger.all_sites)
        return cls(unsaid, fields, filled_columns(sites), _facts(ledger))

    def with_backtest(self, test: Backtest | None) -> Self:
        if test is None:
            return replace(self, fields=self.fields | {"backtest": None}, notes=[*self.notes, TOO_FEW_COUNTS])
        return replace(
            self,
            fields=self.fields | {"backtest": backtest_fields(test)},
            facts=self.facts | {"Backtest": f"{test.verdict} {test.method}"},
            tables=(ways_table(test), volume_groups_table(test)),
        )


def _ledger_fields(ledger: Ledger) -> dict[str, Any]:
    """The totals, as every command's JSON gives them."""
    given, percent = ledger.request.constraints, ledger.measure.percent
    return {
        "sensors": ledger.sensors,
        "existing": ledger.existing,
        "retired": cells_of(ledger.retired),
        "unfunded": cells_of(ledger.unfunded),
        "count": len(ledger.sensors),
        "cost": ledger.cost,
        "purchase": ledger.purchase,
        "upkeep": ledger.upkeep,
        "years": given.years,
        "currency": given.catalogue.currency if given.catalogue else "",
        "phases": [
            {name: getattr(phase, name) for name in ("year", "purchase", "upkeep", "spent", "error")}
            for phase in ledger.phases
        ],
        "variance": ledger.variance,
        "total": ledger.total,
        "rmse_vph": ledger.rmse_vph,
        "error_percent": percent(ledger.error),
        "error_percent_before": percent(ledger.error_before),
        "unseen_entries": ledger.score.unseen_entries if ledger.score else None,
    }


def _site_fields(ledger: Ledger, site: Site) -> dict[str, Any]:
    names = ("status", "type", "cells", "existing", "quantity", "purchase", "upkeep", "cost", "year")
    facts = {name: getattr(site, name) for name in names}
    if ledger.programme:
        facts["first_day"] = next(iter(site.first_days), None)
    return {"site": site.number, **facts, **asdict(site.address), "reason": ledger.reasons[site.number]}


def _programme_fields(ledger: Ledger) -> dict[str, Any]:
    if ledger.programme is None:
        return {}
    visits = [
        {
            "site": site.number,
            "type": visit.installation.type,
            "year": visit.year,
            "first_day": None if visit.first_day is None else str(visit.first_day),
            "recount": visit.recount,
        }
        for site in ledger.sites
        for visit in site.visits
    ]
    calendar = ledger.request.settings.calendar
    changes = Earlier(ledger.request).summary(ledger.programme) if calendar and calendar.earlier else None
    return {"visits": visits, "changes": changes}


def _search_fields(ledger: Ledger) -> dict[str, Any]:
    if (plan := ledger.plan) is None:
        return {}
    names = ("method", "measure", "value", "lower_bound", "gap", "proved_optimal")
    return {name: getattr(plan, name) for name in names} | {
        "gamma": plan.sparsity_weight,
        "verdict": verdict(ledger),
    }


def _row(ledger: Ledger, site: Site) -> dict[str, object]:
    return {
        "Site": site.number,
        "Where": site.address.text,
        "Type": site.type,
        "Year": site.year or "",
        "Recount in": " ".join(dict.fromkeys(str(it.year) for it in site.visits if it.recount)),
        "First day": " ".join(site.first_days),
        "Status": site.status,
        "Cells": " ".join(site.cells),
        "Reason": ledger.reasons[site.number],
    }


def _facts(ledger: Ledger) -> dict[str, object]:
    request, plan, there = ledger.request, ledger.plan, len(ledger.kept)
    money, text = request.constraints.money, ledger.measure.text
    facts: dict[str, object] = {"Plan": ledger.action} if ledger.retired else {}
    facts["Sensors"] = f"{len(ledger.installations)}" + f" ({there} existing)" * bool(there)
    facts["Cost"] = money(ledger.cost)
    if ledger.upkeep:
        facts["Of which"] = f"{money(ledger.purchase)} to buy; {money(ledger.upkeep)} a year to keep"
    # Vp counts one kind of sensor, and cannot be added to money.
    if ledger.variance is not None and request.constraints.catalogue is None:
        facts |= {"Variance (Vp)": f"{ledger.variance:,.4f}", "Vp + cost": f"{ledger.total:,.4f}"}
    elif ledger.score and request.method.exact_turns:
        facts["Variance (Vp)"] = "unobservable"
    before = f"from {text(ledger.error_before)} {ledger.baseline}"
    facts[ledger.measure.name.capitalize()] = f"{text(ledger.error)}, {before}"
    for phase in ledger.phases:
        facts[f"Year {phase.year}"] = f"{money(phase.spent)} spent, and an error of {text(phase.error)}"
    if plan and (plan.buys_nothing or is_tight(plan)):
        facts["Quality"] = quality(plan) + f", by {plan.measure}" * (not plan.buys_nothing)
    elif said := verdict(ledger):
        facts["Quality"] = said
    facts["Evidence"] = evidence(request).basis
    return facts


def _notes(ledger: Ledger) -> Iterator[str]:
    if ledger.request.method.daily:
        yield from ledger.request.error_model().assumptions
    elif ledger.score is None:
        yield "This network is too large for the paper's model, so Vp is not given."
    elif ledger.variance is None:
        unseen = name_some(ledger.score.unseen_entries or ledger.score.unseen_cells)
        yield f"Vp is not defined: these sensors do not determine the flow on {unseen}."
    if ledger.approximate:
        yield CNIR_CAVEAT


def comparison_fields(comparison: "Comparison") -> dict[str, Any]:
    """A `comparison` for JSON."""
    replays = comparison.replays
    return {
        "finding": comparison.finding,
        "plans": [_contender_fields(plan, replays) for plan in comparison.contenders],
        "no_sensors": _measured(replays, replays.average if replays else None),
        "notes": comparison.notes,
    }


def _contender_fields(plan: Ledger, replays: "ComparedReplays | None") -> dict[str, Any]:
    errors = asdict(replays.errors[plan.name]) if replays else {}
    return {
        "name": plan.label,
        **_ledger_fields(plan),
        "worst_failure_rmse_vph": (flows := plan.flow_error) and flows.worst_rmse_vph,
        "density_error": errors.get("density"),
        "flow_error": errors.get("flow"),
        "checkable": replays and plan.name in replays.checks,
        "measured": _measured(replays, replays.checks.get(plan.name) if replays else None),
    }


def _measured(replays: "ComparedReplays | None", check: "HeldOut | None") -> dict[str, Any] | None:
    """The mean errors on real readings, at all the stations that have no sensor and at each of them."""
    if replays is None or replays.simulated or check is None:
        return None

    def errors(cells: list[str] | None) -> dict[str, float | None]:
        return {
            f"{quantity}{period}": miss.error if miss else None
            for period, when in (
                ("", True),
                ("_in_queues", replays.queued),
                ("_in_free_flow", replays.flowing),
            )
            for quantity, miss in (
                ("flow_vph", check.flow(cells, when)),
                ("density_vpkm", check.density(cells, when)),
            )
        }

    return {**errors(None), "stations": [{"cell": cell, **errors([cell])} for cell in check.stations]}
