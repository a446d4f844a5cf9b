"""Tell what each of a planner's files is for. Zips are looked into, and side files stay with their own."""

import re
from collections.abc import Collection
from pathlib import Path

from planner.studies.intake.file_roles import IncomingFile, Role, Roles
from planner.studies.intake.role_rules import UNKNOWN_TABLE, ExaminedFile, ExaminedFolder, possible_roles
from planner.studies.uploads import Upload
from roadnet import Network
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.kinds import Kind, kind_of

# A name only orders the guesses that the content leaves open.
_NAMED = {
    Role.FORECAST: "model|forecast|assign",
    Role.COUNTS: "count|aadt|dtv|tmja",
    Role.SPEEDS: "speed|probe",
    Role.READINGS: "detector|reading|flow|densit|occupanc",
    Role.EXISTING: "existing|installed",
    Role.PLAN: "plan|propos",
    Role.EXCLUDED: "exclu|forbid",
    Role.FORBIDDEN: "exclu|forbid",
}
_READ_FROM_A_ZIP = {(role,) for role in (Role.ROADS, Role.COUNTS, Role.READINGS, Role.SPEEDS)}


def recognise_files(
    given: Upload, network: Network, *, expected: Collection[Role] = ()
) -> list[IncomingFile]:
    """Say what each file is for. A zip stays whole, unless it holds files for several purposes.

    Parameters
    ----------
    given
        Any mix of files.
    network
        That of the open study.
    expected
        What the planner was asked for, which settles a doubt.
    """
    found: list[IncomingFile] = []
    # Thousands of files from one counter are alike, and are judged once.
    by_layout: dict[object, Roles] = {}
    with given.laid_out() as place:
        folder = ExaminedFolder(place if place.is_dir() else place.parent, network)
        for file, side_files in _with_side_files(folder.files).items():
            if file.kind is Kind.ZIP:
                found += _recognise_zip(file.path, network, expected)
                continue
            headings = () if file.head is None else file.head.headings
            if (layout := headings or file.path) not in by_layout:
                by_layout[layout] = possible_roles(file, folder)
            roles = _likeliest_first(by_layout[layout], file.path.name, expected)
            found.append(IncomingFile(file.path.name, _upload([file.path, *side_files]), roles, headings))
    return sorted(found, key=lambda file: list(Role).index(file.role))


def _likeliest_first(roles: Roles, name: str, expected: Collection[Role]) -> Roles:
    if Role.EXISTING in expected and roles[0] in (Role.STATIONS, Role.COUNTS, Role.PLAN):
        # Whatever says where traffic is counted also serves as a list of sensors.
        return (Role.EXISTING, *roles)
    roles = tuple(role for role in roles if role in expected) or roles
    named = tuple(role for role in roles if role in _NAMED and re.search(_NAMED[role], name, re.IGNORECASE))
    return tuple(dict.fromkeys(named + roles))


def _recognise_zip(path: Path, network: Network, expected: Collection[Role]) -> list[IncomingFile]:
    with unzipped(path) as folder:
        members = [it for it in folder.rglob("*") if it.is_file() and not it.name.startswith((".", "~"))]
        # Several members of one name cannot be laid side by side, so the first stands for them all.
        distinct = list({it.name: it for it in reversed(members) if kind_of(it) is not Kind.ZIP}.values())
        inside = recognise_files(_upload(distinct), network, expected=expected)
    purposes = {file.roles for file in inside} - {(Role.UNUSED,)}
    is_read_whole = len(purposes) == 1 and purposes <= _READ_FROM_A_ZIP
    if inside and len(distinct) == len(members) and not is_read_whole:
        return inside
    return [IncomingFile(path.name, _upload([path]), purposes.pop() if len(purposes) == 1 else UNKNOWN_TABLE)]


def _with_side_files(files: list[ExaminedFile]) -> dict[ExaminedFile, list[Path]]:
    """Each file with those that go along with it: a Shapefile's parts, or an open GeoPackage's journal."""
    parts = [file.path for file in files if file.kind is Kind.SHAPEFILE_PART]
    sides: dict[ExaminedFile, list[Path]] = {}
    for file in files:
        if file.kind is Kind.SHAPEFILE:
            sides[file] = [part for part in parts if part.stem.lower() == file.path.stem.lower()]
        elif file.kind is Kind.GEOPACKAGE:
            sides[file] = list(filter(Path.exists, [Path(f"{file.path}-wal")]))
        elif not file.path.name.lower().endswith((".gpkg-wal", ".gpkg-shm")):
            sides[file] = []
    taken = {path for paths in sides.values() for path in paths}
    return {file: paths for file, paths in sides.items() if file.path not in taken}


def _upload(paths: list[Path]) -> Upload:
    return Upload.of({path.name: path.read_bytes() for path in sorted(paths)})
