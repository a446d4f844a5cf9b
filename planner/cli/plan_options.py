"""The options of `place`, `score` and `compare`: how a plan is scored, and how one is searched for."""

import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Option

import loopwise
from planner.cli.option_groups import as_flags
from planner.cli.options import CountOptions, NetworkSource, ReadingFlags, overridden, read_sensors
from planner.cli.output import print_notes
from planner.studies.methods import PLACEMENT_METHODS, VIRTUAL_VARIANCE

CatalogueFile = Annotated[
    str | None,
    Option(metavar="FILE", help="Sensor types and their prices; or default, for illustrative ones."),
]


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
    history: Annotated[Path | None, Option(help="Past readings, to learn how flows vary.")] = None
    method: Annotated[
        str | None, Option(metavar="|".join(PLACEMENT_METHODS), help=f"Default: {VIRTUAL_VARIANCE.name}.")
    ] = None
    aim: Annotated[
        Literal["traffic", "roads"] | None,
        Option(help="For daily volumes: weigh busy roads more, or all roads alike. Default: traffic."),
    ] = None
    catalogue: CatalogueFile = None
    currency: Annotated[str | None, Option(help="Of the catalogue's prices: EUR, for one.")] = None
    years: Annotated[float | None, Option(help="How many years of upkeep a cost includes. Default: 1.")] = (
        None
    )
    type_rules: Annotated[
        Path | None, Option(help="A table of cell, type, allowed and cost, for roads that differ.")
    ] = None
    yearly_budget: Annotated[
        list[float] | None, Option(help="One year's money, to split the plan into phases. May be repeated.")
    ] = None
    miles: Annotated[bool, Option("--miles", help="Miles and feet in the report and the crew's files.")] = (
        False
    )

    def applied_to(self, project: "loopwise.Project") -> "loopwise.Project":
        settings = overridden(
            project.settings,
            method=self.method,
            aim=self.aim,
            yearly_budgets=self.yearly_budget and tuple(self.yearly_budget),
            sensor_model=overridden(project.settings.sensor_model, cost=self.cost, variance=self.variance),
            uncertainty=overridden(
                project.settings.uncertainty,
                demand_cv=self.demand_cv,
                turn_samples=self.turn_samples,
                side_flow=self.side_flow,
                sensor_error=self.sensor_error,
            ),
            importance=self.importance
            and tuple(loopwise.read_importance(self.importance, project.network).items()),
        )
        constraints = overridden(
            project.constraints,
            pair_lanes=False if self.no_pairing else None,
            catalogue=self._catalogue(project),
            years=self.years,
            type_rules=self.type_rules and loopwise.read_type_rules(self.type_rules),
        )
        project.network.positions(
            (rule.cell for rule in constraints.type_rules if self.type_rules), source=str(self.type_rules)
        )
        suit = project.suit_method and self.method is None
        return replace(
            project,
            settings=settings,
            constraints=constraints,
            suit_method=suit,
            miles=project.miles or self.miles,
        )

    def _catalogue(self, project: "loopwise.Project") -> "loopwise.Catalogue | None":
        catalogue = project.constraints.catalogue
        if self.catalogue == "default" and not Path(self.catalogue).exists():
            catalogue = loopwise.DEFAULT_CATALOGUE
        elif self.catalogue:
            catalogue = loopwise.read_catalogue(self.catalogue)
        if catalogue is None and (self.currency or self.type_rules):
            raise loopwise.InputError("--currency and --type-rules are about sensor types. Add --catalogue.")
        return catalogue and overridden(catalogue, currency=self.currency)


@dataclass(frozen=True)
class PlanInputs:
    """All that a plan is scored on, whoever chose its sensors."""

    source: NetworkSource
    scoring: ScoringOptions
    counts: CountOptions
    reading: ReadingFlags

    @property
    def files(self) -> list[Path | str | None]:
        scoring = self.scoring
        tables = scoring.importance, scoring.history, scoring.catalogue, scoring.type_rules
        return [self.source.network, *tables, *self.counts.files]

    def open(self) -> "loopwise.Project":
        """The project with these options. It may be in pieces: `request` knows if that will do."""
        project, reading = self.scoring.applied_to(self.source.open(in_pieces=True)), self.reading
        return self.counts.applied_to(project, day_first=reading.day_first, time_zone=reading.time_zone)

    def request(self, project: "loopwise.Project", speeds: Path | None = None) -> "loopwise.PlaceRequest":
        """The request that the `project` poses, with any history and its `speeds`. Prints what it assumes."""
        recording = self.reading.recording(
            project, self.scoring.history, speeds, "--history", project.history
        )
        history = recording.as_history(project.network) if recording else None
        print_notes(history.notes if history else ())
        request = loopwise.PlaceRequest.of(project, history)
        counts = request.counted.prepared_counts()
        counts.require_a_match()
        print_notes(counts.notes)
        request.require_usable(self.source.network)
        if not request.method.daily:
            print_notes(
                note for note in loopwise.assumptions(request.traffic()) if note not in project.network.notes
            )
        return request

    def command(self, name: str, *own_flags: str) -> str:
        """The command of this `name`, with its `own_flags`, that writes the same report again."""
        words = ["loopwise", name, self.source.network, *as_flags(self.source, "network"), *own_flags]
        words += [*as_flags(self.scoring), *as_flags(self.counts), *as_flags(self.reading)]
        words += ["--month-first"] * (self.reading.day_first is False)
        return shlex.join([*words, "--out", "report.html"])


