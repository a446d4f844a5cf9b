"""Gather what the report says, and fill in its template."""

from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from placement.robust import CurvePoint
from planner.studies.sensor_lists import CNIR_CAVEAT
from planner.tasks.compare import Change, Comparison
from planner.tasks.request import PlaceRequest
from planner.views.comparison_table import NO_VALUE, comparison_table
from planner.views.exports import sensor_table
from planner.views.report.drawing import cost_chart, network_drawing

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def comparison_report(
    comparison: Comparison, command: str, curve: Sequence[CurvePoint] = (), notes: Sequence[str] = ()
) -> str:
    """The report as HTML. `command` reproduces it; `curve` is the least error at each cost."""
    request, contenders, change = comparison.request.placing, comparison.contenders, comparison.change
    network, replays = request.network, comparison.replays
    shown = CNIR_CAVEAT, replays and replays.basis
    return _TEMPLATES.get_template("report.html").render(
        network=network,
        today=date.today().isoformat(),
        version=version("loopwise"),
        change=change,
        caveat=CNIR_CAVEAT if any(plan.approximate for plan in contenders) else "",
        comparison=comparison_table(contenders, replays),
        replay_basis=replays.basis if replays else "",
        drawing=network_drawing(network, change),
        chart=cost_chart(contenders, curve),
        sensors=_sensor_rows(request, change),
        assumptions=dict.fromkeys(
            [*request.assumptions, *notes, *(note for note in comparison.notes if note not in shown)]
        ),
        command=command,
    )


def _sensor_rows(request: PlaceRequest, change: Change) -> pd.DataFrame:
    table = sensor_table(request, change.challenger.assessment)
    network = request.network
    removed = pd.DataFrame({"cell": change.removed, "name": network.names[network.positions(change.removed)]})
    table = pd.concat([table, removed], ignore_index=True)
    action = {**dict.fromkeys(change.kept, "keep"), **dict.fromkeys(change.added, "add")}
    rows = pd.DataFrame(
        {
            "Cell": table["cell"],
            "Road": table["name"],
            "Action": [action.get(cell, "remove") for cell in table["cell"]],
            "Latitude": _figures(table["lat"], ".5f"),
            "Longitude": _figures(table["lon"], ".5f"),
            "Error if its site fails, veh/h": _figures(table["error_rise_if_lost_vph"], "+,.1f"),
        }
    )
    return rows.loc[:, ~rows.isin(["", NO_VALUE]).all()]


def _figures(values: pd.Series, style: str) -> list[str]:
    return [NO_VALUE if pd.isna(value) else format(value, style) for value in values]
