"""Gather what the report says, and fill in its template."""

from collections.abc import Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from placement.robust import CurvePoint
from planner.studies.cnir import CNIR_CAVEAT
from planner.studies.project import Project
from planner.tasks.compare import Change, Contender
from planner.tasks.compared_replays import ComparedReplays
from planner.views.comparison_table import NO_VALUE, comparison_table
from planner.views.exports import sensor_table
from planner.views.report.drawing import cost_chart, network_drawing
from roadnet import assumptions
from roadnet.errors import counted

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_html(
    project: Project,
    contenders: Sequence[Contender],
    change: Change,
    *,
    command: str,
    curve: Sequence[CurvePoint] = (),
    replays: ComparedReplays | None = None,
    notes: Sequence[str] = (),
) -> str:
    """The report on `change`, with every contender beside it. `command` is how to reproduce it."""
    network = project.network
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
        sensors=_sensor_rows(project, change),
        assumptions=dict.fromkeys(
            [*assumptions(network), *_settings_in_words(project), *notes, *(replays.notes if replays else ())]
        ),
        command=command,
    )


def _sensor_rows(project: Project, change: Change) -> pd.DataFrame:
    table = sensor_table(project, change.challenger.assessment)
    network = project.network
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


def _settings_in_words(project: Project) -> list[str]:
    sensor, spread, constraints = (
        project.settings.sensor_model,
        project.settings.uncertainty,
        project.effective_constraints,
    )
    said = [
        f"A sensor costs {sensor.cost:,.10g} and has a noise variance of {sensor.variance:g}, unless its "
        "cell says otherwise. Existing sensors cost nothing.",
        f"The expected error assumes that inflows vary by {spread.demand_cv:.0%} from day to day, that "
        f"splitting ratios are as good as if measured on {spread.turn_samples:g} vehicles, that uncounted "
        f"side roads move {spread.side_flow:.0%} of the flow over a kilometre, and that sensors err by "
        f"{spread.sensor_error:.1%}.",
    ]
    if constraints.excluded:
        said.append(f"No new sensor may go on {counted(len(constraints.excluded), 'cell')}.")
    if project.importance:
        said.append(
            f"The error is weighted by the importance given to {counted(len(project.importance), 'cell')}."
        )
    return said
