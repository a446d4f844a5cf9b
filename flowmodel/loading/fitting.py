"""Make a network's flows agree with the hourly flows that its file gives, wherever they were counted.

Inflows and guessed ratios give way first, each in proportion to its size. What they cannot explain, such as
800 vehicles on the only road out of one with 1,000, is traffic that starts or ends along the road.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from roadnet.building.assembly import cell_table, rebuild, turn_table
from roadnet.errors import counted, name_some
from roadnet.flows import carried_flows, entry_inflows
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, filled, sum_by
from roadnet.typical_traffic import typical_flow_vph

_STEPS = 40
_LEAST_SHARE = 1e-4
_GIVE_VPH = 1e-3


def fitted_to_flows(network: Network, flow_vph: Floats, turns: pd.DataFrame | None) -> Network:
    """`flow_vph` is NaN where nothing is known. Rows of `turns` may have a `flow_vph` or `ratio` to keep."""
    if np.isnan(flow_vph).all() and (turns is None or turns.filter(["flow_vph"]).isna().all(axis=None)):
        return network
    table = turn_table(network)
    pairs = ["from_cell", "to_cell"]
    given = table[pairs].merge(
        (table if turns is None else turns).astype(dict.fromkeys(pairs, "str")), how="left", on=pairs
    )
    on_turns = given.reindex(columns=["flow_vph"])["flow_vph"].to_numpy(dtype=float)
    matrix = network.splitting_ratios.tocoo()
    flows = carried_flows(network, entry_inflows(network))
    if not (_differ(flows, flow_vph).any() or _differ(flows[matrix.row] * matrix.data, on_turns).any()):
        return network
    stated = (given["source"] != "assumed") & given["ratio"].notna()
    held = (table["source"] != "assumed").to_numpy() | stated.to_numpy()
    flows, turning = _nearest_flows(network, flows, flow_vph, on_turns, held)
    return _with_flows(network, flows, turning, table, int(np.isfinite(flow_vph).sum()))


def _differ(found: Floats, known: Floats) -> Flags:
    return np.abs(found - known) > 0.5 + 0.005 * known


def _nearest_flows(
    network: Network, carried: Floats, on_cells: Floats, on_turns: Floats, held: Flags
) -> tuple[Floats, Floats]:
    """Flows on cells and turns that balance, as nearly as they can, with the known ones as they are.

    Damped Gauss-Newton steps on the logarithms, so that no flow turns negative.
    """
    size, turns = len(network), network.splitting_ratios.tocoo()
    origin, target, free = turns.row[~held], turns.col[~held], (~held).sum()
    kept = csr_array((turns.data[held], (turns.row[held], turns.col[held])), (size, size))
    into, out_of = (
        csr_array((np.ones(free), (ends, np.arange(free))), (size, free)) for ends in (target, origin)
    )
    left_over = np.where(np.bincount(origin, minlength=size), 1 - network.ending_share - kept.sum(axis=1), 0)
    # The unknowns are the flows on cells and on free turns, then the trips that start on each cell.
    blocks: list[list[Any]] = [
        [eye_array(size) - kept.T, -into, -eye_array(size)],
        [diags_array(left_over), -out_of, None],
    ]
    balance = csr_array(block_array(blocks))
    flows = _first_guess(network, carried, on_cells)
    starts = np.nan_to_num(network.inflow_vph)
    starts[network.entries] = flows[network.entries]
    known = np.r_[on_cells, on_turns[~held], np.full(size, np.nan)]
    values = filled(known, np.r_[flows, flows[origin] * np.maximum(turns.data[~held], _LEAST_SHARE), starts])
    movable, least = np.isnan(known), _LEAST_SHARE * values
    for _ in range(_STEPS if np.isnan(on_cells).any() or free else 0):
        normal = balance @ diags_array(values * movable) @ balance.T + _GIVE_VPH * eye_array(2 * size)
        pull = splu(normal.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(-balance @ values)
        before, values = values, np.maximum(values * np.clip(1 + movable * (balance.T @ pull), 0.2, 5), least)
        if np.abs(values - before).max() < 0.05:
            break
    turning = values[turns.row] * turns.data
    turning[~held] = values[size : size + free]
    return values[:size], turning


def _first_guess(network: Network, carried: Floats, on_cells: Floats) -> Floats:
    """What the file's inflows give, if it has them all; else the roads' sizes, scaled to the counts."""
    typical = typical_flow_vph(network.road_class, network.lanes)
    guessed = np.isnan(network.inflow_vph[network.entries]).any() or not carried.any()
    flows = typical if guessed else np.clip(carried, 1, 100 * typical)
    seen = on_cells > 0
    return flows * (np.median(on_cells[seen] / flows[seen]) if guessed and seen.any() else 1)


def _with_flows(network: Network, flows: Floats, turning: Floats, table: pd.DataFrame, known: int) -> Network:
    """The network that carries `flows`, with any imbalance as trips that start or end on the cell."""
    size, (origin, target) = len(network), network.turns
    for ends in (origin, target):
        total = sum_by(ends, turning, size)
        turning = turning * np.divide(flows, total, out=np.ones(size), where=total > flows)[ends]
    starts = flows - sum_by(target, turning, size)
    ends_here = flows - sum_by(origin, turning, size)
    inner = ~np.isin(np.arange(size), network.entries)
    starting, ending = inner & _differ(flows - starts, flows), _differ(flows - ends_here, flows)
    ending[network.exits] = False
    ending_share = np.divide(ends_here, flows, out=np.zeros(size), where=ending).clip(0, 1 - 1e-9)
    # A turn that was possible stays so, and a cell with no traffic keeps its ratios.
    weights = turning + 1e-7 * network.onward_ratios.data
    onward = weights / np.maximum(sum_by(origin, weights, size), 1e-300)[origin]
    cells = cell_table(network).assign(
        inflow_vph=np.where(starting | ~inner, np.maximum(starts, 0), np.nan),
        ending_share=ending_share,
        keep_ratios=True,
    )
    notes = []
    if known < size:
        notes.append(
            f"Inflows and assumed ratios are fitted to the flows given on {known:,} of {size:,} cells. "
            "Far from those, they remain guesses."
        )
    added = np.flatnonzero((starting & ~(network.inflow_vph > 0)) | (ending & (network.ending_share == 0)))
    if len(added):
        notes.append(
            "The flows do not balance, so traffic is taken to start or end along "
            f"{counted(len(added), 'cell')}: {name_some(network.cells[added])}."
        )
    return rebuild(network, cells, table.assign(ratio=onward * (1 - ending_share[origin])), notes=notes)
