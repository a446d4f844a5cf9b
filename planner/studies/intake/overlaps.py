"""Join new counts or readings to a study's own, by their sites and dates and never by a file's name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np
import pandas as pd

from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from roadnet import Network, ProbeSpeeds, Readings
from roadnet.counts import CountRecords, combined, lie_apart
from roadnet.errors import Caution, by_weight
from roadnet.receipt import FileReceipt, Receipt
from roadnet.support.arrays import Flags, Floats

NOTHING_NEW = "adds nothing that the study does not have"


class Overlap(StrEnum):
    """What becomes of the data that a study has, when more of its kind is added."""

    REPLACE = "Add, and replace the same sites and dates"
    KEEP = "Add only new sites and dates"
    REPLACE_ALL = "Replace all that the study has"


def joined_counts(
    earlier: CountRecords | None, new: CountRecords, overlap: Overlap
) -> tuple[CountRecords, int]:
    """All the counts, and the number of sites that both have on some date.

    Parameters
    ----------
    earlier, new
        An id that the two use for different places is two sites.
    overlap
        Which of them gives way.
    """
    if not earlier or overlap is Overlap.REPLACE_ALL:
        return new, 0
    described = new.sites
    new = combined([CountRecords(sites=earlier.sites), new])
    if overlap is Overlap.REPLACE:
        new = replace(new, sites=_corrected(new.sites, described))
    loser, winner = (earlier, new) if overlap is Overlap.REPLACE else (new, earlier)
    tables, shared = {}, set[str]()
    for name, table in loser.tables.items():
        if name != "sites":
            lost = _covered(table, winner.tables[name])
            tables[name] = pd.concat([table[~lost], winner.tables[name]])
            shared.update(table["site"][lost].unique())
    notes = tuple(dict.fromkeys(earlier.notes + new.notes))
    receipt = tuple(dict.fromkeys(earlier.receipt + new.receipt))
    return replace(new, **tables, notes=notes, receipt=receipt), len(shared)


def holds_the_same(one: CountRecords, other: CountRecords) -> bool:
    """Whether the two have the same rows, in any order.

    Parameters
    ----------
    one, other
        Their notes and receipts may differ.
    """

    def rows(table: pd.DataFrame) -> np.ndarray:
        return np.sort(pd.util.hash_pandas_object(table, index=False).to_numpy())

    return all(np.array_equal(rows(table), rows(other.tables[name])) for name, table in one.tables.items())


@dataclass(frozen=True, eq=False, kw_only=True)
class JoinedReadings:
    """A `recording` with new files in it.

    Attributes
    ----------
    rows, day, cautions
        The new files' receipt, their mean flow in each hour, and their reader's warnings.
    idle, dropped
        The new files that add nothing, with the reason; and the earlier ones of which nothing is left.
    """

    recording: Recording
    rows: Receipt = ()
    day: Floats | None = None
    cautions: tuple[Caution, ...] = ()
    idle: Mapping[str, str] = field(default_factory=dict)
    dropped: tuple[str, ...] = ()
    replaced_rows: int = 0


def joined_readings(
    recording: Recording, new: Source, network: Network, overlap: Overlap, *, speeds: bool
) -> JoinedReadings:
    """Add files to a recording. They are read with its own, so that a bad one is refused now.

    Parameters
    ----------
    recording, new
        Each file keeps its own mapping. One whose name is taken gets a number.
    network
        Whose cells the files name.
    overlap
        Which file gives way where two have the same cell and time.
    speeds
        Whether the files hold probe speeds.
    """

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
        return JoinedReadings(recording=recording, idle=again)
    files = new.uploads.beside(earlier.uploads.names)
    given_names = dict(zip(files.names, new.uploads.names, strict=True))
    new = Source.of(files, {name: new.by_file[given] for name, given in given_names.items()})
    source = new.followed_by(earlier) if overlap is Overlap.KEEP else earlier.followed_by(new)
    after, before = read(source), read(earlier)
    assert after is not None
    rows = tuple(file for file in after.receipt if _upload_of(file) in given_names)
    idle = idle_files(given_names, after.receipt)
    dropped += idle_files(earlier.uploads.names, after.receipt)
    used_before = sum(file.used for file in before.receipt) if before else 0
    return JoinedReadings(
        recording=holding(source.without(idle_files(source.uploads.names, after.receipt))),
        rows=rows,
        day=_new_day(after, before) if isinstance(after, Readings) else None,
        cautions=tuple(note for note in by_weight(after.notes)[0] if not before or note not in before.notes),
        idle=again | {given_names[name]: why for name, why in idle.items()},
        dropped=tuple(dropped),
        replaced_rows=max(used_before - sum(file.used for file in after.receipt if file not in rows), 0),
    )


def idle_files(names: Iterable[str], receipt: Receipt) -> dict[str, str]:
    """The uploaded files of which no row is used, each with the words that say so.

    Parameters
    ----------
    names, receipt
        A file that is not on the receipt, such as a list that another file needs, counts as used.
    """
    used = {_upload_of(file) for file in receipt if file.used}
    reasons = {
        _upload_of(file): max(file.left_out, key=lambda it: it.rows).reason
        if file.left_out
        else "it has no rows"
        for file in receipt
    }
    return {name: f"adds nothing ({reasons[name]})" for name in names if name in reasons and name not in used}


def _upload_of(file: FileReceipt) -> str:
    """A zip's members and a workbook's sheets are named after it."""
    return file.file.partition(", sheet '")[0].partition("/")[0]


def _new_day(after: Readings, before: Readings | ProbeSpeeds | None) -> Floats:
    is_new = ~np.isin(after.times, before.times) if before else np.zeros(0, dtype=bool)
    return (after.at(is_new) if is_new.any() else after).day_profile()


def _corrected(sites: pd.DataFrame, described: pd.DataFrame) -> pd.DataFrame:
    """The sites with the names and places that a newer file gives them. A pinned cell stays."""
    same = described[~lie_apart(described, sites)].set_index("site")[["name", "lat", "lon"]]
    sites = sites.set_index("site")
    sites.update(same.replace("", None))
    return sites.reset_index()


def _covered(table: pd.DataFrame, other: pd.DataFrame) -> Flags:
    """Flag the rows whose site and period the other table has too."""
    if "time" not in table:
        return _among(table, other, [key for key in ("site", "year", "date") if key in table])
    table, other = (slots.assign(day=slots["time"].dt.normalize()) for slots in (table, other))
    # One file may end at noon and the next begin there, so only slots longer than an hour go by the day.
    by_day = (table["minutes"] > 60).to_numpy() & _among(table, other, ["site", "day"])
    by_day |= _among(table, other[other["minutes"] > 60], ["site", "day"])
    return by_day | _among(table, other, ["site", "time"])


def _among(table: pd.DataFrame, other: pd.DataFrame, keys: list[str]) -> Flags:
    found = table[keys].merge(other[keys].drop_duplicates(), how="left", indicator=True)
    return (found["_merge"] == "both").to_numpy()
