"""Work in progress, kept in the user's data folder under an id that nobody can guess."""

import os
import re
import secrets
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from planner.studies.project import Project
from planner.studies.project_file import SUFFIX, read_project, write_project

_DRAFT_ID = re.compile(r"[0-9a-f]{32}")


@dataclass(frozen=True)
class Draft:
    """`stamp` tells the file that was last read or written from any later one; None if there is none yet."""

    id: str
    project: Project
    stamp: tuple[int, int] | None = None


def new_draft(project: Project) -> Draft:
    return Draft(secrets.token_hex(16), project)


def open_draft(draft_id: str) -> Draft | None:
    """None if no such draft was saved: a visitor never chooses an id."""
    if not _DRAFT_ID.fullmatch(draft_id) or (stamp := _stamp(draft_id)) is None:
        return None
    return Draft(draft_id, read_project(_path(draft_id)), stamp)


def save_draft(draft: Draft, project: Project) -> Draft:
    """Save under the same id, or under a new one if another tab has saved there since."""
    draft_id = draft.id if _stamp(draft.id) == draft.stamp else new_draft(project).id
    write_project(project, _path(draft_id))
    return Draft(draft_id, project, _stamp(draft_id))


def _path(draft_id: str) -> Path:
    folder = os.environ.get("LOOPWISE_DATA") or user_data_path("loopwise", appauthor=False)
    return Path(folder) / "drafts" / f"{draft_id}{SUFFIX}"


def _stamp(draft_id: str) -> tuple[int, int] | None:
    try:
        status = _path(draft_id).stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ino
