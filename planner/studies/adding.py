"""Put sorted files into a study: the roads first, and then whatever stands on them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from placement import read_catalogue, read_type_rules
from planner.studies import edits
from planner.studies.forecast import Forecast
from planner.studies.opening import open_study
from planner.studies.project import Area, NamedPlan, Project
from planner.studies.recordings import Recording, Source
from planner.studies.sorting import Role, Sorted
from planner.studies.starting import following
from planner.studies.study import Study
from planner.studies.uploads import FOLDER, Upload
from roadnet import InputError, read_counts, read_forecast
from roadnet.counts import combined, own_counts
from roadnet.errors import counted, name_some
from roadnet.formats.cell_lists import read_cell_list, read_importance
from roadnet.formats.counts import CountMapping
from roadnet.formats.files.kinds import Kind, files_in, kind_of
from roadnet.formats.layers.areas import read_areas
from roadnet.formats.pems import CONTOUR_COLUMNS, is_contour
from roadnet.formats.tables import peek

Choice = tuple[Sorted, Role]


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the files may leave unsaid.

    `name` is a new study's, and `roads` holds the options of `read_network`.
    `columns` says which column of the counts is which.
    `crs` is the coordinate system of counts and areas. `drives_on_left` puts a sensor's point on its side.
    """

    name: str = ""
    roads: Mapping[str, Any] = field(default_factory=dict)
    columns: CountMapping | None = None
    day_first: bool | None = None
    time_zone: str | None = None
    crs: str | None = None
    layer: str | None = None
    drives_on_left: bool = False


@dataclass(frozen=True)
class Added:
    """The `study` with the files in it, a `receipt` line for each purpose, and the readers' `notes`."""

    study: Study
    receipt: tuple[str, ...]
    notes: tuple[str, ...]


def add_files(study: Study, choices: Sequence[Choice], hints: Hints | None = None) -> Added:
    """Read the files into the study, as one step to undo. Roads or a saved study start a new one.

    Parameters
    ----------
    study
        The one that is open.
    choices
        Each file, and what it is for.
    hints
        What the planner has said of them.
    """
    reading = _Reading(choices, hints or Hints())
    study, receipt = reading.opened(study)
    project, names = study.project, []
    for role, read in _READERS.items():
        if files := reading.files(role):
            project, what = read(reading, project, files)
            names += reading.names(role)
            receipt.append(f"{name_some(reading.names(role), most=3)}: {what}")
    if unused := reading.names(Role.UNUSED):
        receipt.append(f"{name_some(unused, most=3)}: left out")
    study = study.changed(project, f"Added {name_some(names, most=3)}")
    return Added(study, tuple(receipt), tuple(reading.notes))


def files_for(choices: Sequence[Choice], *roles: Role) -> Upload:
    """The files among the `choices` that have one of these `roles`."""
    return Upload(tuple(part for file, role in choices if role in roles for part in file.files.files))


