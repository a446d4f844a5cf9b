"""The options that decide how a set of sensors is scored, shared by `place`, `score` and `compare`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from planner.cli.options import ReadingOptions, overridden
from planner.cli.output import print_notes

if TYPE_CHECKING:
    from planner.studies.project import Project
    from planner.tasks.request import PlaceRequest


@dataclass(frozen=True)
class ScoringOptions:
    cost: Annotated[float | None, Option(help="Cost of a sensor (c). Default: 1.")] = None
    variance: Annotated[float | None, Option(help="A sensor's noise variance (σ²). Default: 1.")] = None
    no_pairing: Annotated[
        bool, Option("--no-pairing", help="Let a group's lanes get sensors one by one.")
    ] = False
    demand_cv: Annotated[float | None, Option(help="Day-to-day spread of each inflow. Default: 0.2.")] = None
    turn_samples: Annotated[float | None, Option(help="Vehicles counted behind each ratio. Default: 50.")] = (
        None
    )
    side_flow: Annotated[float | None, Option(help="Spread due to uncounted side roads. Default: 0.05.")] = (
        None
    )
    sensor_error: Annotated[float | None, Option(help="A sensor's relative error. Default: 0.02.")] = None
    importance: Annotated[Path | None, Option(help="A table of cell and weight, for the error in veh/h.")] = (
        None
    )
    history: Annotated[Path | None, Option(help="Past counts, to learn how flows vary.")] = None

    def applied_to(self, project: "Project") -> "Project":
        from roadnet.formats.cell_lists import read_importance

        settings = overridden(
            project.settings,
            sensor_model=overridden(project.settings.sensor_model, cost=self.cost, variance=self.variance),
            uncertainty=overridden(
                project.settings.uncertainty,
                demand_cv=self.demand_cv,
                turn_samples=self.turn_samples,
                side_flow=self.side_flow,
                sensor_error=self.sensor_error,
            ),
            importance=self.importance and tuple(read_importance(self.importance, project.network).items()),
        )
        constraints = overridden(project.constraints, pair_lanes=False if self.no_pairing else None)
        return replace(project, settings=settings, constraints=constraints)

    def request(
        self, project: "Project", reading: ReadingOptions, speeds: Path | None = None
    ) -> "PlaceRequest":
        """The request that the project poses, with the history if one is named."""
        from planner.tasks.request import PlaceRequest

        recording = reading.recording(project, self.history, speeds, "--history", project.history)
        history = recording.as_history(project.network) if recording else None
        print_notes(history.notes if history else ())
        return PlaceRequest.of(project, history)
