"""The app's studies, in one SQLite file. A save is one transaction, so it happens whole or not at all."""

import json
import logging
import os
import re
import secrets
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import RLock
from typing import Any

from platformdirs import user_data_path

from planner.studies.storage.project_file import FORMAT_VERSION
from planner.studies.stored_form import BadPartError, DamageError, Encoded, Part, part_sizes, unpack
from planner.studies.study import Study
from roadnet import InputError, LoopwiseError
from roadnet.errors import counted

FILE_NAME = "studies.sqlite"
UNNAMED_DAYS = 90
DEFAULT_DISK_MB = 5_000
_BUSY_S = 30
_SCHEMA = f"""
PRAGMA auto_vacuum = FULL;
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS studies (
    id TEXT PRIMARY KEY, owner TEXT NOT NULL, revision TEXT NOT NULL, title TEXT NOT NULL,
    contents TEXT NOT NULL, kept INTEGER NOT NULL, used_at REAL NOT NULL, document BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS studies_by_owner ON studies (owner, used_at);
CREATE TABLE IF NOT EXISTS parts (digest TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS uses (
    study TEXT REFERENCES studies ON DELETE CASCADE, digest TEXT, PRIMARY KEY (study, digest)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS uses_by_part ON uses (digest);
CREATE TRIGGER IF NOT EXISTS drop_unused_part AFTER DELETE ON uses
WHEN NOT EXISTS (SELECT 1 FROM uses WHERE digest = OLD.digest)
BEGIN DELETE FROM parts WHERE digest = OLD.digest; END;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_CAUSES = {
    sqlite3.SQLITE_FULL: "The disk, or the space allowed for studies, is full. Delete studies or other files",
    sqlite3.SQLITE_BUSY: "Another program holds the store of studies. Close it",
}
_DAMAGED = re.compile("no such (table|column)|unsupported file format|Could not decode")
_UNWRITABLE = (
    "The data folder cannot be written to. Check its permissions and free space, or set LOOPWISE_DATA"
)

logger = logging.getLogger(__name__)


class StoreError(LoopwiseError):
    """The store cannot be read or written just now. What it held is unchanged."""


class SetAsideError(StoreError):
    """The store was damaged, and a new one has taken its place. The request can be made again."""


class OutdatedError(LoopwiseError):
    """The study was saved or deleted elsewhere since this state of it was read."""


@dataclass(frozen=True)
class Listing:
    """A study as a list shows it. One that is not `kept` is removed when unused for `UNNAMED_DAYS`."""

    id: str
    title: str
    contents: str
    kept: bool
    used_at: float


def data_folder() -> Path:
    """`LOOPWISE_DATA`, or the user's own data folder."""
    return Path(os.environ.get("LOOPWISE_DATA") or user_data_path("loopwise", appauthor=False))


