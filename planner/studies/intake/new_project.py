"""Start a project: from whatever a planner names or uploads, or on new roads."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import roadnet
from flowmodel.loading.network_file import read_network
from placement import Constraints
from planner.studies.project import Project, Settings
from planner.studies.storage.project_file import is_project_file, read_study
from planner.studies.study import Study
from roadnet import InputError, Network
from roadnet.editing.clipping import clip
from roadnet.errors import Advice, name_some
from roadnet.examples import EXAMPLES, example_count_files, load_example


def open_project(source: Path | str, *, repair: bool = False, **reading: Any) -> Project:
    """Open an example by name, a project file, or a network in any format.

    Parameters
    ----------
    source
        An example's name, or the path of a file, a folder or a zip.
    repair
        Mend the network's faults; its notes then say what changed. Otherwise they are left for the caller.
    **reading
        Passed to `roadnet.read_network`.
    """
    project = open_study(source, **reading).project
    return replace(project, network=roadnet.repair(project.network)[0]) if repair else project


def open_study(source: Path | str, **reading: Any) -> Study:
    """As `open_project` opens `source` with `reading`, but with a project file's name and changes."""
    path = Path(source)
    if isinstance(source, str) and source in EXAMPLES:
        files = example_count_files(source)
        study = Study(Project(load_example(source), counts=roadnet.read_counts(files) if files else None))
    elif not path.exists():
        raise InputError(f"{source}: no such file or folder. Check the name, or use {name_some(EXAMPLES)}.")
    elif saved := _project_file_in(path):
        study = read_study(saved)
    else:
        return Study(Project(read_network(path, **reading)))
    if reading.get("fields"):
        raise InputError(
            Advice(
                f"{source}: its roads are read already, so it has no fields to map. Leave them out.", "fields"
            )
        )
    area, road_classes = reading.get("area"), reading.get("road_classes")
    if area is None and road_classes is None:
        return study
    network = clip(study.project.network, area=area, road_classes=road_classes)
    return study.changed(replace(study.project, network=network), "Clipped the network")


def next_project(previous: Project, network: Network) -> Project:
    """A project on a new `network`, with those of the `previous` one's choices that suit any roads."""
    return Project(
        network,
        Constraints(catalogue=previous.constraints.catalogue, years=previous.constraints.years),
        settings=Settings(method=previous.settings.method),
        suit_method=previous.suit_method,
        miles=previous.miles,
    )


def _project_file_in(path: Path) -> Path | None:
    files = list(path.iterdir()) if path.is_dir() else [path]
    return files[0] if len(files) == 1 and is_project_file(files[0]) else None
