"""One browser tab's hold on a study: it saves each change, and settles clashes with other tabs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import RLock

from planner.studies.storage.drafts import adopt_draft, delete_draft
from planner.studies.storage.store import Listing, OutdatedError, SetAsideError, Store, StoreError
from planner.studies.stored_form import BadPartError
from planner.studies.study import Study
from planner.studies.three_way_merge import ConflictError
from roadnet import InputError, LoopwiseError

_ATTEMPTS = 50


class Session:
    """The study that one visitor has open.

    Streamlit may end a run at any of its own calls, while the next run starts in another thread. A change
    is therefore made here, under a lock, with no such call in between.

    Parameters
    ----------
    store
        Where studies are saved.
    study
        What to show at first. It is not saved until it is changed.
    owner
        Stands for the visitor's browser.
    personal
        The machine is the visitor's own, so every study in the store is theirs.

    Attributes
    ----------
    unsaved
        The studies, by id, whose latest changes are only in memory. `trouble` says why.
    notice
        What the visitor has yet to be told.
    left
        The study that this tab parted from in a conflict, while the visitor may want to go back to it.
    """

    def __init__(self, store: Store, study: Study, owner: str, *, personal: bool = False) -> None:
        self.store, self.study, self.owner, self.personal = store, study, owner, personal
        self.unsaved: dict[str, Study] = {}
        self.trouble = self.notice = self.left = ""
        self.lock = RLock()
        # For a merge: the saved state that the open study, and each unsaved one, grew from.
        self._bases: dict[str, Study] = {}

    @property
    def untouched(self) -> bool:
        """Whether the study is only being looked at, and so has no address yet."""
        return not self.study.revision and self.study.id not in self.unsaved

    def change(self, change: Callable[[Study], Study]) -> None:
        """Apply a change and save it. If it returns another study, the tab goes on with that one."""
        with self.lock:
            if (study := change(self.study)) is not self.study:
                if study.id != self.study.id:
                    self.dismiss()
                self.study = study
                self._save()

    def look_at(self, study: Study) -> None:
        """Go on with a study without saving it."""
        with self.lock:
            self._hold(study)
            self.dismiss()

    def dismiss(self) -> None:
        """The visitor has read the notice."""
        self.notice = self.left = ""

    def open(self, study_id: str) -> None:
        """Go on with the study at an address, whoever made it."""
        with self.lock:
            self.look_at(self.fetch(study_id))
            if study_id not in self.unsaved and self.study.revision:
                self.store.mark_used(study_id, self.owner, take=self.personal)
            else:
                self._save()

    def catch_up(self) -> None:
        """Take in what other tabs have saved, or try again to save what could not be."""
        with self.lock, suppress(StoreError):
            if self.study.id in self.unsaved:
                self._save()
            elif self.study.revision and self.store.revision(self.study.id) != self.study.revision:
                self._hold(self.store.open(self.study.id) or self.study)

    def fetch(self, study_id: str) -> Study:
        """The study at an address, without going on with it."""
        if study_id in self.unsaved:
            return self.unsaved[study_id]
        try:
            study = self.store.open(study_id)
        except SetAsideError:
            study = self.store.open(study_id)
        if not (study := study or adopt_draft(self.store, study_id)):
            raise InputError(
                "There is no study at this address. It may have been deleted, or the link cut short."
            )
        return study

    def listed(self, *, this_browser: bool = False) -> list[Listing]:
        """The visitor's studies, the last used first."""
        owner = None if self.personal and not this_browser else self.owner
        with suppress(SetAsideError):
            return self.store.recent(owner)
        return self.store.recent(owner)

    def rename(self, study_id: str, name: str) -> None:
        """Name the open study, or any of the visitor's others."""
        if study_id == self.study.id:
            return self.change(lambda study: study.renamed(name))
        for _ in range(_ATTEMPTS):
            with suppress(OutdatedError):
                self.store.save(self.fetch(study_id).renamed(name), self.owner)
                return None
        return None

    def copy(self, study_id: str) -> None:
        """Add a copy of a study to the visitor's list."""
        self.store.save(self.fetch(study_id).copy(), self.owner)

    def delete(self, study_id: str) -> None:
        """Remove one of the visitor's own studies for good."""
        if study_id not in {listing.id for listing in self.listed()}:
            raise InputError("That study is not in your list, so you cannot delete it.")
        delete_draft(self.store, study_id)
        self.store.delete(study_id)
        self.unsaved.pop(study_id, None)

    def _save(self) -> None:
        changed = self.study.id
        try:
            if not self.study.revision:
                self.store.clear_unused()
            for _ in range(_ATTEMPTS):
                with suppress(SetAsideError):
                    if self._try_to_save():
                        self.unsaved.pop(changed, None)
                        return
            raise StoreError("Other tabs keep saving this study. Close them.")
        except LoopwiseError as error:
            self.unsaved.pop(changed, None)
            self.unsaved[self.study.id], self.trouble = self.study, str(error)

    def _try_to_save(self) -> bool:
        try:
            saved = self.store.save(self.study, self.owner)
        except OutdatedError:
            self._reconcile(self.store.open(self.study.id))
        except BadPartError:
            # Its earlier states went when another tab deleted the study, or with a damaged store.
            if not (self.study.done or self.study.undone):
                raise
            self.study = self.study.without_history()
        else:
            self.unsaved.pop(saved.id, None)
            self._hold(saved)
            return True
        return False

    def _hold(self, study: Study) -> None:
        self.study = study
        self._bases = {study.id: study} | {
            key: base for key, base in self._bases.items() if key in self.unsaved
        }

    def _reconcile(self, newer: Study | None) -> None:
        if newer is None:
            self.study = replace(self.study, revision="")
            self.notice = "This study was no longer in the store. Your change has saved it again."
            return
        try:
            self.study = self.study.rebased(self._bases.get(newer.id, newer), newer)
            self._bases[newer.id] = newer
        except InputError:
            self._part_from(newer, "study")
        except ConflictError as conflict:
            self._part_from(newer, str(conflict))

    def _part_from(self, newer: Study, clash: str) -> None:
        self.study, self.left = self.study.copy(), newer.id
        self.notice = (
            f"Another tab changed the {clash} too. Both versions are kept: the other tab has "
            f"'{newer.title}', and you are now in '{self.study.title}'."
        )
