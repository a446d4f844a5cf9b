"""Turns as pairs of cell positions: which a file allows, and what it has counted on them."""

import numpy as np
import pandas as pd

from roadnet.building.splitting import SUM_TOLERANCE
from roadnet.network import RatioSource
from roadnet.support.arrays import Flags, filled, sum_by

# Sharing by road size would send as many drivers back the way they came as straight on.
U_TURN_RATIO = 0.01


def with_turns(cells: pd.DataFrame, pairs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Allow these turns (positions, and perhaps `ratio`, `count`, `source`) and no others.

    The ratios given are shares of the traffic that drives on. Returns the tables of `build_network`.
    """
    if "ending_share" in cells:
        # A cell on which every trip ends still has turns, which an edit may come to use.
        cells = cells.assign(ending_share=cells["ending_share"].clip(upper=1 - 1e-9))
        pairs = pairs.assign(ratio=pairs["ratio"] * (1 - cells["ending_share"].to_numpy()[pairs["origin"]]))
    ids = cells["cell"].to_numpy(dtype=object)
    turns = pairs[[column for column in ("ratio", "count", "source", "flow_vph") if column in pairs]].assign(
        from_cell=ids[pairs["origin"].to_numpy()], to_cell=ids[pairs["target"].to_numpy()]
    )
    return cells.assign(entry=is_entry(cells, pairs), exit=is_exit(cells, pairs)), turns.reset_index(
        drop=True
    )


def is_entry(cells: pd.DataFrame, pairs: pd.DataFrame) -> Flags:
    return ~np.isin(np.arange(len(cells)), pairs["target"])


def is_exit(cells: pd.DataFrame, pairs: pd.DataFrame) -> Flags:
    return ~np.isin(np.arange(len(cells)), pairs["origin"])


def at_dead_end(cells: pd.DataFrame, pairs: pd.DataFrame) -> pd.Series:
    """Flag the turns at nodes where one can do nothing but turn back."""
    return pairs["u_turn"].groupby(cells["to_node"].to_numpy()[pairs["origin"]]).transform("all").astype(bool)


def with_traffic(cells: pd.DataFrame, pairs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Allow only `pairs`. Some of them may have a `ratio` or a `count`, and some cells a `count`."""
    pairs = pairs.assign(**{column: pairs.get(column, np.nan) for column in ("ratio", "count")})
    cells = cells.assign(count=cells.get("count", np.nan))
    pairs["count"] = _with_arm_counts(cells, pairs)
    pairs["ratio"] = _completed_ratios(pairs)
    # Where every arm is counted, vehicles that went missing must not be sent down a turn that is not allowed.
    by_origin = pairs.groupby("origin")["count"]
    totals = by_origin.sum()[by_origin.count() == by_origin.size()]
    cells.iloc[totals.index, cells.columns.get_indexer(pd.Index(["count"]))] = totals.to_numpy()[:, None]
    given = on_any_arm(pairs["ratio"].notna() | pairs["count"].notna(), pairs)
    rare = pairs["u_turn"] & ~given & on_any_arm(~pairs["u_turn"], pairs)
    u_turns = rare.groupby(pairs["origin"]).transform("sum")
    pairs["ratio"] = pairs["ratio"].mask(rare, U_TURN_RATIO / u_turns)
    pairs["source"] = np.where(rare, RatioSource.ASSUMED.value, pairs.get("source", ""))
    return with_turns(cells, pairs)


def flows_on_cells(own: pd.Series, pairs: pd.DataFrame) -> pd.Series:
    """Each cell's `own` hourly flow, else the sum of its turns' `flow_vph` if every one is known."""
    leaving = pairs.groupby("origin")["flow_vph"].sum(skipna=False)
    return pd.Series(
        filled(own.to_numpy(dtype=float), leaving.reindex(range(len(own))).to_numpy()), own.index
    )


def starts_and_ends(flow: pd.Series, turning: pd.Series, pairs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The part of each cell's `flow` that does not turn into it, and the part that does not turn out."""
    arriving, leaving = (sum_by(pairs[end].to_numpy(), turning, len(flow)) for end in ("target", "origin"))
    return (flow - arriving).round(6), (flow - leaving).round(6)


def _with_arm_counts(cells: pd.DataFrame, pairs: pd.DataFrame) -> pd.Series:
    """A cell's count is also the count of the turn into it, if there is just one."""
    only_way_in = ~pairs["target"].duplicated(keep=False) & ~on_any_arm(pairs["ratio"].notna(), pairs)
    on_target = pd.Series(cells["count"].to_numpy()[pairs["target"]], index=pairs.index)
    return pairs["count"].fillna(on_target.where(only_way_in))


def _completed_ratios(pairs: pd.DataFrame) -> pd.Series:
    """Counts come first. Ratios that cover every arm, or all the traffic, are scaled to a sum of 1."""
    ratio = pairs["ratio"].mask(on_any_arm(pairs["count"].notna(), pairs))
    total = ratio.groupby(pairs["origin"]).transform("sum")
    complete = (total >= 1 - SUM_TOLERANCE) | ~on_any_arm(ratio.isna(), pairs)
    return ratio.mask(complete, ratio.fillna(0) / total)


def on_any_arm(flags: pd.Series, pairs: pd.DataFrame) -> pd.Series:
    """Flag every turn out of a cell that has a flagged one."""
    return flags.groupby(pairs["origin"]).transform("any").astype(bool)
