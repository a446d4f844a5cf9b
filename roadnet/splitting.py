"""Splitting ratios from given ratios, from turn counts, or else from the size of the roads."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from roadnet.arrays import Flags, Floats, Texts
from roadnet.cell_columns import as_text, require_columns
from roadnet.errors import InputError, name_some
from roadnet.network import RatioSource

# Thirds typed as 0.333 are meant to sum to 1; 0.99 is a slip worth reporting.
SUM_TOLERANCE = 2e-3
MAX_TURNS = 5_000_000


def splitting_ratios(
    cells: pd.DataFrame, turns: pd.DataFrame | None, size: Floats, source: str
) -> tuple[csr_array, Texts, Floats]:
    """Return the ratio matrix, where each row came from, and the vehicles counted behind it.

    What the listed turns leave over goes to the other possible turns, in proportion to `size`.
    """
    total = len(cells)
    listed = _listed_turns(cells, turns, source)
    origin, target = listed["origin"].to_numpy(), listed["target"].to_numpy()
    blank = (listed["ratio"].isna() & listed["count"].isna()).to_numpy()
    by_count = _any_by_cell(origin, listed["ratio"].isna() & listed["count"].notna(), total)
    _refuse_mixed(cells, listed, by_count, source)

    counted_out = np.bincount(origin, listed["count"].fillna(0), total)
    counted_in = _counted_in(cells, listed)
    stated = np.bincount(origin, listed["ratio"].fillna(0), total)
    has_blank = _any_by_cell(origin, blank, total)
    settled = np.where(by_count, counted_in <= counted_out, stated >= 1 - SUM_TOLERANCE)
    open_turns = pd.concat(
        [listed.loc[blank, ["origin", "target"]], _unlisted(cells, listed, settled | has_blank)]
    )
    open_origin, open_target = open_turns["origin"].to_numpy(), open_turns["target"].to_numpy()
    open_size = np.bincount(open_origin, size[open_target], total)

    # With no count of the whole, the uncounted arms are taken to be as busy, for their size, as the counted.
    known_size = np.bincount(origin[~blank], size[target[~blank]], total)
    guessed = counted_out * _divide(known_size + open_size, known_size)
    whole = np.where(
        open_size > 0, np.fmax(np.where(np.isnan(counted_in), guessed, counted_in), counted_out), counted_out
    )
    saw_nobody = by_count & (whole == 0)
    share = np.where(by_count[origin], _divide(listed["count"].to_numpy(), whole[origin]), listed["ratio"])
    share = np.where(saw_nobody[origin], _divide(size[target], (known_size + open_size)[origin]), share)
    left = np.clip(1 - np.bincount(origin[~blank], share[~blank], total), 0, None)
    open_share = left[open_origin] * size[open_target] / open_size[open_origin]

    rows, columns = np.r_[origin[~blank], open_origin], np.r_[target[~blank], open_target]
    ratios = csr_array(
        (_rounded_to_one(rows, np.r_[share[~blank], open_share]), (rows, columns)), (total, total)
    )
    ratios.sort_indices()

    # One arm left over from a known whole is a deduction, not a guess.
    arms = np.bincount(open_origin, minlength=total)
    deduced = (arms == 1) & (known_size > 0) & by_count & ~np.isnan(counted_in)
    assumed = ((arms > 0) & ~deduced) | saw_nobody | (known_size == 0)
    sources = np.where(by_count, RatioSource.COUNTED.value, RatioSource.ENTERED.value).astype(object)
    sources[assumed] = RatioSource.ASSUMED.value
    labelled = (listed["source"] != "").to_numpy() & ~assumed[origin]
    sources[origin[labelled]] = listed["source"].to_numpy(dtype=object)[labelled]
    return ratios, sources, np.where(by_count & ~assumed, whole, np.nan)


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
    mixed = by_count[listed["origin"]] & listed["ratio"].notna() & listed["count"].isna()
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
    complete = counted_approaches >= approaches - _has_reverse(cells)
    inflow = np.where(np.isnan(arriving), cells["inflow_vph"], np.where(complete, arriving, np.nan))
    return np.where(cells["count"].isna(), inflow, cells["count"])


def _has_reverse(cells: pd.DataFrame) -> Flags:
    forward = pd.MultiIndex.from_frame(cells[["from_node", "to_node"]])
    return forward.swaplevel().isin(forward)


def _unlisted(cells: pd.DataFrame, listed: pd.DataFrame, settled: Flags) -> pd.DataFrame:
    """The turns possible at each junction that are not listed, U-turns aside."""
    total = len(cells)
    nodes, _ = pd.factorize(pd.concat([cells["from_node"], cells["to_node"]]))
    start, end = nodes[:total], nodes[total:]
    origins = np.flatnonzero(~settled & ~cells["exit"].to_numpy())
    targets = np.flatnonzero(~cells["entry"].to_numpy())
    turn_counts = np.bincount(start[targets], minlength=nodes.max() + 1)[end[origins]]
    if turn_counts.sum() > MAX_TURNS:
        busiest = cells["to_node"].iloc[origins[turn_counts.argmax()]]
        raise InputError(
            f"The junctions allow over {MAX_TURNS:,} turns, the limit; {turn_counts.max():,} cells start at "
            f"node '{busiest}'. Check that from_node and to_node hold junction ids."
        )
    pairs = pd.DataFrame({"origin": origins, "node": end[origins]}).merge(
        pd.DataFrame({"target": targets, "node": start[targets]})
    )
    origin, target = pairs["origin"].to_numpy(), pairs["target"].to_numpy()
    u_turn = start[origin] == end[target]
    known = np.isin(origin * total + target, listed["origin"] * total + listed["target"])
    return pairs.loc[~u_turn & ~known, ["origin", "target"]]


def _rounded_to_one(rows: np.ndarray, shares: Floats) -> Floats:
    """Absorb typing round-off, but leave sums already right to machine precision bit for bit."""
    sums = np.bincount(rows, shares)[rows]
    miss = np.abs(sums - 1)
    return np.where((miss > 1e-12) & (miss <= SUM_TOLERANCE), _divide(shares, sums), shares)


def _any_by_cell(origin: np.ndarray, flags: np.ndarray | pd.Series, total: int) -> Flags:
    return np.bincount(origin, flags, total) > 0


def _divide(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(len(top)), where=bottom > 0)
