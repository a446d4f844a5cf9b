"""The part of a history that is learnt from."""

import numpy as np

from roadnet.network import Network
from roadnet.readings import Readings

# Slots times cells. Past this, more of the same teaches little and costs memory.
_MOST_VALUES = 2_000_000


def worth_learning(network: Network, history: Readings | None, slot_hours: float) -> Readings:
    """The history on every cell. Of a long one, the days that counted the most cells, the latest first."""
    if history is None or not len(history.times):
        # One slot in which nothing was heard.
        nothing, times = np.empty((1, 0)), np.array(["2000-01-01"], dtype="datetime64[s]")
        history = Readings(
            times=times, slot_hours=slot_hours, cells=(), flow_vph=nothing, density_vpkm=nothing
        )
    _, starts, day = np.unique(history.times.astype("datetime64[D]"), return_index=True, return_inverse=True)
    cells_counted = np.logical_or.reduceat(~np.isnan(history.flow_vph), starts).sum(axis=1)
    ranked = np.lexsort((-np.arange(len(day)), -cells_counted[day]))
    kept = np.zeros(len(day), dtype=bool)
    kept[ranked[: max(_MOST_VALUES // len(network), 1)]] = True
    return history.at(kept).on(network.cells)
