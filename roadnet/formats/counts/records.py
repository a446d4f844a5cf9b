"""Give the sites their ids, and gather all that was counted into `CountRecords`."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from roadnet.counts import CountRecords, Covers
from roadnet.errors import Caution, name_some
from roadnet.formats.counts.averages import annual_tables
from roadnet.formats.counts.hourly import hourly_tables
from roadnet.formats.observations.clock import years_of
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.series import Observations, changes, joined
from roadnet.support.arrays import Flags

_BOTH_WAYS = "other rows give each of its directions"


class Found(NamedTuple):
    """Each sheet's `raw` counts or `annual` averages, and what is known `about` the rows of averages."""

    raw: list[Observations]
    annual: list[Observations]
    about: list[pd.DataFrame]


def count_records(found: Found, job: ReadingJob, source: str) -> CountRecords:
    """The records of all that was found. It is let go on the way, to save memory."""
    raw, annual, about = found
    if not raw and not annual:
        raise job.nothing_usable(source)
    kinds = {name: joined(parts) for name, parts in (("raw", raw), ("annual", annual)) if parts}
    raw.clear()
    sites = _sites(pd.concat([it.labels for it in kinds.values()], ignore_index=True))
    doubled = _totals_of_directions(sites, list(kinds.values()))
    sites = sites[~sites["place"].isin(doubled)]
    ids = _readable_ids(sites).astype("str").array
    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    while kinds:
        kind, observations = kinds.popitem()
        site = pd.Index(sites["place"]).get_indexer(observations.labels["place"]).astype(np.int32)
        if (spare := (site < 0)[observations.series]).any():
            job.log.leave_out(observations.row[spare], _BOTH_WAYS)
            observations.keep(~spare)
        made = hourly_tables(observations, job) if kind == "raw" else annual_tables(observations, about, job)
        del observations
        for name in list(made):
            pieces[name] += [it.assign(series=site[it["series"]]) for it in made.pop(name) if len(it)]
    counted = np.zeros(len(sites), dtype=bool)
    tables = {name: _with_ids(pieces.pop(name), ids, counted) for name in list(pieces) if pieces[name]}
    if not counted.any():
        raise job.nothing_usable(source)
    # A table has columns for directions that some of its stations lack.
    in_columns = (sites["column_direction"] != "") | (sites["direction"] == "")
    if (silent := ~(in_columns & sites["station"].isin(sites["station"][counted])) & ~counted).any():
        job.log.note(f"There is no usable count at {name_some(ids[silent.to_numpy()])}.")
    receipt = job.log.receipt()
    if idle := [file.file for file in receipt if file.layout and not file.used]:
        job.log.note(Caution(f"Nothing is used of {name_some(idle)}. The receipt says why."))
    sites = sites.assign(site=ids)[counted]
    return CountRecords(sites=sites, **tables, notes=tuple(job.log.notes()), receipt=receipt)


def _sites(labels: pd.DataFrame) -> pd.DataFrame:
    """One row a place, in the order of the files. A site that moved is where it was last."""
    labels = labels[labels["place"] != ""].sort_values("row", kind="stable")
    order = np.lexsort((-labels["latest"], labels["lat"].isna(), pd.factorize(labels["place"])[0]))
    return labels.iloc[order].drop_duplicates("place").reset_index(drop=True)


def _totals_of_directions(sites: pd.DataFrame, kinds: list[Observations]) -> set[str]:
    """The two-way places whose two directions are there too, in every year that they have."""
    station = ["region", "station", "stretch"]
    several = sites[sites.duplicated(station, keep=False)]
    if not (several["covers"] == Covers.ROAD).any():
        return set()
    years = []
    for it in kinds:
        series, year = (values[it.has_value] for values in (it.series, years_of(it.time)))
        first = changes(series, year)
        places = it.labels["place"].to_numpy()[series[first]]
        years.append(pd.DataFrame({"place": places, "year": year[first]}))
    counted = several[["place", *station, "covers"]].merge(pd.concat(years).drop_duplicates())
    one_way = (counted["covers"] == Covers.DIRECTION).groupby([counted[key] for key in (*station, "year")])
    has_both = (one_way.transform("sum") >= 2).groupby(counted["place"]).transform("all")
    return set(counted["place"][has_both & (counted["covers"] == Covers.ROAD)])


def _with_ids(pieces: list[pd.DataFrame], ids: ExtensionArray, counted: Flags) -> pd.DataFrame:
    """One table, joined a column at a time to save memory. Marks its sites as `counted`."""
    names = dict.fromkeys(name for piece in pieces for name in piece.columns)
    if any(len(piece.columns) < len(names) for piece in pieces):
        pieces = [pd.concat(pieces)]
    table = {name: np.concatenate([piece.pop(name).to_numpy() for piece in pieces]) for name in names}
    counted[site := table.pop("series")] = True
    return pd.DataFrame({"site": ids.take(site), **table}, copy=False)


def _readable_ids(sites: pd.DataFrame) -> pd.Series:
    """The shortest ids that tell sites apart: the station's, then region, stretch, direction and cell."""
    shared = sites.groupby("station")["region"].transform("nunique") > 1
    stations = sites["station"].mask(shared, sites["region"] + "-" + sites["station"])
    ids = stations
    for detail in ("stretch", "direction", "cell"):
        differs = sites[detail].groupby(ids).transform("nunique") > 1
        ids = ids.mask(differs, (ids + " " + sites[detail]).str.strip())
    repeat = ids.groupby(ids).cumcount() + 1
    return ids.mask(repeat > 1, ids + " (" + repeat.astype("str") + ")")