class _Reading:
    """One call's files. Each reader returns the next project, and what it found in words."""

    def __init__(self, choices: Sequence[Choice], hints: Hints) -> None:
        self.choices, self.hints = choices, hints
        self.notes: list[str] = []

    def files(self, *roles: Role) -> Upload:
        return files_for(self.choices, *roles)

    def names(self, *roles: Role) -> list[str]:
        return [file.name for file, role in self.choices if role in roles]

    def opened(self, study: Study) -> tuple[Study, list[str]]:
        saved, roads = self.files(Role.STUDY), self.files(Role.ROADS, Role.STATIONS)
        names = self.names(Role.STUDY, Role.ROADS, Role.STATIONS)
        if saved and len(names) > 1:
            raise InputError(f"{name_some(names)} each start a study. Keep one, and leave the others out.")
        if not (source := saved or roads or self._own_corridor(study.project)):
            return study, []
        with source.laid_out() as path:
            new = open_study(path, **self.hints.roads)
        listed = name_some(names or self.names(Role.READINGS), most=3)
        if saved:
            return new, [f"{listed}: a saved study"]
        network = new.project.network
        # Files such as link.csv go by the name of their folder, which a browser does not tell.
        if name := self.hints.name or "My roads" * (network.name == FOLDER):
            network = replace(network, name=name)
        own = len(own_counts(network))
        what = f"{counted(len(network), 'cell')} of road" + f" with {counted(own, 'count')}" * bool(own)
        return Study(following(study.project, Project(network))), [f"{listed}: {what}, as a new study"]

    def _own_corridor(self, project: Project) -> Upload:
        """A PeMS contour report lists its own stations, unless the study has them already."""
        for path in _each(readings := self.files(Role.READINGS)):
            if (head := peek(path, CONTOUR_COLUMNS)) is not None and is_contour(head):
                return Upload() if head.text("vds").isin(project.network.cells).any() else readings
        return Upload()

    def counts(self, project: Project, files: Upload) -> tuple[Project, str]:
        hints = self.hints
        with files.laid_out() as place:
            records = read_counts(
                _main_files(place),
                mapping=hints.columns,
                day_first=hints.day_first,
                time_zone=hints.time_zone,
                crs=hints.crs,
                layer=hints.layer,
            )
        for note in records.notes:
            if "count_crs" in getattr(note, "settings", ()) and (records.sites["cell"] == "").any():
                raise InputError(note)
        if not len(records):
            raise InputError(f"{name_some(self.names(Role.COUNTS))}: {' '.join(records.notes[:3])}")
        before = project.counts
        counts = combined([before, records]) if before else records
        if known := len(records) + len(before or ()) - len(counts):
            self.notes.append(
                f"{counted(known, 'site was', 'sites were')} in the study already, and the earlier counts "
                "are kept too. To replace a count, remove it on the Volumes page first."
            )
        return replace(project, counts=counts), f"counts at {counted(len(records), 'site')}"

    def forecast(self, project: Project, files: Upload) -> tuple[Project, str]:
        with _only(files, "travel model").laid_out() as path:
            aadt = read_forecast(path, project.network)
        forecast = Forecast.of(project.network, aadt, str(files))
        cells = counted(int(np.isfinite(aadt).sum()), "cell")
        return replace(project, forecast=forecast), f"a travel model's volumes on {cells}"

    def readings(self, project: Project, files: Upload) -> tuple[Project, str]:
        # SUMO's loops are defined in a file that the network needs too.
        roads = self.files(Role.ROADS)
        loops = {it.name: it.read_bytes() for it in _each(roads) if kind_of(it) is Kind.SUMO_ADDITIONAL}
        kept = self._recording(project, project.readings)
        detectors = _joined(kept.detectors, Upload.of(dict(files.files) | loops))
        return replace(project, readings=replace(kept, detectors=detectors)), "detector readings to replay"

    def speeds(self, project: Project, files: Upload) -> tuple[Project, str]:
        name = "history" if self.files(Role.HISTORY) and not self.files(Role.READINGS) else "readings"
        kept = self._recording(project, getattr(project, name))
        changed: dict[str, Any] = {name: replace(kept, speeds=_joined(kept.speeds, files))}
        return replace(project, **changed), "probe speeds"

    def history(self, project: Project, files: Upload) -> tuple[Project, str]:
        history = replace(self._recording(project, None), detectors=Source(files))
        slots = len(history.as_history(project.network).readings.times)
        return replace(project, history=history), f"{counted(slots, 'time slot')} of past readings"

    def _recording(self, project: Project, kept: Recording | None) -> Recording:
        if kept is None:
            kept = Recording(Source(Upload()), vehicle_length_m=project.settings.replay.vehicle_length_m)
        day_first = kept.day_first if self.hints.day_first is None else self.hints.day_first
        return replace(kept, day_first=day_first, time_zone=self.hints.time_zone or kept.time_zone)

    def cell_lists(self, project: Project, files: Upload, *, role: Role) -> tuple[Project, str]:
        cells: set[str] = set()
        with files.laid_out() as place:
            for path in _main_files(place):
                listed = read_cell_list(path, project.network, drives_on_left=self.hints.drives_on_left)
                self.notes += listed.notes
                cells.update(listed.cells)
                if role is Role.EXISTING:
                    typed = [pair for pair in listed.sensors if pair[1]]
                    project = edits.with_sensors(project, listed.cells).with_existing((), typed)
                elif role is Role.EXCLUDED:
                    project = edits.without_site(project, listed.cells, ())
                else:
                    name = project.unused_name(path.stem)
                    project = project.with_plan(NamedPlan(name, listed.cells, f"From {path.name}"))
        what = {Role.EXISTING: "existing sensors", Role.EXCLUDED: "no sensor allowed", Role.PLAN: "a plan"}
        return project, f"{what[role]} on {counted(len(cells), 'cell')}"

    def areas(
        self, project: Project, files: Upload, *, kind: Literal["forbidden", "allowed"]
    ) -> tuple[Project, str]:
        if not (project.network.geographic and project.network.has_geometry):
            raise InputError(
                f"{files}: {project.network.name} has no place on the map. Draw the areas on it."
            )
        with files.laid_out() as place:
            read = partial(read_areas, crs=self.hints.crs, layer=self.hints.layer)
            areas = tuple(Area(kind, polygon) for path in _main_files(place) for polygon in read(path))
        project = replace(project, areas=project.areas + areas)
        ruled_out = counted(len(project.off_limits), "cell")
        return project, f"{counted(len(areas), f'{kind} area')}; areas now rule out {ruled_out}"

    def catalogue(self, project: Project, files: Upload) -> tuple[Project, str]:
        with _only(files, "list of sensor types").laid_out() as path:
            catalogue = read_catalogue(path)
        return edits.with_catalogue(project, catalogue), counted(len(catalogue.types), "sensor type")

    def type_rules(self, project: Project, files: Upload) -> tuple[Project, str]:
        with files.laid_out() as place:
            rules = [rule for path in _main_files(place) for rule in read_type_rules(path)]
        return edits.with_type_rules(project, rules), f"{counted(len(rules), 'rule')} for sensor types"

    def weights(self, project: Project, files: Upload) -> tuple[Project, str]:
        with _only(files, "table of weights").laid_out() as path:
            weights = read_importance(path, project.network)
        return edits.with_weights(project, weights), f"weights for {counted(len(weights), 'cell')}"


