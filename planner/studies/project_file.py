"""The `.loopwise.json` file: a whole project, with a format version."""

import json
from pathlib import Path
from typing import Any, Literal

import shapely
from pydantic import BaseModel, ConfigDict, ValidationError, field_serializer
from shapely.geometry import mapping, shape

from placement import Constraints
from planner.studies.project import Area, NamedPlan, Project, Settings
from planner.studies.stored_network import StoredNetwork, store_network
from roadnet import InputError
from roadnet.support.limits import check_file_size
from roadnet.support.saving import write_atomically

SUFFIX = ".loopwise.json"
FORMAT = "loopwise-project"
FORMAT_VERSION = 1


class _StoredArea(BaseModel):
    kind: Literal["forbidden", "allowed"]
    polygon: dict[str, Any]


class _ProjectFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    settings: Settings
    constraints: Constraints
    areas: list[_StoredArea]
    pair_directions: bool
    plans: list[NamedPlan]
    network: StoredNetwork

    @field_serializer("constraints")
    def _sorted_sets(self, constraints: Constraints) -> dict[str, Any]:
        return {
            name: sorted(value) if isinstance(value, frozenset) else value
            for name, value in vars(constraints).items()
        }


def project_json(project: Project) -> str:
    return _ProjectFile(
        settings=project.settings,
        constraints=project.constraints,
        areas=[_StoredArea(kind=area.kind, polygon=mapping(area.polygon)) for area in project.areas],
        pair_directions=project.pair_directions,
        plans=list(project.plans),
        network=store_network(project.network),
    ).model_dump_json()


def write_project(project: Project, path: Path | str) -> None:
    """Save a `project` at `path`, atomically."""
    write_atomically(Path(path), project_json(project))


def read_project(path: Path | str) -> Project:
    """Open a project file of this or any earlier format version."""
    path = Path(path)
    try:
        check_file_size(path.stat().st_size, path.name)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name.") from error
    stored = _validate(_parse(content, path.name), path.name)
    return Project(
        network=stored.network.restore(path.name),
        constraints=stored.constraints,
        areas=tuple(_restore_area(area, path.name) for area in stored.areas),
        pair_directions=stored.pair_directions,
        settings=stored.settings,
        plans=tuple(stored.plans),
    )


def is_project_file(path: Path) -> bool:
    """By its name or, since browsers rename downloads to `x.loopwise (1).json`, by how it starts."""
    if path.name.lower().endswith(SUFFIX):
        return True
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(400).replace(b"\0", b"")


def _parse(content: bytes, source: str) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise _damaged(source, f"line {error.lineno}, column {error.colno}", error.msg) from error
    except (ValueError, RecursionError) as error:
        raise _damaged(source, "its start", "this is not JSON in UTF-8") from error
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{source}: this is not a Loopwise project. Choose a file that Loopwise saved.")
    version = document.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise _damaged(source, "format_version", "it should be a whole number from 1")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source}: saved by a newer Loopwise, in format version {version}; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade Loopwise to open it."
        )
    return document


def _validate(document: dict[str, Any], source: str) -> _ProjectFile:
    try:
        return _ProjectFile.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(source, ".".join(map(str, first["loc"])), first["msg"]) from error
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def _restore_area(stored: _StoredArea, source: str) -> Area:
    try:
        polygon = shape(stored.polygon)
    except (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise _damaged(source, "areas", "an outline cannot be read") from error
    if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon):
        raise _damaged(source, "areas", f"a {polygon.geom_type} is not a polygon")
    return Area(stored.kind, polygon)


def _damaged(source: str, where: str, cause: str) -> InputError:
    return InputError(
        f"{source}: the project is damaged at {where}: {cause}. Mend it, or open an earlier copy."
    )
