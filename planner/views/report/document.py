"""Gather what the report says, and fill in its template."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from placement import Plan
from placement.robust import CurvePoint
from planner.studies.sensor_lists import CNIR_CAVEAT, is_cnir
from planner.tasks.compare import Change, Comparison, Contender
from planner.tasks.evidence import evidence, proof_sentence
from planner.tasks.place import Assessment, cost_sentence, gain, measure_of
from planner.tasks.request import PlaceRequest
from planner.tasks.sites import Site, cells_of, next_best, site_list
from planner.views import palette
from planner.views.comparison_table import comparison_table
from planner.views.exports.tables import bill_of_quantities, cost_heading, is_money, phase_table
from planner.views.layers import Categories, Pin, Pins, Widths, how_well_known
from planner.views.report.atlas import Atlas, Drawing
from planner.views.report.chart import cost_chart
from planner.views.sites import (
    COVERS,
    equipment,
    junction_places,
    next_best_sentence,
    site_facts,
    site_layers,
)
from planner.views.units import Units
from roadnet.addresses import Gazetteer
from roadnet.errors import counted
from roadnet.support.arrays import Floats

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_VARIANCE = "Variance (Vp)"
_NEXT_BEST = palette.Symbol("circle", palette.NEW_SITE, hollow=True)
_CLOSE_UP_COLOURS = {"site": palette.NEW_SITE, "instead": "#e9a3c4", "": "#b3bac4"}
# In percentage points of a road's error.
_CHANGE_STEPS = (-5, -0.5, 0.5, 5)
_CHANGE_LABELS = (
    "5 points lower, or more",
    "Lower",
    "Within half a point",
    "Higher",
    "5 points higher, or more",
)


@dataclass(frozen=True)
class _SiteSheet:
    site: Site
    drawing: Drawing | None
    facts: dict[str, str]


def plan_report(
    request: PlaceRequest,
    assessment: Assessment,
    *,
    plan: Plan | None = None,
    command: str = "",
    curve: Sequence[CurvePoint] = (),
    miles: bool = False,
) -> str:
    """The report on one plan, as HTML.

    Parameters
    ----------
    request, assessment
        What was asked, and the sensors to recommend.
    plan
        The search's own result, if there was one, for its bound and its notes.
    command, curve
        What reproduces the report, and the least error at each cost.
    miles
        Give distances in miles and feet.
    """
    only = Contender("This plan", assessment, is_cnir(request.network, assessment.sensors), request)
    notes = [proof_sentence(request, plan), *plan.notes] if plan else []
    why_empty = plan.notes[0] if plan and plan.buys_nothing else ""
    return _report(only, None, curve, notes, Units(miles), command=command, why_empty=why_empty)


def comparison_report(
    comparison: Comparison,
    command: str,
    curve: Sequence[CurvePoint] = (),
    notes: Sequence[str] = (),
    *,
    miles: bool = False,
) -> str:
    """The report on the plan that a `comparison` recommends, and on how it differs from the others, as HTML.

    `command`, `curve` and `miles` are as for `plan_report`, and `notes` join the assumptions.
    """
    shown = CNIR_CAVEAT, comparison.replays and comparison.replays.basis
    notes = [*notes, *(note for note in comparison.notes if note not in shown)]
    chosen = comparison.change.challenger
    return _report(chosen, comparison, curve, notes, Units(miles), command=command, why_empty="")


def _report(
    chosen: Contender,
    comparison: Comparison | None,
    curve: Sequence[CurvePoint],
    notes: Sequence[str],
    units: Units,
    **texts: str,
) -> str:
    request, assessment = chosen.request, chosen.assessment
    network, measure, sites = request.network, measure_of(request), site_list(request, assessment)
    contenders, replays = (comparison.contenders, comparison.replays) if comparison else ([chosen], None)
    traffic = Widths("Traffic", measure.traffic, measure.unit)
    atlas, pins = Atlas(network, traffic, units), site_layers(request, sites)
    errors = measure.percent_by_cell(assessment.errors.standard_error)
    known = how_well_known(errors, network.mask(assessment.sensors), title="Expected error")
    scores = comparison_table(contenders, replays, miles=units.miles)
    catalogue = request.constraints.catalogue
    return _TEMPLATES.get_template("report.html").render(
        request=request,
        assessment=assessment,
        today=date.today().isoformat(),
        version=version("loopwise"),
        recommendation=_recommendation(sites),
        cost=cost_sentence(request, assessment),
        cost_heading=cost_heading(request),
        illustrative=catalogue and catalogue.illustrative,
        gain=gain(request, assessment),
        evidence=evidence(request),
        caveat=CNIR_CAVEAT if any(plan.approximate for plan in contenders) else "",
        plan_map=_figure(atlas, known, pins),
        traffic=traffic,
        width_samples=zip(
            traffic.samples, atlas.width_of(np.array(traffic.samples), atlas.widest), strict=True
        ),
        bill=_with_money(request, bill_of_quantities(request, assessment)),
        phases=_with_money(request, phase_table(request, assessment)),
        sites=_site_rows(request, sites, comparison.change if comparison else None),
        change=comparison and _change(atlas, comparison.change),
        scores=scores.drop(columns=_VARIANCE, errors="ignore"),
        variances=scores[["Plan", _VARIANCE]] if _VARIANCE in scores else None,
        replay_basis=replays.basis if replays else "",
        chart=cost_chart(contenders, curve, measure) if comparison or curve else None,
        sheets=list(_sheets(request, assessment, atlas, pins, units)),
        assumptions=dict.fromkeys(filter(None, [*request.assumptions, *notes])),
        **texts,
    )


def _recommendation(sites: Sequence[Site]) -> str:
    new = [site for site in sites if not site.existing]
    kept = len(sites) - len(new)
    if not new:
        return f"Keep the {counted(kept, 'existing site')}, and add none." if kept else "Install no sensors."
    bought = [one for site in new for one in site.installations if not one.existing]
    quantities = Counter(one.type for one in bought for _ in range(one.quantity))
    kinds = ", ".join(f"{count:,} × {kind}" for kind, count in quantities.most_common() if kind)
    return (
        f"Install {counted(quantities.total(), 'sensor')} at {counted(len(new), 'site')}"
        + f" ({kinds})" * bool(kinds)
        + f", and keep the {counted(kept, 'existing site')}" * bool(kept)
        + "."
    )


def _figure(atlas: Atlas, colours: Categories, layers: Sequence[Pins]) -> dict[str, Any]:
    used = set(colours.labels)
    return {
        "drawing": atlas.overview(colours, layers),
        "title": colours.title,
        "lines": [
            (label, colour, label in colours.dashed)
            for label, colour in colours.colours.items()
            if label in used
        ],
        "layers": [layer for layer in layers if layer.pins],
    }


def _change(atlas: Atlas, change: Change) -> dict[str, Any]:
    """The map of what is gained and lost against the reference plan, and the sensors that go."""
    network = change.challenger.request.network
    steps = np.searchsorted(_CHANGE_STEPS, change.measure.percent_by_cell(change.error_change))
    colours = Categories(
        "Change in a road's error",
        np.array(_CHANGE_LABELS, dtype=object)[steps],
        dict(zip(_CHANGE_LABELS, palette.DIVERGING_SCALE, strict=True)),
        dashed=_CHANGE_LABELS[3:],
    )
    marks = {
        "Kept": (change.kept, palette.KEPT),
        "Removed": (change.removed, palette.REMOVED),
        "Added": (change.added, palette.ADDED),
    }
    layers = [
        Pins(f"{name} ({counted(len(cells), 'cell')})", [Pin(cell, [cell]) for cell in cells], symbol)
        for name, (cells, symbol) in marks.items()
    ]
    gazetteer = Gazetteer(network)
    return {
        "finding": change.finding,
        "recommended": change.challenger.label,
        "reference": change.reference.label,
        "map": _figure(atlas, colours, layers),
        "removed": pd.DataFrame(
            {"Cell": change.removed, "Where": [gazetteer.of_cell(cell).text for cell in change.removed]}
        ),
    }


def _site_rows(request: PlaceRequest, sites: Sequence[Site], change: Change | None) -> pd.DataFrame:
    added = (
        set(change.added) if change else {cell for site in sites if not site.existing for cell in site.cells}
    )
    rows = pd.DataFrame(
        {
            "Site": site.number,
            "Where": site.title,
            "Sensor": equipment(site),
            "Action": "keep" if added.isdisjoint(site.cells) else "add",
            "Year": site.year or "",
            cost_heading(request): site.cost,
        }
        for site in sites
    )
    return _with_money(request, rows.loc[:, (rows != "").any()])


def _with_money(request: PlaceRequest, table: pd.DataFrame) -> pd.DataFrame:
    def written(amount: float | None) -> str:
        return "" if amount is None else request.constraints.money(amount)

    return table.assign(**{name: table[name].map(written) for name in table.columns if is_money(name)})


def _sheets(
    request: PlaceRequest, assessment: Assessment, atlas: Atlas, pins: Sequence[Pins], units: Units
) -> Iterator[_SiteSheet]:
    network, measure, others = request.network, measure_of(request), next_best(request, assessment)
    alone = {pin.id: replace(layer, pins=[pin]) for layer in pins for pin in layer.pins}
    moves = [move.installations[0] for move in others.values()]
    junctions = dict(zip(others, junction_places(network, moves), strict=True))
    for site in site_list(request, assessment):
        address, instead, cells = site.address, others.get(site.number), network.positions(site.cells)
        labels, layers = np.full(len(network), "", dtype=object), [alone[str(site.number)]]
        if instead:
            elsewhere = cells_of(instead.installations)
            labels[network.positions(elsewhere)] = "instead"
            layers.append(Pins("", [Pin("", elsewhere, "B", at=junctions[site.number])], _NEXT_BEST))
        labels[cells] = "site"
        first = site.installations[0]
        facts = {
            "Existing" if site.existing else "Install": equipment(site),
            "Covers": COVERS[first.covers] if first.type else "",
            "Heading": address.heading,
            "Coordinates": "" if address.lat is None else f"{address.lat:.5f}, {address.lon:.5f}",
            "Expected traffic": f"About {_through(request, site, measure.traffic):,.0f} {measure.unit}",
            **site_facts(request, site),
            "Next best (B)" if instead else "Next best": ""
            if site.existing
            else next_best_sentence(request, instead, units),
            "Cells": ", ".join(site.cells),
        }
        drawing = atlas.close_up(Categories("", labels, _CLOSE_UP_COLOURS), layers, cells)
        yield _SiteSheet(site, drawing, {name: text for name, text in facts.items() if text})


def _through(request: PlaceRequest, site: Site, traffic: Floats) -> float:
    """The traffic that passes, to three figures. At a junction it is what enters, lest it count twice."""
    network, first = request.network, site.installations[0]
    cells = network.positions(site.cells)
    if first.covers == "junction":
        cells = cells[network.to_nodes[cells] == first.where]
    return float(f"{traffic[cells].sum():.3g}")
