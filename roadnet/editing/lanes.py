"""Expand a network to one cell a lane, as the paper models the Rocade Sud."""

import numpy as np
import pandas as pd

from roadnet.building.assembly import cell_table, rebuild
from roadnet.building.splitting import MAX_TURNS
from roadnet.errors import InputError
from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Flags, Floats
from roadnet.support.limits import check_cell_count

LANE_CHANGE_SHARE = 0.3
_SHARED_BY_LANES = ("inflow_vph", "capacity_vph", "turn_samples", "counted_aadt", "forecast_aadt")


def expand_lanes(network: Network, *, lane_change: float = LANE_CHANGE_SHARE, paired: bool = True) -> Network:
    """Replace each cell of several lanes by one cell a lane. The flow on each road stays the same.

    Parameters
    ----------
    network
        The network to expand.
    lane_change
        The share of a lane's traffic that moves to a neighbouring lane from one cell to the next. Where the
        road widens, traffic spreads evenly; an on-ramp feeds the slow lane.
    paired
        Whether a road's lanes form a group, and so get sensors together.
    """
    if not 0 <= lane_change <= 1:
        raise InputError(f"The lane-change share is {lane_change:g}. Make it from 0 to 1.")
    if (network.lanes == 1).all():
        return network
    check_cell_count(int(network.lanes.sum()), f"{network.name}, lane by lane")
    cells = _lane_cells(network, paired)
    note = f"Lane changes are assumed: {lane_change:.0%} of traffic moves over from one cell to the next."
    return rebuild(network, cells, _lane_turns(network, cells["cell"].to_numpy(), lane_change), notes=[note])


def lane_ids(network: Network) -> dict[str, tuple[str, ...]]:
    """The ids that each cell's lanes get from `expand_lanes`, the slow lane first."""
    # The mark is lengthened until no lane can take the id of a cell that is already there.
    mark = "-L"
    while any(mark in cell for cell in network.cells):
        mark = f"-{mark}"
    return {
        cell: (cell,) if lanes == 1 else tuple(f"{cell}{mark}{lane + 1}" for lane in range(lanes))
        for cell, lanes in zip(network.cells, network.lanes, strict=True)
    }


def _lane_cells(network: Network, paired: bool) -> pd.DataFrame:
    roads = cell_table(network)
    # Known ratios are labelled assumed once lane changes are mixed in, and must still stay.
    roads["keep_ratios"] = ~network.open_ratios
    if paired:
        taken, ungrouped = set(network.groups), (network.lanes > 1) & (network.groups == "")
        labels = [f"{cell} lanes" if cell in taken else cell for cell in network.cells[ungrouped]]
        roads.loc[ungrouped, "group"] = labels
    cells = roads.loc[roads.index.repeat(network.lanes)]
    return cells.assign(
        cell=[lane for lanes in lane_ids(network).values() for lane in lanes],
        lane=np.where(cells["lanes"] > 1, cells.groupby(level=0).cumcount() + 1, cells["lane"]),
        **{column: cells[column] / cells["lanes"] for column in _SHARED_BY_LANES},
        lanes=1,
    )


def _lane_turns(network: Network, ids: np.ndarray, lane_change: float) -> pd.DataFrame | None:
    turns, lanes = network.splitting_ratios.tocoo(), network.lanes
    if (lanes[turns.row] * lanes[turns.col]).sum() > MAX_TURNS:
        raise InputError(f"{network.name} would have over {MAX_TURNS:,} turns. Clip it to a smaller area.")
    first_lane = np.cumsum(lanes) - lanes
    guessed = np.bincount(turns.row, lanes[turns.col] > 1, len(network)) > 0
    source = np.where(guessed, RatioSource.ASSUMED.value, network.ratio_source)
    kinds = pd.DataFrame({"before": lanes[turns.row], "after": lanes[turns.col], "ramp": _on_ramps(network)})
    parts = []
    for which in kinds.groupby(list(kinds)).indices.values():
        before, after, ramp = kinds.iloc[which[0]]
        shares = np.eye(after)[[0] * before] if ramp else _lane_shares(before, after, lane_change)
        lane_before, lane_after = np.nonzero(shares)
        columns = {
            "from_cell": ids[np.add.outer(first_lane[turns.row[which]], lane_before)],
            "to_cell": ids[np.add.outer(first_lane[turns.col[which]], lane_after)],
            "ratio": np.outer(turns.data[which], shares[lane_before, lane_after]),
            "source": source[turns.row[which]].repeat(len(lane_before)),
        }
        parts.append(pd.DataFrame({name: values.ravel() for name, values in columns.items()}))
    return pd.concat(parts, ignore_index=True) if parts else None


def _on_ramps(network: Network) -> Flags:
    """For each turn, whether it leads from a slip road onto a road that the main line also feeds."""
    origin, target = network.turns
    slip = np.array([road_class.endswith("_link") for road_class in network.road_class])[origin]
    return slip & (np.bincount(target, ~slip, len(network)) > 0)[target]


def _lane_shares(before: int, after: int, lane_change: float) -> Floats:
    """Row i: how the traffic of lane i spreads over the lanes of the next cell."""
    if after > before or after == 1:
        return np.full((before, after), 1 / after)
    neighbours = np.eye(after, k=1) + np.eye(after, k=-1)
    changing = lane_change * neighbours / neighbours.sum(axis=1, keepdims=True)
    same_width = (1 - lane_change) * np.eye(after) + changing
    # Where the road narrows, a lane behaves as a blend of the two that it lies between.
    places = np.linspace(0, after - 1, before)
    return np.clip(1 - np.abs(places[:, None] - np.arange(after)), 0, None) @ same_width
