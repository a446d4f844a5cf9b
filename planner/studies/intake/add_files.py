"""Put a batch of files into a study: the roads first, and then whatever stands on them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from placement import installations_of, read_catalogue, read_type_rules
from planner.studies import edits
from planner.studies.intake.batch import Batch, Outcome
from planner.studies.intake.count_files import add_counts, with_waiting_counts
from planner.studies.intake.file_roles import NETWORKS, Role
from planner.studies.intake.new_project import next_project, open_study
from planner.studies.intake.reading_files import add_readings
from planner.studies.project import Area, Forecast, NamedPlan, Project
from planner.studies.study import Study
from planner.studies.uploads import FOLDER, Upload
from roadnet import InputError, Network, read_forecast
from roadnet.counts import own_counts
from roadnet.errors import counted, name_some
from roadnet.formats.cell_lists import CellList, read_cell_list, read_importance
from roadnet.formats.layers.areas import read_areas
from roadnet.formats.observations.agencies.pems import CONTOUR_COLUMNS, is_contour
from roadnet.formats.tables import peek
from roadnet.receipt import Receipt

LEFT_OUT = "left out"
_NO_CELL = "adds nothing, as it lists no cell"


@dataclass(frozen=True)
class Added:
    """The `study` with the files in it. The `receipt` has a line for each purpose that was served."""

    study: Study
    receipt: tuple[str, ...] = ()
    outcomes: Mapping[Role, Outcome] = field(default_factory=dict)

    @property
    def counts(self) -> Outcome:
        return self.outcomes.get(Role.COUNTS, Outcome())

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note for outcome in self.outcomes.values() for note in outcome.notes)

    @property
    def rows(self) -> Receipt:
        return tuple(file for outcome in self.outcomes.values() for file in outcome.rows)

    @property
    def unused(self) -> tuple[str, ...]:
        """A line for each reason why files added nothing."""
        by_reason = defaultdict(list)
        for outcome in self.outcomes.values():
            for name, reason in outcome.unused.items():
                by_reason[reason].append(name)
        return tuple(f"{name_some(names, most=3)}: {reason}" for reason, names in by_reason.items())


def add_files(study: Study, batch: Batch) -> Added:
    """Read a `batch` into the open `study`, as one step to undo. Roads or a saved study start a new one.

    Nothing is saved, so a page can show the result before it goes on with it.
    """
    start = starting_point(study, batch)
    project, receipt, added, outcomes = start.study.project, list(start.receipt), [], {}
    for role, add in _READERS.items():
        if names := batch.names(role):
            project, outcomes[role] = add(project, batch, role)
            if used := [name for name in names if name not in outcomes[role].unused]:
                added += used
                receipt.append(f"{name_some(used, most=3)}: {outcomes[role].summary}")
    label = f"Added {name_some(added, most=3)}" if added else "Kept counts for their roads"
    return Added(start.study.changed(project, label), tuple(receipt), outcomes)


def starting_point(study: Study, batch: Batch) -> Added:
    """What a `batch` goes into: its own saved study, a new one of its roads, or else the open `study`."""
    saved, names = batch.files(Role.STUDY), batch.names(Role.STUDY, *NETWORKS)
    if saved and len(names) > 1:
        raise InputError(f"{name_some(names)} each start a study. Keep one, and leave the others out.")
    if not (source := saved or batch.files(*NETWORKS) or _new_corridor(batch, study.project.network)):
        return Added(study)

    def read() -> Study:
        with source.laid_out() as path:
            return open_study(path, **batch.hints.roads)

    opened = batch.cache.result(Role.ROADS, (source, dict(batch.hints.roads)), read)
    listed = name_some(names or batch.names(Role.READINGS), most=3)
    if saved:
        return Added(opened, (f"{listed}: a saved study",))
    network = opened.project.network
    # Files such as link.csv go by the name of their folder, which a browser does not tell.
    if name := batch.hints.name or "My roads" * (network.name == FOLDER):
        network = replace(network, name=name)
    return add_roads(study.project, network, listed)


def add_roads(previous: Project, network: Network, source: str) -> Added:
    """A new study of a `network` from some `source`, with the `previous` project's waiting counts."""
    project, own = with_waiting_counts(next_project(previous, network), previous), len(own_counts(network))
    roads = f"{counted(len(network), 'cell')} of road" + f" with {counted(own, 'count')}" * bool(own)
    early = (
        [f"The counts at {counted(len(project.counts), 'site')} that came first"] if project.counts else []
    )
    return Added(Study(project), (f"{source}: {roads}, as a new study", *early))


def _new_corridor(batch: Batch, network: Network) -> Upload | None:
    """A PeMS contour report lists its own stations, unless the study has them already."""
    with (readings := batch.files(Role.READINGS)).main_files() as paths:
        for path in paths:
            if (head := peek(path, CONTOUR_COLUMNS)) is not None and is_contour(head):
                return None if head.text("vds").isin(network.cells).any() else readings
    return None


