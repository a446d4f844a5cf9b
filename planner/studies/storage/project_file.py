"""The `.loopwise.json` file: a whole study, with a format version."""

import json
from base64 import b64decode, b64encode
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from planner.studies.project import Project
from planner.studies.storage.version_1 import migrated
from planner.studies.stored_form import DamageError, Encoded, part_sizes, unpack
from planner.studies.study import MOST_STUDY_BYTES, Study
from roadnet import InputError, LoopwiseError
from roadnet.support.saving import write_atomically

SUFFIX = ".loopwise.json"
FORMAT = "loopwise-project"
FORMAT_VERSION = 3
# The largest study fits, even if nothing in it can be compressed and base64 adds its third.
MOST_FILE_MB = 1_000


def study_json(study: Study) -> str:
    """The text of a `study`'s file. Its history is left out only if a failing store no longer has it."""
    with suppress(LoopwiseError):
        return _text(study.encoded())
    return _text(study.without_history().encoded())


def project_json(project: Project) -> str:
    """The text of the file of a `project` with no history of changes."""
    return study_json(Study(project))


def write_project(project: Project, path: Path | str) -> None:
    """Save a `project` at `path`, atomically. Its counts and readings go in the file too."""
    write_atomically(Path(path), project_json(project))


def read_project(path: Path | str) -> Project:
    """Open the project in the file at `path`, of this or any earlier format version."""
    return read_study(path).project


def read_study(path: Path | str) -> Study:
    """Open the file at `path` with its name and its history of changes, as a study at a new address."""
    path = Path(path)
    try:
        if (megabytes := path.stat().st_size / 1024**2) > MOST_FILE_MB:
            raise InputError(
                f"{megabytes:,.0f} MB is over the limit of {MOST_FILE_MB:,} MB. Loopwise saves none so large."
            )
        return Study.decoded(_stored(_parse(path.read_bytes())))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the name.") from error
    except DamageError as error:
        raise InputError(f"{path.name}: the project is {error}. Mend it, or open an earlier copy.") from error
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error


def is_project_file(path: Path) -> bool:
    """By the name of `path` or, as browsers rename downloads to `x.loopwise (1).json`, by how it starts."""
    if path.name.lower().endswith(SUFFIX):
        return True
    if path.suffix.lower() != ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        return FORMAT.encode() in file.read(400).replace(b"\0", b"")


def _text(stored: Encoded) -> str:
    parts = {digest: b64encode(stored.parts[digest]()).decode() for digest in sorted(stored.parts)}
    whole = {"format": FORMAT, "format_version": FORMAT_VERSION, **stored.document, "parts": parts}
    return json.dumps(whole, separators=(",", ":"))


def _parse(content: bytes) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise DamageError(f"line {error.lineno}, column {error.colno}", error.msg) from error
    except (ValueError, RecursionError) as error:
        raise DamageError("", "this is not JSON in UTF-8") from error
    if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
        raise InputError("this is not a Loopwise project. Choose a file that Loopwise saved.")
    return document


def _stored(document: dict[str, Any]) -> Encoded:
    version = document.pop("format_version", None)
    if not isinstance(version, int) or version < 1:
        raise DamageError("format_version", "it should be a whole number from 1")
    if version > FORMAT_VERSION:
        raise InputError(
            f"saved by a newer Loopwise, in format version {version}; this one reads up to "
            f"version {FORMAT_VERSION}. Upgrade Loopwise to open it."
        )
    if version == 1:
        return migrated(document)
    try:
        packed = {digest: b64decode(text) for digest, text in document.pop("parts").items()}
        sizes = part_sizes(document)
    except (KeyError, AttributeError, TypeError, ValueError, RecursionError) as error:
        raise DamageError("parts", "they cannot be read") from error
    if sum(sizes.values()) > MOST_STUDY_BYTES:
        raise DamageError("parts", "they would unpack to more than any study holds")
    # The store shares parts by their digests, so even those of earlier states must be what they claim.
    for digest, size in sizes.items():
        unpack(digest, size, packed.get(digest, b""))
    return Encoded(document, {digest: partial(packed.__getitem__, digest) for digest in sizes})
