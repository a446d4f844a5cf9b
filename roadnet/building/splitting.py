"""Splitting ratios from given ratios, from turn counts, or else from the size of the roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from roadnet.building.cell_columns import as_text, require_columns
from roadnet.errors import InputError, name_some
from roadnet.network import RatioSource, number_junctions
from roadnet.support.arrays import Flags, Floats, Ints, Texts, sum_by

# Thirds typed as 0.333 are meant to sum to 1; 0.99 is a slip worth reporting.
SUM_TOLERANCE = 2e-3
MAX_TURNS = 5_000_000


class Splitting(NamedTuple):
    """The ratio matrix and, for each row: its source, the vehicles counted, and if it is partly given."""

    ratios: csr_array
    source: Texts
    samples: Floats
    partly_given: Flags


def splitting_ratios(cells: pd.DataFrame, turns: pd.DataFrame | None, size: Floats, source: str) -> Splitting:
    """What the listed turns leave over goes to the other possible turns, in proportion to `size`."""
    total, going_on = len(cells), 1 - cells["ending_share"].fillna(0).to_numpy()
    listed = _listed_turns(cells, turns, source)
    blank = listed["ratio"].isna() & listed["count"].isna()
    given = listed[~blank]
    origin, target = given["origin"].to_numpy(), given["target"].to_numpy()
    by_count = sum_by(origin, given["ratio"].isna(), total) > 0
    _refuse_mixed(cells, given, by_count, source)

    counted_in = going_on * _counted_in(cells, listed)
    counted_out = sum_by(origin, given["count"].fillna(0), total)
    stated = sum_by(origin, given["ratio"].fillna(0), total)
    settled = np.where(by_count, counted_in <= counted_out, stated >= going_on - SUM_TOLERANCE)
    settled[listed.loc[blank, "origin"]] = True
    open_turns = pd.concat([listed.loc[blank, ["origin", "target"]], _unlisted(cells, listed, settled)])
    open_origin, open_target = open_turns["origin"].to_numpy(), open_turns["target"].to_numpy()
    given_size, open_size = sum_by(origin, size[target], total), sum_by(open_origin, size[open_target], total)

    whole = _vehicles_leaving(counted_in, counted_out, given_size, open_size)
    saw_nobody = by_count & (whole == 0)
    share = np.select(
        [saw_nobody[origin], by_count[origin]],
        [size[target] / (given_size + open_size)[origin], _divide(given["count"].to_numpy(), whole[origin])],
        given["ratio"].to_numpy(),
    )
    share = np.where(by_count[origin], going_on[origin] * share, share)
    left = np.clip(going_on - sum_by(origin, share, total), 0, None)
    open_share = left[open_origin] * size[open_target] / open_size[open_origin]
    ratios = _matrix(
        np.r_[origin, open_origin], np.r_[target, open_target], np.r_[share, open_share], going_on
    )

    # One arm left over from a known whole is a deduction, not a guess.
    open_arms = np.bincount(open_origin, minlength=total)
    deduced = (open_arms == 1) & by_count & ~np.isnan(counted_in)
    assumed = ((open_arms > 0) & ~deduced) | saw_nobody | (given_size == 0)
    known = sum_by(origin, given["source"] != RatioSource.ASSUMED.value, total) > 0
    samples = np.where(by_count & ~assumed, whole, np.nan)
    return Splitting(ratios, _sources(listed, by_count, assumed), samples, assumed & known & ~saw_nobody)


def possible_turns(
    cells: pd.DataFrame, *, out_of: Flags | slice = slice(None), into: Flags | slice = slice(None)
) -> pd.DataFrame:
    """Every pair of cells that meet, as positions `origin` and `target`, and whether it is a `u_turn`."""
    start, end = number_junctions(cells["from_node"], cells["to_node"])
    origins, targets = np.arange(len(cells))[out_of], np.arange(len(cells))[into]
    arms = np.bincount(start[targets], minlength=2 * len(cells))[end[origins]]
    if arms.sum() > MAX_TURNS:
        busiest = cells["to_node"].iloc[origins[arms.argmax()]]
        raise InputError(
            f"The junctions allow over {MAX_TURNS:,} turns, the limit; {arms.max():,} cells start at node "
            f"'{busiest}'. Check that the node columns hold junction ids."
        )
    pairs = pd.DataFrame({"origin": origins, "node": end[origins]}).merge(
        pd.DataFrame({"target": targets, "node": start[targets]})
    )
    return pairs.drop(columns="node").assign(u_turn=start[pairs["origin"]] == end[pairs["target"]])


def has_opposite(roads: pd.DataFrame) -> pd.Series:
    """Flag the rows for which another runs between the same nodes the other way."""
    ends = pd.MultiIndex.from_frame(roads[["from_node", "to_node"]])
    return pd.Series(ends.swaplevel().isin(ends), roads.index)


def _vehicles_leaving(
    counted_in: Floats, counted_out: Floats, given_size: Floats, open_size: Floats
) -> Floats:
    """With no count of the whole, the uncounted arms are taken to be as busy, for their size, as the rest."""
    guessed = counted_out * _divide(given_size + open_size, given_size)
    with_open_arms = np.fmax(np.where(np.isnan(counted_in), guessed, counted_in), counted_out)
    return np.where(open_size > 0, with_open_arms, counted_out)


def _sources(listed: pd.DataFrame, by_count: Flags, assumed: Flags) -> Texts:
    sources = np.where(by_count, RatioSource.COUNTED.value, RatioSource.ENTERED.value).astype(object)
    labelled = listed[listed["source"] != ""]
    sources[labelled["origin"]] = labelled["source"].to_numpy(dtype=object)
    sources[assumed] = RatioSource.ASSUMED.value
    return sources


def _listed_turns(cells: pd.DataFrame, turns: pd.DataFrame | None, source: str) -> pd.DataFrame:
    if turns is None:
        turns = pd.DataFrame({"from_cell": [], "to_cell": []})
    require_columns(turns, ("from_cell", "to_cell"), source)
    listed = pd.DataFrame(index=turns.index)
    for end, column in (("origin", "from_cell"), ("target", "to_cell")):
        ids = as_text(turns[column])
        listed[end] = pd.Index(cells["cell"]).get_indexer(pd.Index(ids)).astype(np.int64)
        if (unknown := listed[end] < 0).any():
            raise InputError(
                f"{source}, row {unknown.idxmax()}: {column} {name_some(ids[unknown].unique())} is not in "
                "the cell table. Correct the id, or add the cell."
            )
    for column in ("ratio", "count"):
        listed[column] = turns[column].astype(float) if column in turns else np.nan
        if (bad := (listed[column] < 0) | np.isinf(listed[column])).any():
            raise InputError(
                f"{source}, row {bad.idxmax()}: the {column} of {_turn_name(turns, bad)} is "
                f"{listed[column][bad].iloc[0]:g}. Make it zero or more."
            )
    listed["source"] = as_text(turns["source"]).str.lower() if "source" in turns else ""
    listed["source"] = listed["source"].where(listed["source"].isin(list(RatioSource)), "")
    if (repeated := listed.duplicated(["origin", "target"])).any():
        raise InputError(
            f"{source}, row {repeated.idxmax()}: {_turn_name(turns, repeated)} is listed twice. Keep one row."
        )
    return listed


def _turn_name(turns: pd.DataFrame, which: pd.Series) -> str:
    row = turns[which.to_numpy()].iloc[0]
    return f"the turn from '{row['from_cell']}' to '{row['to_cell']}'"


def _refuse_mixed(cells: pd.DataFrame, listed: pd.DataFrame, by_count: Flags, source: str) -> None:
    mixed = listed["ratio"].notna() & listed["count"].isna() & by_count[listed["origin"]]
    if mixed.any():
        raise InputError(
            f"{source}, row {mixed.idxmax()}: the turns out of "
            f"{name_some(cells['cell'].iloc[listed['origin'][mixed].unique()])} mix ratios and counts. "
            "Use one or the other for each cell."
        )


def _counted_in(cells: pd.DataFrame, listed: pd.DataFrame) -> Floats:
    """Vehicles counted on each cell: its own count, the turns into it, or an entry's inflow."""
    arriving = listed.groupby("target")["count"].sum(min_count=1).reindex(range(len(cells))).to_numpy()
    # A sum over some of the approaches is not the whole.
    approaches = cells["from_node"].map(cells["to_node"][~cells["exit"]].value_counts()).fillna(0).to_numpy()
    counted_approaches = np.bincount(listed["target"], listed["count"].notna(), len(cells))
    complete = counted_approaches >= approaches - has_opposite(cells).to_numpy()
    inflow = np.where(np.isnan(arriving), cells["inflow_vph"], np.where(complete, arriving, np.nan))
    return np.where(cells["count"].isna(), inflow, cells["count"])


def _unlisted(cells: pd.DataFrame, listed: pd.DataFrame, settled: Flags) -> pd.DataFrame:
    """The turns possible at each junction that are not listed, U-turns aside."""
    total = len(cells)
    pairs = possible_turns(
        cells, out_of=~settled & ~cells["exit"].to_numpy(), into=~cells["entry"].to_numpy()
    )
    known = np.isin(pairs["origin"] * total + pairs["target"], listed["origin"] * total + listed["target"])
    return pairs.loc[~pairs["u_turn"] & ~known, ["origin", "target"]]


def _matrix(rows: Ints, columns: Ints, shares: Floats, going_on: Floats) -> csr_array:
    """Absorbs typing round-off, but leaves sums already right to machine precision bit for bit."""
    total = len(going_on)
    sums, wanted = sum_by(rows, shares, total)[rows], going_on[rows]
    miss = np.abs(sums - wanted)
    shares = np.where((miss > 1e-12) & (miss <= SUM_TOLERANCE), _divide(shares * wanted, sums), shares)
    return csr_array((shares, (rows, columns)), (total, total)).sorted_indices()


def _divide(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