class Store:
    """Studies by id, with each array and file held once however many studies and steps use it.

    Parameters
    ----------
    folder
        Nothing is made there until a study is saved.
    most_mb
        The largest that the file may grow. By default `LOOPWISE_DISK_MB`, or 5,000.
    """

    def __init__(self, folder: Path, *, most_mb: float | None = None) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        self.damage_report = ""
        self._most_mb = most_mb or disk_limit_mb()
        self._lock = RLock()

    def open(self, study_id: str) -> Study | None:
        """None if there is no such study: a visitor never chooses an id."""
        with self._connected() as database:
            if not (row := _one(database, "SELECT revision, document FROM studies WHERE id = ?", study_id)):
                return None
            document = _document(row[1])
            at_hand = {digest: partial(_content, database, digest) for digest in part_sizes(document)}
            study = Study.decoded(Encoded(document, at_hand))
        return replace(study, id=study_id, revision=row[0], parts=self._parts(study.parts))

    def revision(self, study_id: str) -> str:
        """That of the study as last saved; "" if there is none."""
        with self._connected() as database:
            return (_one(database, "SELECT revision FROM studies WHERE id = ?", study_id) or [""])[0]

    def recent(self, owner: str | None) -> list[Listing]:
        """One owner's studies, or with None everyone's, the last used first."""
        whose, values = ("", ()) if owner is None else ("WHERE owner = ?", (owner,))
        with self._connected() as database:
            query = f"SELECT id, title, contents, kept, used_at FROM studies {whose} ORDER BY used_at DESC"
            return [Listing(*row) for row in database.execute(query, values)]

    def save(self, study: Study, owner: str, *, used_at: float | None = None) -> Study:
        """Write what is new in a study, and return it with its new revision.

        Parameters
        ----------
        study
            Unless its revision is the one last saved, `OutdatedError` is raised.
        owner
            Whose list it goes in, if it is new.
        used_at
            Its place in that list, in seconds since 1970; now by default.
        """
        stored, revision = study.encoded(), secrets.token_hex(8)
        document = zlib.compress(json.dumps(stored.document).encode(), 1)
        kept = bool(study.name or study.project.plans)
        title = study.title.encode(errors="replace").decode()
        row = study.id, owner, revision, title, _contents(study), kept, used_at or time.time(), document
        with self._connected() as database:
            absent = _absent(database, stored.parts)
        # Compressing takes longest, so others are not kept waiting for it.
        packed = {digest: stored.parts[digest]() for digest in absent}
        with self._connected(writing=True) as database:
            saved = _one(database, "SELECT revision FROM studies WHERE id = ?", study.id)
            if (saved[0] if saved else "") != study.revision:
                raise OutdatedError(study.title)
            absent = _absent(database, stored.parts)
            parts = [(digest, packed.get(digest) or stored.parts[digest]()) for digest in absent]
            _write(database, row, stored.parts, parts)
        return replace(study, revision=revision, parts=self._parts(study.parts))

    def mark_used(self, study_id: str, owner: str, *, take: bool = False) -> None:
        """Move a study to the top of its list. It becomes `owner`'s if it is nobody's, or with `take`."""
        with suppress(StoreError), self._connected(writing=True) as database:
            database.execute(
                "UPDATE studies SET used_at = ?, owner = CASE WHEN ? OR owner = '' THEN ? ELSE owner END "
                "WHERE id = ?",
                (time.time(), take, owner, study_id),
            )

    def delete(self, study_id: str) -> None:
        """Remove a study, and the parts that no other uses."""
        with self._connected(writing=True) as database:
            database.execute("DELETE FROM studies WHERE id = ?", (study_id,))

    def clear_unused(self) -> None:
        """Remove the studies in which nothing was named, and that nobody has opened for a long time."""
        if self.path.exists():
            with suppress(StoreError), self._connected(writing=True) as database:
                oldest = time.time() - UNNAMED_DAYS * 86_400
                database.execute("DELETE FROM studies WHERE NOT kept AND used_at < ?", (oldest,))

    def _parts(self, digests: Iterable[str]) -> dict[str, Part]:
        """Earlier states stay on disk until Undo or a download asks for them."""

        def fetch(digest: str) -> bytes:
            with self._connected() as database:
                content = _content(database, digest)
            if not content:
                raise BadPartError("its history", "that step is no longer kept")
            return content

        return {digest: partial(fetch, digest) for digest in digests}

    @contextmanager
    def _connected(self, *, writing: bool = False) -> Iterator[sqlite3.Connection]:
        """One transaction. Whatever goes wrong with the file comes out as a `StoreError`."""
        with self._lock:
            try:
                if writing and not self.path.exists():
                    self._create()
                existed = self.path.exists()
                place = self.path if writing or existed else ":memory:"
                with closing(sqlite3.connect(place, _BUSY_S, isolation_level=None)) as database:
                    self._prepare(database, existed)
                    database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
                    if writing:
                        # So that an older release says that it is too old, and not that the store is damaged.
                        database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                    yield database
                    database.execute("COMMIT")
            except BadPartError as error:
                if writing:
                    raise
                raise self._set_aside() from error
            except (OSError, sqlite3.DatabaseError) as error:
                code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_IOERR) & 0xFF
                if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB) or _DAMAGED.match(str(error)):
                    raise self._set_aside() from error
                logger.warning("%s: %s", self.path, error)
                raise StoreError(f"{_CAUSES.get(code, _UNWRITABLE)}.") from error

    def _create(self) -> None:
        """The file appears whole, tables and all, so an empty one can only mean damage."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with TemporaryDirectory(dir=self.folder) as scratch:
            with closing(sqlite3.connect(fresh := Path(scratch, FILE_NAME))) as database:
                database.executescript(_SCHEMA)
            # Unlike a rename, a link never replaces a store that another process has just made.
            with suppress(OSError):
                self.path.hardlink_to(fresh)

    def _prepare(self, database: sqlite3.Connection, existed: bool) -> None:
        version = _one(database, "PRAGMA user_version")[0]
        if version > FORMAT_VERSION:
            raise StoreError("The studies here were saved by a newer Loopwise. Upgrade to open them.")
        if existed and not version:
            # SQLite takes a file of no more than one byte for a new database.
            raise sqlite3.DatabaseError("unsupported file format")
        if not version:
            database.executescript(_SCHEMA)
        pages = self._most_mb * 1024**2 // _one(database, "PRAGMA page_size")[0]
        database.executescript(f"PRAGMA foreign_keys = ON; PRAGMA max_page_count = {max(pages, 1):.0f}")

    def _set_aside(self) -> StoreError:
        """Rename the damaged file, and start a new one with every study that can still be read whole."""
        aside = self.folder / f"studies-damaged-{time.strftime('%Y%m%d')}-{secrets.token_hex(3)}.sqlite"
        try:
            self.path.rename(aside)
        except OSError:
            return StoreError(f"The store of studies is damaged, and cannot be set aside. {_UNWRITABLE}.")
        with suppress(OSError):
            Path(f"{self.path}-journal").rename(f"{aside}-journal")
        rescued = 0
        with suppress(StoreError):
            for row, parts in _readable_studies(aside):
                with self._connected(writing=True) as database:
                    _write(database, row, parts, parts.items())
                rescued += 1
        self.damage_report = (
            f"The store of studies was damaged. It is kept untouched in the data folder as {aside.name}, and "
            f"{counted(rescued, 'study', 'studies')} could be rescued from it. Any others need a backup."
        )
        logger.warning(self.damage_report)
        return SetAsideError(self.damage_report)


def disk_limit_mb() -> float:
    """The space allowed for studies."""
    text = os.environ.get("LOOPWISE_DISK_MB", "").strip() or str(DEFAULT_DISK_MB)
    if not (text.isdecimal() and int(text)):
        raise InputError(f"LOOPWISE_DISK_MB is '{text}'. Give a whole number of megabytes, such as 5000.")
    return min(int(text), 10**7)


def _one(database: sqlite3.Connection, query: str, *values: object) -> Any:
    return database.execute(query, values).fetchone()


def _content(database: sqlite3.Connection, digest: str) -> bytes:
    return (_one(database, "SELECT content FROM parts WHERE digest = ?", digest) or [b""])[0]


def _absent(database: sqlite3.Connection, digests: Iterable[str]) -> list[str]:
    return [it for it in digests if not _one(database, "SELECT 1 FROM parts WHERE digest = ?", it)]


def _document(packed: bytes) -> Any:
    try:
        return json.loads(zlib.decompress(packed))
    except (zlib.error, ValueError, TypeError) as error:
        raise BadPartError("", "it cannot be unpacked") from error


def _write(
    database: sqlite3.Connection,
    row: tuple[Any, ...],
    used: Iterable[str],
    parts: Iterable[tuple[str, bytes]],
) -> None:
    study, wanted = row[0], set(used)
    database.execute(
        "INSERT INTO studies VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) ON CONFLICT (id) DO UPDATE "
        "SET revision = ?3, title = ?4, contents = ?5, kept = ?6, used_at = ?7, document = ?8",
        row,
    )
    held = {digest for (digest,) in database.execute("SELECT digest FROM uses WHERE study = ?", (study,))}
    database.executemany(
        "DELETE FROM uses WHERE study = ? AND digest = ?", [(study, d) for d in held - wanted]
    )
    database.executemany("INSERT INTO uses VALUES (?, ?)", [(study, digest) for digest in wanted - held])
    database.executemany("INSERT OR IGNORE INTO parts VALUES (?, ?)", parts)


def _readable_studies(path: Path) -> Iterator[tuple[tuple[Any, ...], dict[str, bytes]]]:
    """Each study's row and parts, where all of them can be read and match their digests."""
    address = f"{path.resolve().as_uri()}?immutable=1"
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(address, uri=True)) as database:
        # This lets SQLite read on in a file that was cut short.
        database.execute("PRAGMA writable_schema = ON")
        for (study,) in database.execute("SELECT id FROM studies"):
            with suppress(sqlite3.DatabaseError, DamageError, TypeError):
                row = _one(database, "SELECT * FROM studies WHERE id = ?", study)
                sizes = part_sizes(_document(row[-1]))
                parts = {digest: _content(database, digest) for digest in sizes}
                for digest, size in sizes.items():
                    unpack(digest, size, parts[digest])
                yield row, parts


def _contents(study: Study) -> str:
    project = study.project
    held = {
        counted(len(project.network), "cell"): True,
        counted(len(project.counts or ()), "count"): project.counts,
        "readings": project.readings or project.history,
        counted(len(project.plans), "plan"): project.plans,
    }
    return ", ".join(words for words, there in held.items() if there)
