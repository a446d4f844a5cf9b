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

from placement import CurvePoint
from placement.sites import cells_of
from planner.studies.sensor_lists import CNIR_CAVEAT
from planner.tasks.compare import APPROXIMATE, Change, Comparison, report_curve
from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import Site
from planner.tasks.plan_quality import backtest_of, evidence, verdict
from planner.tasks.request import PlaceRequest
from planner.views import palette
from planner.views.backtest_tables import volume_groups_table, ways_table
from planner.views.comparison_table import comparison_table, measured_table
from planner.views.corridors import place_names
from planner.views.file_formats import filled_columns
from planner.views.layers import Categories, Pin, Pins, Widths
from planner.views.plan_tables import bill_table, cost_heading, is_money, year_table
from planner.views.report.atlas import Atlas, Drawing
from planner.views.report.chart import cost_chart, station_figure
from planner.views.site_labels import (
    COVERS,
    equipment,
    error_layer,
    junction_places,
    next_best_sentence,
    site_facts,
    site_layers,
)
from planner.views.station_errors import StationErrors, station_table
from planner.views.units import Units
from roadnet.addresses import Gazetteer
from roadnet.errors import by_weight, counted
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent
from roadnet.support.saving import write_atomically

TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_VARIANCE = "Variance (Vp)"
_ACTIONS = {"new": "add", "existing": "keep", "retired": "retire"}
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


def ledger_report(ledger: Ledger, units: Units = Units(), curve: Sequence[CurvePoint] = ()) -> str:
    """The report on one plan's `ledger` as HTML, in `units`, with any `curve` of the least error by cost."""
    title, ledger = ledger.name, replace(ledger, name="This plan")
    notes = [verdict(ledger), *ledger.notes, *[APPROXIMATE] * ledger.approximate]
    return _report(ledger, None, curve, notes, units, ledger.command, title)


def write_report(
    comparison: Comparison,
    path: Path | str,
    *,
    command: str = "",
    miles: bool = False,
    progress: Progress = silent,
) -> None:
    """Write the report on a comparison, as one HTML file. `write_plan` writes that on a single plan.

    Parameters
    ----------
    comparison, path
        From `compare`; and where to write.
    command
        What reproduces the report, to be printed in it.
    miles
        Give distances in miles and feet.
    progress
        Hears how far the curve of error by cost is, and may cancel it.
    """
    curve = report_curve(comparison, progress=progress)
    write_atomically(Path(path), comparison_report(comparison, command, curve, miles=miles))


def comparison_report(
    comparison: Comparison,
    command: str,
    curve: Sequence[CurvePoint] = (),
    notes: Sequence[str] = (),
    *,
    miles: bool = False,
    title: str = "",
) -> str:
    """The report on the plan that a `comparison` recommends, and on how it differs from the others, as HTML.

    `command` and `miles` are as for `write_report`, and `curve` is the least error at each cost. `notes` join
    the assumptions, and `title` names the study.
    """
    shown = CNIR_CAVEAT, comparison.replays and comparison.replays.basis
    notes = [*notes, *(note for note in comparison.notes if note not in shown)]
    return _report(comparison.change.challenger, comparison, curve, notes, Units(miles), command, title)


def _report(
    ledger: Ledger,
    comparison: Comparison | None,
    curve: Sequence[CurvePoint],
    notes: Sequence[str],
    units: Units,
    command: str,
    title: str,
) -> str:
    request, network, measure = ledger.request, ledger.request.network, ledger.measure
    plans, replays = (comparison.contenders, comparison.replays) if comparison else ([ledger], None)
    measured = comparison.measured if comparison else None
    traffic = Widths("Traffic", measure.traffic, measure.unit)
    atlas, pins = Atlas(network, traffic, units), site_layers(request, ledger.all_sites)
    # The chart of the stations says more than a sketch of them would.
    mapped = not measured or network.is_on_map
    charted = not measured and (curve or comparison) and any(plan.cost for plan in plans)
    scores = comparison_table(plans, replays, miles=units.miles)
    cautions, others = by_weight(notes)
    backtest = backtest_of(ledger) if request.method.daily and ledger.bought else None
    return TEMPLATES.get_template("report.html").render(
        ledger=ledger,
        title=title or network.name,
        today=date.today().isoformat(),
        version=version("loopwise"),
        recommendation=_recommendation(ledger),
        outcome=_outcome(ledger, predict=not measured),
        cautions=cautions,
        evidence=evidence(request),
        caveat=CNIR_CAVEAT if any(plan.approximate for plan in plans) else "",
        measured=measured,
        backtest=backtest,
        backtest_tables=[ways_table(backtest), volume_groups_table(backtest)] if backtest else [],
        stations=measured and station_figure(StationErrors.of(network, measured, ledger.name, units)),
        by_station=station_table(network, measured, ledger.name, units) if measured else None,
        readings=measured_table(plans, replays, miles=units.miles),
        plan_map=mapped and _figure(atlas, error_layer(ledger), pins),
        traffic=traffic,
        width_samples=zip(
            traffic.samples, atlas.width_of(np.array(traffic.samples), atlas.widest), strict=True
        ),
        cost_heading=cost_heading(request),
        bill=_with_money(request, bill_table(ledger)),
        phases=_with_money(request, year_table(ledger)),
        sites=_site_rows(ledger, units),
        change=comparison and _change(comparison, atlas if mapped else None),
        scores=scores.drop(columns=_VARIANCE, errors="ignore"),
        variances=scores[["Plan", _VARIANCE]] if _VARIANCE in scores else None,
        replay_basis=replays.basis if replays else "",
        chart=charted and cost_chart(plans, curve, measure),
        # A plan that only retires sensors sends no crew to dig.
        sheets=list(_sheets(ledger, atlas, pins, units)) if ledger.bought or not ledger.retired else [],
        assumptions=dict.fromkeys(filter(None, [*request.assumptions, *others])),
        command=command,
    )


