"""The arguments that commands share, and how they are opened."""

from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli.output import print_notes

if TYPE_CHECKING:
    from planner.project import Project

NetworkArgument = Annotated[
    str,
    typer.Argument(
        metavar="NETWORK", help="A file, a folder, a zip, or an example: rocade-sud, rocade-sud-ramps, grid."
    ),
]
Repair = Annotated[
    bool, typer.Option("--repair", help="Drop cells on no entry-to-exit path, and rescale ratios.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def open_network(source: str, *, repair: bool) -> "Project":
    """Open a sound network, and print what it assumes."""
    from planner.loading import open_project
    from roadnet import assumptions, require_sound

    project = open_project(source, repair=repair)
    require_sound(project.network, source=source)
    print_notes(assumptions(project.network))
    return project


def read_sensors(source: str, project: "Project") -> tuple[str, ...]:
    """Read what `--sensors` or `--existing` names, and print how far any points were moved."""
    from planner.sensor_lists import open_sensor_list

    sensors, notes = open_sensor_list(source, project)
    print_notes(notes)
    return sensors
