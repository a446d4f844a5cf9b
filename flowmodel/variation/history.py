"""The part of a count history that a flow model can learn from."""

from dataclasses import dataclass

import numpy as np

from roadnet.errors import InputError, counted, name_some
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags, Floats, Ints

MOST_COUNTED_CELLS = 3000


@dataclass(frozen=True, eq=False)
class CountedFlows:
    """Flows in veh/h, slots by counted cells, NaN in the gaps."""

    cells: Ints
    flow_vph: Floats
    notes: tuple[str, ...]


def usable_counts(network: Network, history: Readings) -> CountedFlows:
    """The cells of the network that were counted at least twice, and the slots that hold a count."""
    known = np.array([cell in network.index for cell in history.cells], dtype=bool)
    seen = np.isfinite(history.flow_vph)
    kept = np.flatnonzero(known & (seen.sum(axis=0) > 1))
    if not len(kept):
        raise InputError(
            f"The history has no cell of {network.name} with two or more flow readings. Give counts under "
            f"its own ids, such as {name_some(network.cells[:3])}, or leave the history out."
        )
    notes = []
    if not known.all():
        strangers = np.array(history.cells, dtype=object)[~known]
        notes.append(f"The history of {name_some(strangers)} is not used: the network has no such cell.")
    if len(kept) > MOST_COUNTED_CELLS:
        traffic = np.nansum(history.flow_vph[:, kept], axis=0)
        kept = np.sort(kept[np.argsort(-traffic, kind="stable")[:MOST_COUNTED_CELLS]])
        notes.append(f"Only the history of the {MOST_COUNTED_CELLS:,} cells with most traffic is used.")
    flows = np.where(seen[:, kept], history.flow_vph[:, kept], np.nan)[seen[:, kept].any(axis=1)]
    kind = "simulated counts" if history.simulated else "counts"
    notes.append(
        f"Flows are learned from {counted(len(flows), 'slot')} of {kind} on {len(kept):,} of "
        f"{counted(len(network), 'cell')}, and shrunk toward the network's model."
    )
    return CountedFlows(network.positions(history.cells[column] for column in kept), flows, tuple(notes))


def by_pattern(flows: Floats) -> list[tuple[Flags, Ints]]:
    """Each pattern of missing cells that occurs, with its slots."""
    patterns, which = np.unique(np.packbits(np.isnan(flows), axis=1), axis=0, return_inverse=True)
    missing = np.unpackbits(patterns, axis=1, count=flows.shape[1]).astype(bool)
    slots = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return list(zip(missing, slots, strict=True))
