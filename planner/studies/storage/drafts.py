"""Drafts, as the releases before studies saved them: one project file for each address.

A draft becomes the study of the same id, so its bookmark still works. Its file stays until that is deleted.
"""

import logging
import re
from contextlib import suppress
from pathlib import Path

from planner.studies.storage.project_file import SUFFIX, read_project
from planner.studies.storage.store import OutdatedError, Store, StoreError
from planner.studies.study import Study
from roadnet import InputError, LoopwiseError

_ID = re.compile(r"[0-9a-f]{32}")

logger = logging.getLogger(__name__)


def adopt_draft(store: Store, draft_id: str) -> Study | None:
    """The draft with this id as a study, saved if the store allows; None if there is no such draft."""
    if (path := _path(store, draft_id)) is None:
        return None
    project = read_project(path)
    # Drafts were promised never to be deleted, and a name keeps that promise.
    study = Study(project, name=project.network.name or "Draft", id=draft_id)
    try:
        return store.save(study, "", used_at=path.stat().st_mtime)
    except OutdatedError:
        return store.open(draft_id)
    except StoreError:
        return study


def adopt_drafts(store: Store) -> None:
    """Make a study of every draft that is not one yet, so that the list shows it."""
    for path in (store.folder / "drafts").glob(f"*{SUFFIX}"):
        try:
            if not store.revision(draft_id := path.name.removesuffix(SUFFIX)):
                adopt_draft(store, draft_id)
        except LoopwiseError as error:
            logger.warning("A draft is left as it is. %s", error)


def delete_draft(store: Store, draft_id: str) -> None:
    """Remove the file of a study that is being deleted, lest it be adopted again."""
    try:
        if path := _path(store, draft_id):
            path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"The study's draft file cannot be removed ({error.strerror}).") from error


def _path(store: Store, draft_id: str) -> Path | None:
    path = store.folder / "drafts" / f"{draft_id}{SUFFIX}"
    with suppress(OSError):
        return path if _ID.fullmatch(draft_id) and path.is_file() else None
    return None
