"""From what was counted to daily volumes on a network's cells."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flowmodel.annual import AnnualAverages, annual_averages
from roadnet.counts import COUNTED, SHORT_COUNT, CountRecords, Counts, Covers
from roadnet.errors import InputError, counted, name_some
from roadnet.matching import DOUBTFUL, MATCHED, UNMATCHED, match_sites, taken_once, with_counted_turns
from roadnet.network import Network

# Added to the relative error of a count that may be on the wrong road.
DOUBT_ERROR = 0.15
_SPELLED_OUT, _LISTED = 10, 200


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedCounts:
    """Counts ready for the volume model, and all that was decided on the way.

    Attributes
    ----------
    counts
        The matched and the doubtful sites, and the network file's own volumes.
    network
        With the counted turns on it; the same object if there are none.
    matches
        One row a site: see `match_sites`. It also has the site's `aadt`.
    """

    counts: Counts
    network: Network
    annual: AnnualAverages
    matches: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def problems(self) -> pd.DataFrame:
        """The rows of `matches` that are unmatched, and then those that are doubtful."""
        problems = self.matches[self.matches["status"] != MATCHED]
        return problems.sort_values("status", ascending=False, kind="stable")

    def require_a_match(self) -> None:
        """Refuse counts of which not one lies on the network."""
        if len(self.matches) and (self.matches["status"] == UNMATCHED).all():
            others = len(self.matches) - 1
            rest = f" No other count matches {self.network.name} either." if others else ""
            raise InputError(
                f"{_sentence(self.matches.iloc[0])}{rest} Correct the file, or give that area's roads."
            )


def prepare_counts(
    records: CountRecords | None, network: Network, *, year: int | None = None, growth: float | None = None
) -> PreparedCounts:
    """Work out each site's annual average, and find its cells.

    Parameters
    ----------
    records
        What was counted, or None.
    network
        Any set of roads, in pieces or whole.
    year, growth
        The study's year and the yearly change of traffic: see `annual_averages`.
    """
    records = CountRecords() if records is None else records
    annual = annual_averages(records, year=year, growth=growth)
    aadt = annual.table.set_index("site")["aadt"]
    matches = match_sites(records.sites, network, aadt=dict(zip(aadt.index, aadt, strict=True)))
    matches["aadt"] = matches["site"].map(aadt).astype(float)
    turned, turn_notes = with_counted_turns(network, records.turns, matches)
    prepared = PreparedCounts(
        counts=_counts(records, annual, matches, network), network=turned, annual=annual, matches=matches
    )
    return replace(
        prepared, notes=(*records.notes, *annual.notes, *_match_notes(prepared.problems), *turn_notes)
    )


def site_table(
    records: CountRecords, annual: AnnualAverages, matches: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The annual averages as a table to save, which reads back as counts.

    Parameters
    ----------
    records, annual
        The sites, and their averages.
    matches
        If given, the table also says which cells each site counted, and any doubt.
    """
    table = annual.table.round(
        {"aadt": 1, "aadt_low": 1, "aadt_high": 1, "relative_error": 4, "age_factor": 4}
    )
    table = table.rename(columns={"year": "counted_in"}).assign(year=annual.year)
    sites = records.sites.set_index("site").loc[table["site"]].reset_index()
    for column in ("name", "cell", "direction", "lat", "lon"):
        if (sites[column].notna() & (sites[column] != "")).any():
            table[column] = sites[column]
    if matches is None:
        return table
    found = matches.assign(cells=matches["cells"].map(" ".join), match=matches["status"])
    return table.merge(found[["site", "cells", "match", "distance_m", "reason"]].round(1))


def _counts(records: CountRecords, annual: AnnualAverages, matches: pd.DataFrame, network: Network) -> Counts:
    # A row that names its cell is that cell's own count, unless the file gives several cells one site.
    family = records.sites["station"].where(records.sites["covers"] == Covers.CELL, "")
    family = family.mask((family == "") & (records.sites["covers"] == Covers.CELL), records.sites["site"])
    rows = matches.drop(columns="aadt").assign(family=family)
    rows["parts"] = np.where(rows["part_of"] == "", 1, 2)
    rows = rows[rows["status"] != UNMATCHED].merge(annual.table, on="site")
    rows["relative_error"] = np.hypot(rows["relative_error"], DOUBT_ERROR * (rows["status"] == DOUBTFUL))
    sites = rows.groupby(rows["part_of"].mask(rows["part_of"] == "", rows["site"]), sort=False).agg(
        cells=("cells", "first"),
        aadt=("aadt", "sum"),
        relative_error=("relative_error", "max"),
        source=("source", "max"),
        family=("family", "first"),
        parts=("parts", "first"),
        found=("site", "size"),
    )
    # Where one direction has no average, the other stands for both.
    counts = Counts(
        sites=sites.index.to_numpy(dtype=object),
        cells=tuple(sites["cells"]),
        aadt=(sites["aadt"] * sites["parts"] / sites["found"]).to_numpy(dtype=float),
        relative_error=sites["relative_error"].to_numpy(dtype=float),
        source=np.where(sites["source"] == SHORT_COUNT, SHORT_COUNT, COUNTED).astype(object),
    )
    return taken_once(counts, network, families=sites["family"].to_numpy(dtype=object))


def _sentence(match: pd.Series) -> str:
    origin = f"{match['origin']}: " if match["origin"] else ""
    return f"{origin}{'s' if origin else 'S'}ite '{match['site']}' {match['reason']}."


def _match_notes(problems: pd.DataFrame) -> list[str]:
    notes = []
    for status, fate in ((UNMATCHED, "left out"), (DOUBTFUL, "used with a wider band")):
        rows = problems[problems["status"] == status]
        if len(rows):
            sites = counted(len(rows), "count is", "counts are")
            notes.append(f"{sites} {status}, and {fate}: {name_some(rows['site'], most=_LISTED)}.")
            notes += [_sentence(match) for _, match in rows.head(_SPELLED_OUT).iterrows()]
    return notes