def _add_forecast(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    with _only_file(batch, role, "travel model") as path:
        forecast = Forecast.of(project.network, read_forecast(path, project.network), path.name)
    if not len(forecast.cells):
        return project, Outcome(unused={path.name: "adds nothing, as it has no volumes"})
    summary = f"a travel model's volumes on {counted(len(forecast.cells), 'cell')}"
    return replace(project, forecast=forecast), Outcome(summary=summary)


def _add_cell_lists(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    with batch.files(role).main_files() as paths:
        on_left = batch.hints.drives_on_left
        lists = {path: read_cell_list(path, project.network, drives_on_left=on_left) for path in paths}
    for path, listed in lists.items():
        if role is Role.EXISTING:
            project = edits.with_sensors(project, listed.cells, types=listed.sensors)
        elif role is Role.EXCLUDED:
            project = edits.without_site(project, listed.cells, project.settings.held)
        elif listed.cells:
            project = project.with_plan(_as_plan(project, path, listed))
    what = {Role.EXISTING: "existing sensors", Role.EXCLUDED: "no sensor allowed", Role.PLAN: "a plan"}[role]
    cells = {cell for listed in lists.values() for cell in listed.cells}
    return project, Outcome(
        summary=f"{what} on {counted(len(cells), 'cell')}",
        notes=[note for listed in lists.values() for note in listed.notes],
        unused={path.name: _NO_CELL for path, listed in lists.items() if not listed.cells},
        snaps=[(path.name, row, snap) for path, listed in lists.items() for row, snap in listed.snaps],
    )


def _as_plan(project: Project, path: Path, listed: CellList) -> NamedPlan:
    """With the list's types, existing sensors and recounts, without which it would be priced wrongly."""
    name, origin = project.unused_name(path.stem), f"From {path.name}"
    plan = NamedPlan(name, listed.cells, origin, numbers=listed.numbers, visits=listed.visits)
    if not (listed.existing or any(kind for _, kind in listed.sensors)):
        return plan
    given = project.with_existing(listed.existing, listed.existing_types).effective_constraints
    return replace(plan, installations=installations_of(project.network, listed.sensors, given))


def _add_areas(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    files, hints, network = batch.files(role), batch.hints, project.network
    if not network.is_on_map:
        raise InputError(f"{files}: {network.name} has no place on the map. Draw the areas on it.")
    with files.main_files() as paths:
        polygons = [it for path in paths for it in read_areas(path, crs=hints.crs, layer=hints.layer)]
    kind: Literal["forbidden", "allowed"] = "forbidden" if role is Role.FORBIDDEN else "allowed"
    project = replace(project, areas=(*project.areas, *(Area(kind, polygon) for polygon in polygons)))
    added, ruled_out = counted(len(polygons), f"{kind} area"), counted(len(project.off_limits), "cell")
    return project, Outcome(summary=f"{added}; areas now rule out {ruled_out}")


def _add_catalogue(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    with _only_file(batch, role, "list of sensor types") as path:
        catalogue = read_catalogue(path)
    summary = counted(len(catalogue.types), "sensor type")
    return edits.with_catalogue(project, catalogue), Outcome(summary=summary)


def _add_type_rules(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    with batch.files(role).main_files() as paths:
        rules = [rule for path in paths for rule in read_type_rules(path)]
    summary = f"{counted(len(rules), 'rule')} for sensor types"
    return edits.with_type_rules(project, rules), Outcome(summary=summary)


def _add_weights(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    with _only_file(batch, role, "table of weights") as path:
        weights = read_importance(path, project.network)
    summary = f"weights for {counted(len(weights), 'cell')}"
    unused = {} if weights else {path.name: _NO_CELL}
    return edits.with_weights(project, weights), Outcome(summary=summary, unused=unused)


def _leave_out(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    return project, Outcome(unused=dict.fromkeys(batch.names(role), LEFT_OUT))


@contextmanager
def _only_file(batch: Batch, role: Role, what: str) -> Iterator[Path]:
    if len(names := batch.names(role)) > 1:
        raise InputError(f"{name_some(names)}: a study has one {what}. Leave the others out.")
    with batch.files(role).main_files() as paths:
        yield paths[0]


# In this order: rules about sensor types need the catalogue, and speeds join the readings.
_READERS: dict[Role, Callable[[Project, Batch, Role], tuple[Project, Outcome]]] = {
    Role.COUNTS: add_counts,
    Role.FORECAST: _add_forecast,
    **dict.fromkeys((Role.READINGS, Role.HISTORY, Role.SPEEDS), add_readings),
    Role.CATALOGUE: _add_catalogue,
    Role.TYPE_RULES: _add_type_rules,
    **dict.fromkeys((Role.EXISTING, Role.EXCLUDED, Role.PLAN), _add_cell_lists),
    **dict.fromkeys((Role.FORBIDDEN, Role.ALLOWED), _add_areas),
    Role.WEIGHTS: _add_weights,
    Role.UNUSED: _leave_out,
}