@dataclass(frozen=True)
class PlacementOptions:
    budget: Annotated[int | None, Option(help="The most new sensors.")] = None
    max_cost: Annotated[float | None, Option(help="The most money for new sensors.")] = None
    target_error: Annotated[
        float | None, Option(help="In place of a budget: the error to reach, in percent.")
    ] = None
    existing: Annotated[str | None, Option(metavar="FILE", help="Sensors to keep, for free; or cnir.")] = None
    replace_existing: Annotated[
        bool, Option("--replace-existing", help="--existing stands in place of the network's own sensors.")
    ] = False
    keep: Annotated[
        int | None, Option(help="Keep the best so many existing sensors, and retire the rest.")
    ] = None
    require: Annotated[
        Path | None, Option(help="A list of cells that must get a sensor, out of the budget.")
    ] = None
    exclude: Annotated[Path | None, Option(help="A list of cells, or GeoJSON polygons, with no sensor.")] = (
        None
    )
    gamma: Annotated[
        float | None, Option(help="Sparsity weight (γ). Default: cost × variance; under a budget, variance.")
    ] = None
    kappa: Annotated[float | None, Option(help="Discrepancy weight (κ). Default: 20.")] = None
    threshold: Annotated[float | None, Option(help="The largest virtual variance kept. Default: 100.")] = None
    pairing_tolerance: Annotated[float | None, Option(help="Pair lanes within this (ε). Default: 0.")] = None
    survive_failure: Annotated[
        bool, Option("--survive-failure", help="The least error after losing any one site.")
    ] = False
    time_limit: Annotated[float | None, Option(help="In seconds. Default: 30 for optimal, else 300.")] = None

    def applied_to(self, project: "loopwise.Project") -> "loopwise.Project":
        weights = overridden(
            project.settings.virtual_variance,
            sparsity_weight=self.gamma,
            discrepancy_weight=self.kappa,
            threshold=self.threshold,
            pairing_tolerance=self.pairing_tolerance,
        )
        settings = overridden(
            project.settings,
            target_percent=self.target_error,
            virtual_variance=weights,
            survive_failure=self.survive_failure or None,
            time_limit_s=self.time_limit,
        )
        constraints = overridden(
            project.constraints, budget=self.budget, max_cost=self.max_cost, keep=self.keep
        )
        if (self.budget, self.max_cost) != (None, None):
            if self.target_error is not None:
                raise loopwise.InputError(
                    "--target-error takes the place of a budget. Give one or the other."
                )
            settings = replace(settings, target_percent=None)
        project = replace(project, settings=settings, constraints=constraints)
        project = self._with_existing(project)
        if self.require:
            listed = read_sensors(str(self.require), project)
            project = project.with_required(listed.sensors, listed.types)
        return _excluding(project, self.exclude) if self.exclude else project

    def _with_existing(self, project: "loopwise.Project") -> "loopwise.Project":
        if self.existing:
            listed = read_sensors(self.existing, project)
            project = project.without_existing() if self.replace_existing else project
            project = project.with_existing(listed.sensors, listed.types)
        elif self.replace_existing:
            raise loopwise.InputError(
                "--replace-existing needs the list that is to stand in. Add --existing."
            )
        if self.keep is not None and not project.effective_constraints.existing:
            raise loopwise.InputError(
                f"--keep chooses among existing sensors, and {project.network.name} has none. List them "
                "with --existing; for a corridor, its table of stations will do."
            )
        return project


def _excluding(project: "loopwise.Project", path: Path) -> "loopwise.Project":
    if path.suffix.lower() in (".geojson", ".json", ".gpkg", ".shp", ".zip"):
        if not project.network.is_on_map:
            raise loopwise.InputError(
                f"{path.name}: polygons cannot be laid over {project.network.name}, which has no "
                "longitude and latitude. Exclude a list of cells instead."
            )
        areas = tuple(loopwise.Area("forbidden", polygon) for polygon in loopwise.read_areas(path))
        fenced = replace(project, areas=project.areas + areas)
        print_notes([f"{path.name}: cells ruled out: {len(fenced.off_limits - project.off_limits):,}."])
        return fenced
    listed = loopwise.read_cell_list(path, project.network)
    print_notes(listed.notes)
    excluded = project.constraints.excluded.union(listed.cells)
    return replace(project, constraints=replace(project.constraints, excluded=excluded))
