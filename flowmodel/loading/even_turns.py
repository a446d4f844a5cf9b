"""Splitting ratios that reproduce known link flows, with no U-turns.

Sharing each junction's traffic in proportion to its outflows conserves them only if drivers may turn back.
Without U-turns, the most even (greatest-entropy) turning flows from arm i to arm j are
(in_i + u_i)(out_j + u_j) / T. Here u_i is the U-turn that the arm would have had and T the junction's total
with them, so that (in_i + u_i)(out_i + u_i) = T u_i. That leaves one unknown a junction, found by bisection.
Iterative proportional fitting tends to the same flows, but stalls where one arm carries nearly everything.
"""

import numpy as np
import pandas as pd

from roadnet.network import number_junctions
from roadnet.support.arrays import Floats, Ints, group_shares, sum_by

LEAST_RATIO = 1e-7
_LEAST_SHARE = 1e-12
_LOG_RANGE = 30.0
_BISECTIONS = 48


def ratios_from_flows(cells: pd.DataFrame, pairs: pd.DataFrame, flow: Floats) -> Floats:
    """The ratio of each turn in `pairs`, strictly positive so that an unused link stays an ordinary cell."""
    if pairs.empty:
        return np.zeros(0)
    start, end = number_junctions(cells["from_node"], cells["to_node"])
    nodes = 2 * len(cells)
    arms, keys = pd.factorize(np.r_[end * nodes + start, start * nodes + end])
    (arriving_arm, leaving_arm), junction = np.split(arms, 2), keys // nodes
    arriving = _positive_shares(sum_by(arriving_arm, flow, len(keys)), junction)
    leaving = _positive_shares(sum_by(leaving_arm, flow, len(keys)), junction)
    pull = leaving + _missing_u_turns(arriving, leaving, junction)
    weight = pull[leaving_arm] * _positive_shares(flow, leaving_arm)
    origin = pairs["origin"].to_numpy()
    return group_shares(np.maximum(group_shares(weight[pairs["target"]], origin), LEAST_RATIO), origin)


def _positive_shares(flows: Floats, group: Ints) -> Floats:
    return group_shares(np.maximum(group_shares(flows + 1e-200, group), _LEAST_SHARE), group)


def _missing_u_turns(arriving: Floats, leaving: Floats, junction: Ints) -> Floats:
    """Solve for u. The busiest arm's is the unknown; the others are the smaller root of their quadratic."""
    order = np.lexsort((np.sqrt(arriving) + np.sqrt(leaving), junction))
    busiest = order[np.r_[np.diff(junction[order]) > 0, True]]
    both, product = arriving + leaving, arriving * leaving
    low, high = np.full(len(busiest), -2 * _LOG_RANGE), np.full(len(busiest), _LOG_RANGE)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        trial = np.exp(middle)
        rest = both[busiest] + product[busiest] / trial
        room = np.maximum((trial + rest)[junction] - both, 2 * np.sqrt(product))
        u_turns = 2 * product / (room + np.sqrt(np.maximum(room**2 - 4 * product, 0)))
        u_turns[busiest] = 0
        too_small = 1 + np.bincount(junction, u_turns) < rest
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    u_turns[busiest] = trial
    return u_turns
