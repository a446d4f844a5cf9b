"""Open whatever a planner names or uploads as a project."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import roadnet
from planner.studies.project import Project
from planner.studies.project_file import is_project_file, read_project
from roadnet import InputError, LoopwiseError
from roadnet.editing.clipping import clip
from roadnet.errors import name_some
from roadnet.examples import EXAMPLES, load_example
from roadnet.formats.networks.reading import read_network
from roadnet.support.limits import check_file_size


def open_project(source: Path | str, *, repair: bool = False, **reading: Any) -> Project:
    """Open an example by name, a project file, or a network in any format.

    Parameters
    ----------
    repair
        Mend the network's faults; its notes then say what changed. Otherwise they are left for the caller.
    **reading
        Passed to `roadnet.read_network`.
    """
    path = Path(source)
    if isinstance(source, str) and source in EXAMPLES:
        project = _clipped(Project(load_example(source)), reading)
    elif not path.exists():
        raise InputError(f"{source}: no such file or folder. Check the name, or use {name_some(EXAMPLES)}.")
    elif saved := _project_file_in(path):
        project = _clipped(read_project(saved), reading)
    else:
        project = Project(read_network(path, **reading))
    return replace(project, network=roadnet.repair(project.network)[0]) if repair else project


@contextmanager
def uploaded(files: Iterable[tuple[str, bytes]]) -> Iterator[Path]:
    """Lay uploads, given as (name, content), in a scratch folder for a reader.

    Yields the file if there is one, else the folder. Errors come out without the scratch path.
    """
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) / "upload"
        folder.mkdir()
        paths = [_lay(folder, name, content) for name, content in files]
        try:
            yield paths[0] if len(paths) == 1 else folder
        except LoopwiseError as error:
            error.reword(re.sub(re.escape(scratch) + r"[/\\](upload[/\\])?", "", str(error)))
            raise


def _clipped(project: Project, reading: dict[str, Any]) -> Project:
    area, road_classes = reading.get("area"), reading.get("road_classes")
    if area is None and road_classes is None:
        return project
    return replace(project, network=clip(project.network, area=area, road_classes=road_classes))


def _lay(folder: Path, name: str, content: bytes) -> Path:
    check_file_size(len(content), name)
    # The browser supplies the name, so only its last part is trusted.
    plain = re.sub(r'[\0-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ")[-100:]
    path = folder / (plain or "file")
    if path.exists():
        raise InputError(f"{name}: two uploaded files have this name. Remove one.")
    path.write_bytes(content)
    return path


def _project_file_in(path: Path) -> Path | None:
    files = list(path.iterdir()) if path.is_dir() else [path]
    return files[0] if len(files) == 1 and is_project_file(files[0]) else None
