"""Add counts to a study's own, by their sites and dates and never by a file's name."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from planner.studies.intake.batch import NOTHING_NEW, Batch, Outcome, Overlap, unused_files
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project
from roadnet import InputError, Network, read_counts
from roadnet.counts import CountRecords, combined, lie_apart
from roadnet.errors import by_weight, counted, name_some
from roadnet.examples import EXAMPLES, PAPER_EXAMPLES
from roadnet.matching.plausibility import why_by_chance, why_elsewhere
from roadnet.support.arrays import Flags

_WAITING = "not used on these roads, but kept until you add their own"


def add_counts(project: Project, batch: Batch, role: Role) -> tuple[Project, Outcome]:
    """The `project` with a `batch`'s files of this `role`. Counts of other roads are kept waiting."""
    records, names, overlap = _read(batch, role), batch.names(role), batch.hints.overlap
    elsewhere = why_elsewhere(records.sites, project.network)
    by_chance = "" if elsewhere else _why_by_chance(records, project.network)
    outcome = Outcome(
        unused=unused_files(names, records.receipt),
        rows=records.receipt,
        day=records.day_profile(),
        aadt=records.averages["aadt"].to_numpy(),
        misfit=elsewhere or ("" if batch.hints.ids_are_right else by_chance),
        may_be_right=bool(by_chance),
    )
    if outcome.misfit:
        waiting, _ = _joined(project.waiting_counts, records)
        return replace(project, waiting_counts=waiting), replace(
            outcome, unused=dict.fromkeys(names, _WAITING)
        )
    counts, shared = _joined(project.counts, records, overlap)
    if project.counts and _have_the_same_rows(counts, project.counts):
        return project, replace(outcome, unused=dict.fromkeys(names, NOTHING_NEW))
    summary = f"counts at {counted(len(records), 'site')}"
    if shared:
        fate = "replace the earlier ones" if overlap is Overlap.REPLACE else "give way to earlier ones"
        summary += f"; at {shared:,} they {fate} of the same dates"
    if project.counts and overlap is Overlap.REPLACE_ALL:
        summary += ", in place of all earlier counts"
    return replace(project, counts=counts), replace(
        outcome, summary=summary, notes=by_weight(records.notes)[0]
    )


def with_waiting_counts(project: Project, previous: Project) -> Project:
    """A new `project` with the counts that came to the `previous` one before their roads, or still wait."""
    early = previous.waiting_counts
    if previous.counts and previous.network.name in (EXAMPLES[name] for name in PAPER_EXAMPLES):
        # These examples have no counts of their own.
        early, _ = _joined(early, previous.counts)
    if not early:
        return project
    if why_elsewhere(early.sites, project.network) or _why_by_chance(early, project.network):
        return replace(project, waiting_counts=early)
    return replace(project, counts=early)


def _read(batch: Batch, role: Role) -> CountRecords:
    files, hints = batch.files(role), batch.hints
    options: dict[str, Any] = {
        "mappings": dict(hints.columns),
        "day_first": hints.day_first,
        "time_zone": hints.time_zone,
        "crs": hints.crs,
        "layer": hints.layer,
    }

    def read() -> CountRecords:
        with files.main_files() as paths:
            return read_counts(paths, progress=batch.progress, **options)

    records = batch.cache.result(role, (files, options), read)
    for note in records.notes:
        if "count_crs" in getattr(note, "settings", ()) and (records.sites["cell"] == "").any():
            raise InputError(note)
    if not len(records):
        raise InputError(f"{name_some(batch.names(role))}: {' '.join(records.notes[:3])}")
    return records


def _why_by_chance(records: CountRecords, network: Network) -> str:
    if (records.sites["cell"] == "").all():
        return ""
    sums = records.slots.groupby("site")[["count", "minutes"]].sum()
    daily = (
        records.averages.groupby("site")["aadt"].mean().combine_first(1440 * sums["count"] / sums["minutes"])
    )
    return why_by_chance(records.sites, dict(zip(daily.index, daily, strict=True)), network)


def _joined(
    earlier: CountRecords | None, new: CountRecords, overlap: Overlap = Overlap.REPLACE
) -> tuple[CountRecords, int]:
    """All the counts, and how many sites both have on some date. One id at two places is two sites."""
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


def _have_the_same_rows(one: CountRecords, other: CountRecords) -> bool:
    def rows(table: pd.DataFrame) -> np.ndarray:
        return np.sort(pd.util.hash_pandas_object(table, index=False).to_numpy())

    return all(np.array_equal(rows(table), rows(other.tables[name])) for name, table in one.tables.items())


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