_READERS: dict[Role, Callable[[_Reading, Project, Upload], tuple[Project, str]]] = {
    Role.COUNTS: _Reading.counts,
    Role.FORECAST: _Reading.forecast,
    Role.READINGS: _Reading.readings,
    Role.HISTORY: _Reading.history,
    Role.SPEEDS: _Reading.speeds,
    Role.CATALOGUE: _Reading.catalogue,
    Role.TYPE_RULES: _Reading.type_rules,
    **{role: partial(_Reading.cell_lists, role=role) for role in (Role.EXISTING, Role.EXCLUDED, Role.PLAN)},
    Role.FORBIDDEN: partial(_Reading.areas, kind="forbidden"),
    Role.ALLOWED: partial(_Reading.areas, kind="allowed"),
    Role.WEIGHTS: _Reading.weights,
}


def _main_files(place: Path) -> list[Path]:
    files = files_in(place) if place.is_dir() else [place]
    return [file for file in files if kind_of(file) is not Kind.SHAPEFILE_PART] or files


def _each(files: Upload) -> Iterator[Path]:
    if files:
        with files.laid_out() as place:
            yield from _main_files(place)


def _only(files: Upload, what: str) -> Upload:
    if len(files.files) > 1:
        raise InputError(f"{name_some(dict(files.files))}: a study has one {what}. Leave the others out.")
    return files


def _joined(kept: Source | None, files: Upload) -> Source:
    before = kept.files if kept and isinstance(kept.files, Upload) else Upload()
    return Source(Upload.of(dict(before.files) | dict(files.files)))