def _recommendation(ledger: Ledger) -> str:
    if not ledger.bought:
        return f"{ledger.action}." if ledger.kept or ledger.retired else "Install no sensors."
    quantities = Counter(one.type for one in ledger.bought for _ in range(one.quantity))
    kinds = ", ".join(f"{count:,} × {kind}" for kind, count in quantities.most_common() if kind)
    sites = Counter(site.status for site in ledger.sites)
    where = f"at {counted(sites['new'], 'site')}" + f" ({kinds})" * bool(kinds)
    if ledger.retired:
        return f"{ledger.action} {where}."
    kept = f", and keep the {counted(sites['existing'], 'existing site')}" * bool(sites["existing"])
    return f"Install {counted(quantities.total(), 'sensor')} {where}{kept}."


def _outcome(ledger: Ledger, *, predict: bool) -> str:
    if ledger.plan and ledger.plan.buys_nothing:
        return ledger.plan.notes[0]
    return " ".join([*[ledger.cost_sentence] * bool(ledger.bought), *[ledger.gain_sentence] * predict])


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


def _change(comparison: Comparison, atlas: Atlas | None) -> dict[str, Any]:
    """The finding, the map of it, and the reference's sensors that the list of sites does not account for."""
    change, network = comparison.change, comparison.request.placing.network
    retired, gazetteer = set(cells_of(change.challenger.retired)), Gazetteer(network)
    removed = [cell for cell in change.removed if cell not in retired]
    return {
        "finding": comparison.finding,
        "reference": change.reference.label,
        "map": atlas and _change_map(atlas, change),
        "removed": pd.DataFrame(
            {"Cell": removed, "Where": [gazetteer.of_cell(cell).text for cell in removed]}
        ),
    }


def _change_map(atlas: Atlas, change: Change) -> dict[str, Any]:
    """What is gained and lost against the reference plan."""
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
    return _figure(atlas, colours, layers)


def _site_rows(ledger: Ledger, units: Units) -> pd.DataFrame:
    request = ledger.request
    stations = place_names(request.network, units) if np.isfinite(request.network.position_km).all() else {}
    rows = pd.DataFrame(
        {
            "Site": site.number,
            "Where": stations.get(site.cells[0], site.title),
            "Sensor": equipment(site),
            "Action": _ACTIONS[site.status],
            "Year": site.year or "",
            cost_heading(request): site.cost if ledger.bought else "",
        }
        for site in ledger.all_sites
    )
    return _with_money(request, filled_columns(rows))


def _with_money(request: PlaceRequest, table: pd.DataFrame) -> pd.DataFrame:
    def written(amount: float | None) -> str:
        return "" if amount is None else request.constraints.money(amount)

    return table.assign(**{name: table[name].map(written) for name in table.columns if is_money(name)})


def _sheets(ledger: Ledger, atlas: Atlas, pins: Sequence[Pins], units: Units) -> Iterator[_SiteSheet]:
    request, network, others = ledger.request, ledger.request.network, ledger.next_best
    traffic, unit = ledger.measure.traffic, ledger.measure.unit
    alone = {pin.id: replace(layer, pins=[pin]) for layer in pins for pin in layer.pins}
    moves = [move.installations[0] for move in others.values()]
    junctions = dict(zip(others, junction_places(network, moves), strict=True))
    for site in ledger.sites:
        address, instead, cells = site.address, others.get(site.number), network.positions(site.cells)
        labels, layers = np.full(len(network), "", dtype=object), [alone[str(site.number)]]
        if instead:
            elsewhere = cells_of(instead.installations)
            labels[network.positions(elsewhere)] = "instead"
            layers.append(Pins("", [Pin("", elsewhere, "B", at=junctions[site.number])], _NEXT_BEST))
        labels[cells] = "site"
        first = site.installations[0]
        alternative = "" if site.existing else next_best_sentence(request, instead, units)
        facts = {
            "Existing" if site.existing else "Install": equipment(site),
            "Covers": COVERS[first.covers] if first.type else "",
            "Why here": ledger.reasons.get(site.number, ""),
            "Heading": address.heading,
            "Coordinates": "" if address.lat is None else f"{address.lat:.5f}, {address.lon:.5f}",
            "Expected traffic": f"About {_through(request, site, traffic):,.0f} {unit}",
            **site_facts(request, site),
            "Next best (B)" if instead else "Next best": alternative,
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
