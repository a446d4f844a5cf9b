"""Add readings or probe speeds to a study's own, by their cells and times and never by a file's name."""

from dataclasses import replace
from typing import Any

import numpy as np

from planner.studies.intake.batch import NOTHING_NEW, Batch, Outcome, Overlap, unused_files, uploaded_name
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from roadnet import Network, ProbeSpeeds, Readings
from roadnet.errors import by_weight, counted, name_some
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.support.arrays import Floats

_SUMMARIES = {
    Role.READINGS: "detector readings to replay",
    Role.HISTORY: "past readings to learn from",
    Role.SPEEDS: "probe speeds",
}


def add_readings(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    """The `project` with a `batch`'s files of this `role`. Speeds join the readings that they came with."""
    only_history = batch.names(Role.HISTORY) and not batch.names(Role.READINGS)
    field = "history" if role is Role.HISTORY or only_history else "readings"
    hints, network, files = batch.hints, project.network, batch.files(role)
    if role is Role.READINGS:
        files = Upload.of(dict(files.files) | _sumo_loops(batch))
    if (recording := getattr(project, field)) is None:
        recording = Recording(Source(Upload()), vehicle_length_m=project.settings.replay.vehicle_length_m)
    day_first = recording.day_first if hints.day_first is None else hints.day_first
    recording = replace(recording, day_first=day_first, time_zone=hints.time_zone or recording.time_zone)
    new = Source.of(files, hints.reading_columns)
    joined, outcome = batch.cache.result(
        role,
        (recording, new, network.fingerprint, hints.overlap),
        lambda: _joined(recording, new, network, hints.overlap, role),
    )
    if outcome.unused.keys() >= set(batch.names(role)):
        return project, outcome
    changed: dict[str, Any] = {field: joined}
    return replace(project, **changed), outcome


def _sumo_loops(batch: Batch) -> dict[str, bytes]:
    """They are defined in a file that the network needs too."""
    with batch.files(Role.ROADS).main_files() as paths:
        return {path.name: path.read_bytes() for path in paths if kind_of(path) is Kind.SUMO_ADDITIONAL}


def _joined(
    recording: Recording, new: Source, network: Network, overlap: Overlap, role: Role
) -> tuple[Recording, Outcome]:
    """The new files are read together with the recording's own, so that a bad one is refused now.

    Each file keeps its own mapping. One whose name is taken gets a number.
    """
    speeds = role is Role.SPEEDS

    def holding(source: Source) -> Recording:
        return replace(recording, speeds=source) if speeds else replace(recording, detectors=source)

    def read(source: Source) -> Readings | ProbeSpeeds | None:
        if not source.files:
            return None
        return holding(source).read_speeds(network) if speeds else holding(source).read_detectors(network)

    earlier = (recording.speeds if speeds else recording.detectors) or Source(Upload())
    dropped = earlier.uploads.names if overlap is Overlap.REPLACE_ALL else []
    earlier = earlier.without(dropped)
    known = {(content, earlier.by_file[name]) for name, content in earlier.uploads.files}
    again = {
        name: NOTHING_NEW for name, content in new.uploads.files if (content, new.by_file[name]) in known
    }
    if not (new := new.without(again)).files:
        return recording, Outcome(unused=again)
    files = new.uploads.beside(earlier.uploads.names)
    given_names = dict(zip(files.names, new.uploads.names, strict=True))
    new = Source.of(files, {name: new.by_file[given] for name, given in given_names.items()})
    source = new.followed_by(earlier) if overlap is Overlap.KEEP else earlier.followed_by(new)
    after, before = read(source), read(earlier)
    assert after is not None
    unused = unused_files(source.uploads.names, after.receipt)
    rows = tuple(file for file in after.receipt if uploaded_name(file) in given_names)
    summary = _SUMMARIES[role]
    still_used = sum(file.used for file in after.receipt if file not in rows)
    if before and (replaced := sum(file.used for file in before.receipt) - still_used) > 0:
        summary += f"; {counted(replaced, 'row')} of earlier files replaced"
    if dropped := dropped + [name for name in unused if name not in given_names]:
        summary += f"; {name_some(dropped, most=3)} removed"
    return holding(source.without(unused)), Outcome(
        summary=summary,
        notes=[note for note in by_weight(after.notes)[0] if not before or note not in before.notes],
        unused=again | {given: unused[name] for name, given in given_names.items() if name in unused},
        rows=rows,
        day=_new_day(after, before) if isinstance(after, Readings) else None,
    )


def _new_day(after: Readings, before: Readings | ProbeSpeeds | None) -> Floats:
    is_new = ~np.isin(after.times, before.times) if before else np.zeros(0, dtype=bool)
    return (after.at(is_new) if is_new.any() else after).day_profile()
