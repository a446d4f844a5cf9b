"""Put sorted files into a study: the roads first, and then whatever stands on them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np

from placement import read_catalogue, read_type_rules
from planner.studies import edits
from planner.studies.intake.examples import following
from planner.studies.intake.file_roles import Role, Sorted
from planner.studies.intake.memory import Memory
from planner.studies.intake.new_project import open_study
from planner.studies.intake.overlaps import (
    NOTHING_NEW,
    Overlap,
    holds_the_same,
    idle_files,
    joined_counts,
    joined_readings,
)
from planner.studies.project import Area, Forecast, NamedPlan, Project
from planner.studies.recordings import Recording, Source
from planner.studies.study import Study
from planner.studies.uploads import FOLDER, Upload
from roadnet import InputError, Network, read_counts, read_forecast
from roadnet.counts import CountRecords, own_counts
from roadnet.errors import by_weight, counted, name_some
from roadnet.examples import EXAMPLES, PAPER_EXAMPLES
from roadnet.formats.cell_lists import read_cell_list, read_importance
from roadnet.formats.counts import CountMapping
from roadnet.formats.files.kinds import Kind, files_in, kind_of
from roadnet.formats.layers.areas import read_areas
from roadnet.formats.pems import CONTOUR_COLUMNS, is_contour
from roadnet.formats.readings import ColumnMapping
from roadnet.formats.tables import peek
from roadnet.matching.plausibility import why_by_chance, why_elsewhere
from roadnet.receipt import Receipt
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent

Choice = tuple[Sorted, Role]


@dataclass(frozen=True, kw_only=True)
class Hints:
    """What the files may leave unsaid.

    Attributes
    ----------
    name, roads
        A new study's name, and the options of `read_network`.
    columns, reading_columns
        By file name, which column of counts, or of readings or speeds, is which.
    overlap
        What becomes of the counts or readings that the study has.
    crs
        The coordinate system of counts and areas.
    drives_on_left
        Puts a sensor's point on its side of the road.
    ids_are_right
        Use counts whose cell ids seem to match only by chance.
    """

    name: str = ""
    roads: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, CountMapping] = field(default_factory=dict)
    reading_columns: Mapping[str, ColumnMapping] = field(default_factory=dict)
    overlap: Overlap = Overlap.REPLACE
    day_first: bool | None = None
    time_zone: str | None = None
    crs: str | None = None
    layer: str | None = None
    drives_on_left: bool = False
    ids_are_right: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    """What was made of the files of one `role`: their `rows`, and the mean veh/h in each hour of the `day`.

    `aadt` holds the published averages among them.
    """

    role: Role
    rows: Receipt
    day: Floats | None = None
    aadt: Floats | None = None


@dataclass(frozen=True)
class Added:
    """The `study` with the files in it.

    Attributes
    ----------
    receipt, unused
        A line for each purpose that was served, and one for files that added nothing.
    misfit
        Why the counts are not for these roads, and so are kept waiting for their own.
    may_be_right
        Their cell ids seem to match only by chance, which the planner can overrule.
    """

    study: Study
    receipt: tuple[str, ...]
    notes: tuple[str, ...]
    unused: tuple[str, ...] = ()
    samples: tuple[Sample, ...] = ()
    misfit: str = ""
    may_be_right: bool = False

    @property
    def rows(self) -> Receipt:
        return tuple(file for sample in self.samples for file in sample.rows)


def add_files(
    study: Study,
    choices: Sequence[Choice],
    hints: Hints | None = None,
    *,
    memory: Memory | None = None,
    progress: Progress = silent,
) -> Added:
    """Read the files into the study, as one step to undo. Roads or a saved study start a new one.

    Parameters
    ----------
    study
        The one that is open. It is not changed, so a page can show the result before it goes on with it.
    choices
        Each file, and what it is for.
    hints
        What the planner has said of them.
    memory
        That of earlier tries with these files.
    progress
        Is told how far the counts are read.
    """
    reading = _Reading(choices, hints or Hints(), memory or Memory(), progress)
    study, receipt = reading.opened(study)
    project, names = study.project, []
    for role, read in _READERS.items():
        if files := reading.files(role):
            project, what = read(reading, project, files)
            if used := [name for name in reading.names(role) if name not in reading.idle]:
                names += used
                receipt.append(f"{name_some(used, most=3)}: {what}")
    reading.idle |= dict.fromkeys(reading.names(Role.UNUSED), "left out")
    unused = tuple(
        f"{name_some([name for name, why in reading.idle.items() if why == reason], most=3)}: {reason}"
        for reason in dict.fromkeys(reading.idle.values())
    )
    label = f"Added {name_some(names, most=3)}" if names else "Kept counts for their roads"
    study = study.changed(project, label)
    notes, samples = tuple(reading.notes), tuple(reading.samples)
    return Added(study, tuple(receipt), notes, unused, samples, reading.misfit, reading.may_be_right)


def roads_after(study: Study, choices: Sequence[Choice], hints: Hints, memory: Memory) -> Network:
    """The network that the other files would stand on. The parameters are those of `add_files`."""
    return _Reading(choices, hints, memory, silent).opened(study)[0].project.network


def started_after(previous: Project, network: Network) -> tuple[Project, list[str]]:
    """A project on a new `network`, with the counts that came to the `previous` one before their roads.

    Also returns a line for the receipt, if there are such counts.
    """
    project, early = following(previous, Project(network)), previous.waiting_counts
    if previous.counts and previous.network.name in (EXAMPLES[name] for name in PAPER_EXAMPLES):
        # These examples have no counts of their own.
        early = joined_counts(early, previous.counts, Overlap.REPLACE)[0]
    if not early:
        return project, []
    if why_elsewhere(early.sites, network) or _why_by_chance(early, network):
        return replace(project, waiting_counts=early), []
    return replace(project, counts=early), [f"The counts at {counted(len(early), 'site')} that came first"]


def files_for(choices: Sequence[Choice], *roles: Role) -> Upload:
    """The files among the `choices` that have one of these `roles`."""
    return Upload(tuple(part for file, role in choices if role in roles for part in file.files.files))


class _Reading:
    """One call's files. Each reader returns the next project, and what it found in words.

    `idle` says of each file that adds nothing why not.
    """

    def __init__(self, choices: Sequence[Choice], hints: Hints, memory: Memory, progress: Progress) -> None:
        self.choices, self.hints, self.memory, self.progress = choices, hints, memory, progress
        self.notes: list[str] = []
        self.samples: list[Sample] = []
        self.idle: dict[str, str] = {}
        self.misfit, self.may_be_right = "", False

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

        def read() -> Study:
            with source.laid_out() as path:
                return open_study(path, **self.hints.roads)

        new = self.memory.recalled("roads", (source, dict(self.hints.roads)), read)
        listed = name_some(names or self.names(Role.READINGS), most=3)
        if saved:
            return new, [f"{listed}: a saved study"]
        network = new.project.network
        # Files such as link.csv go by the name of their folder, which a browser does not tell.
        if name := self.hints.name or "My roads" * (network.name == FOLDER):
            network = replace(network, name=name)
        own = len(own_counts(network))
        what = f"{counted(len(network), 'cell')} of road" + f" with {counted(own, 'count')}" * bool(own)
        project, lines = started_after(study.project, network)
        return Study(project), [f"{listed}: {what}, as a new study", *lines]

    def _own_corridor(self, project: Project) -> Upload:
        """A PeMS contour report lists its own stations, unless the study has them already."""
        for path in _each(readings := self.files(Role.READINGS)):
            if (head := peek(path, CONTOUR_COLUMNS)) is not None and is_contour(head):
                return Upload() if head.text("vds").isin(project.network.cells).any() else readings
        return Upload()

    def counts(self, project: Project, files: Upload) -> tuple[Project, str]:
        hints, network, names = self.hints, project.network, self.names(Role.COUNTS)
        records = self._count_records(files)
        self.samples.append(
            Sample(Role.COUNTS, records.receipt, records.day_profile(), records.averages["aadt"].to_numpy())
        )
        self.idle |= idle_files(names, records.receipt)
        self.misfit = why_elsewhere(records.sites, network)
        if not self.misfit and (chance := _why_by_chance(records, network)):
            self.misfit, self.may_be_right = "" if hints.ids_are_right else chance, True
        if self.misfit:
            self.idle |= dict.fromkeys(names, "not used on these roads, but kept until you add their own")
            waiting = joined_counts(project.waiting_counts, records, Overlap.REPLACE)[0]
            return replace(project, waiting_counts=waiting), ""
        counts, shared = joined_counts(project.counts, records, hints.overlap)
        if project.counts and holds_the_same(counts, project.counts):
            self.idle |= dict.fromkeys(names, NOTHING_NEW)
            return project, ""
        self.notes += by_weight(records.notes)[0]
        what = f"counts at {counted(len(records), 'site')}"
        if shared:
            fate = (
                "replace the earlier ones" if hints.overlap is Overlap.REPLACE else "give way to earlier ones"
            )
            what += f"; at {shared:,} they {fate} of the same dates"
        replaces_all = bool(project.counts) and hints.overlap is Overlap.REPLACE_ALL
        return replace(project, counts=counts), what + ", in place of all earlier counts" * replaces_all

    def _count_records(self, files: Upload) -> CountRecords:
        hints = self.hints
        options: dict[str, Any] = {
            "mappings": dict(hints.columns),
            "day_first": hints.day_first,
            "time_zone": hints.time_zone,
            "crs": hints.crs,
            "layer": hints.layer,
        }

        def read() -> CountRecords:
            with files.laid_out() as place:
                return read_counts(_main_files(place), progress=self.progress, **options)

        records = self.memory.recalled("counts", (files, options), read)
        for note in records.notes:
            if "count_crs" in getattr(note, "settings", ()) and (records.sites["cell"] == "").any():
                raise InputError(note)
        if not len(records):
            raise InputError(f"{name_some(self.names(Role.COUNTS))}: {' '.join(records.notes[:3])}")
        return records

    def forecast(self, project: Project, files: Upload) -> tuple[Project, str]:
        with _only(files, "travel model").laid_out() as path:
            aadt = read_forecast(path, project.network)
        if np.isnan(aadt).all():
            self.idle[str(files)] = "adds nothing, as it has no volumes"
            return project, ""
        forecast = Forecast.of(project.network, aadt, str(files))
        cells = counted(int(np.isfinite(aadt).sum()), "cell")
        return replace(project, forecast=forecast), f"a travel model's volumes on {cells}"

    def readings(self, project: Project, files: Upload) -> tuple[Project, str]:
        # SUMO's loops are defined in a file that the network needs too.
        roads = self.files(Role.ROADS)
        loops = {it.name: it.read_bytes() for it in _each(roads) if kind_of(it) is Kind.SUMO_ADDITIONAL}
        files = Upload.of(dict(files.files) | loops)
        recording, what = self._recorded(project, project.readings, files, Role.READINGS)
        return replace(project, readings=recording), f"detector readings to replay{what}"

    def speeds(self, project: Project, files: Upload) -> tuple[Project, str]:
        name = "history" if self.files(Role.HISTORY) and not self.files(Role.READINGS) else "readings"
        recording, what = self._recorded(project, getattr(project, name), files, Role.SPEEDS)
        changed: dict[str, Any] = {name: recording}
        return replace(project, **changed), f"probe speeds{what}"

    def history(self, project: Project, files: Upload) -> tuple[Project, str]:
        history, what = self._recorded(project, project.history, files, Role.HISTORY)
        return replace(project, history=history), f"past readings to learn from{what}"

    def _recorded(
        self, project: Project, kept: Recording | None, files: Upload, role: Role
    ) -> tuple[Recording | None, str]:
        """The recording with these files in it, and what became of its earlier ones, in words."""
        hints, speeds, recording = self.hints, role is Role.SPEEDS, self._recording(project, kept)
        new = Source.of(files, hints.reading_columns)
        joined = self.memory.recalled(
            role.name,
            (recording, new, project.network.fingerprint, hints.overlap),
            lambda: joined_readings(recording, new, project.network, hints.overlap, speeds=speeds),
        )
        self.samples.append(Sample(role, joined.rows, joined.day))
        self.idle |= joined.idle
        self.notes += joined.cautions
        if set(joined.idle) >= set(self.names(role)):
            return kept, ""
        what = f"; {counted(joined.replaced_rows, 'row')} of earlier files replaced" * bool(
            joined.replaced_rows
        )
        return joined.recording, what + f"; {name_some(joined.dropped, most=3)} removed" * bool(
            joined.dropped
        )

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
                if not listed.cells:
                    self.idle[path.name] = "adds nothing, as it lists no cell"
                elif role is Role.EXISTING:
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
        if not weights:
            self.idle[str(files)] = "adds nothing, as it lists no cell"
            return project, ""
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
    main = (file for file in files if not file.name.lower().endswith(".gpkg-wal"))
    return [file for file in main if kind_of(file) is not Kind.SHAPEFILE_PART] or files


def _each(files: Upload) -> Iterator[Path]:
    if files:
        with files.laid_out() as place:
            yield from _main_files(place)


def _only(files: Upload, what: str) -> Upload:
    if len(files.files) > 1:
        raise InputError(f"{name_some(dict(files.files))}: a study has one {what}. Leave the others out.")
    return files


def _why_by_chance(records: CountRecords, network: Network) -> str:
    if (records.sites["cell"] == "").all():
        return ""
    sums = records.slots.groupby("site")[["count", "minutes"]].sum()
    daily = (
        records.averages.groupby("site")["aadt"].mean().combine_first(1440 * sums["count"] / sums["minutes"])
    )
    return why_by_chance(records.sites, dict(zip(daily.index, daily, strict=True)), network)
