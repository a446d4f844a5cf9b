"""What must hold before a network is solved, what is only assumed, and how faults are mended."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from roadnet.building.assembly import cell_table, rebuild, turn_table
from roadnet.building.splitting import SUM_TOLERANCE
from roadnet.errors import Advice, NetworkError, counted, name_some
from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Flags, Floats, reached_from


@dataclass(frozen=True)
class Fault:
    """One broken rule, and the cells that break it."""

    kind: Literal["disjoint-turn", "ratio-sum", "stranded"]
    cells: tuple[str, ...]
    message: str


def find_faults(network: Network) -> list[Fault]:
    """Every rule of the model that the network breaks; empty if it is sound.

    Parameters
    ----------
    network
        Any network, sound or not.
    """
    faults = []
    if (apart := _disjoint_turns(network)).any():
        origins, targets = network.cells[network.turns[:, apart]]
        pairs = name_some(f"{origin} → {target}" for origin, target in zip(origins, targets, strict=True))
        message = (
            f"Turns join cells that do not meet at a node: {pairs}. Correct the nodes or drop the turns."
        )
        faults.append(Fault("disjoint-turn", tuple(dict.fromkeys(origins)), message))
    if (off := _wrong_sums(network)).any():
        cells, first = network.cells[off], _shares_accounted_for(network)[off][0]
        message = (
            f"The splitting ratios out of {name_some(cells)} do not sum to 1 "
            f"('{cells[0]}' has {first:.4g}). Give shares that add up to 1."
        )
        faults.append(Fault("ratio-sum", tuple(cells), message))
    if (stranded := _stranded(network)).any():
        cells = network.cells[stranded]
        message = (
            f"No path from an entry to an exit runs through {name_some(cells)}. "
            "Connect these cells to the rest, or remove them."
        )
        faults.append(Fault("stranded", tuple(cells), message))
    return faults


def require_sound(network: Network, *, source: str | None = None) -> None:
    """Raise `NetworkError`, naming the cells at fault, unless every check passes.

    Parameters
    ----------
    network
        Any network, sound or not.
    source
        The file to name in the message; by default the network's name.
    """
    if faults := find_faults(network):
        problems = " ".join(fault.message for fault in faults)
        raise NetworkError(
            Advice(f"{source or network.name}: {problems} Or let Loopwise repair it.", "repair")
        )


def assumptions(network: Network) -> list[str]:
    """The network's notes, then what in it is guessed rather than known, a sentence each.

    Parameters
    ----------
    network
        Any network, sound or not.
    """
    said = list(network.notes)
    forks = np.diff(network.splitting_ratios.indptr) > 1
    if assumed := int((forks & (network.ratio_source == RatioSource.ASSUMED.value)).sum()):
        said.append(
            f"Splitting ratios are assumed, not counted, on {assumed:,} of {forks.sum():,} forking cells."
        )
    if guessed := int(np.isnan(network.inflow_vph[network.entries]).sum()):
        said.append(f"Inflow is guessed from lanes and road class on {counted(guessed, 'entry', 'entries')}.")
    inflows = np.nan_to_num(network.inflow_vph)
    if derived := inflows[network.derived].sum():
        said.append(f"Inflows are derived, not measured, for {derived / inflows.sum():.0%} of all trips.")
    return said


def repair(network: Network) -> tuple[Network, list[str]]:
    """Drop impossible turns and stranded cells, and rescale ratios. Returns the result and what changed.

    Parameters
    ----------
    network
        A sound one comes back as it is.
    """
    changes: list[str] = []
    # Each mend can uncover another: a dropped turn may strand a cell.
    while faults := find_faults(network):
        fault = faults[0]
        kept_cells = np.ones(len(network), dtype=bool)
        kept_turns = np.ones(network.splitting_ratios.nnz, dtype=bool)
        if fault.kind == "disjoint-turn":
            kept_turns = ~_disjoint_turns(network)
            done = f"Dropped {counted(int((~kept_turns).sum()), 'turn')} to cells that are not met, out of"
        elif fault.kind == "ratio-sum":
            done = "Rescaled to a sum of 1 the splitting ratios out of"
        else:
            kept_cells = ~_stranded(network)
            done = f"Dropped {counted(len(fault.cells), 'cell')} on no entry-to-exit path:"
        changes.append(f"{done} {name_some(fault.cells)}.")
        network = _keep(network, kept_cells, kept_turns, changes[-1])
    return network, changes


def _keep(network: Network, kept_cells: Flags, kept_turns: Flags, note: str) -> Network:
    if not kept_cells.any():
        raise NetworkError(
            f"{network.name}: no road leads from an entry to an exit, so a repair would leave nothing. "
            "Add a road by which traffic enters and one by which it leaves."
        )
    turns = turn_table(network)[kept_turns & kept_cells[network.turns].all(axis=0)]
    sums = turns.groupby("from_cell")["ratio"].transform("sum")
    going_on = 1 - network.ending_share[network.positions(turns["from_cell"])]
    turns["ratio"] = turns["ratio"].where((sums - going_on).abs() < 1e-12, going_on * turns["ratio"] / sums)
    return rebuild(network, cell_table(network)[kept_cells], turns, notes=[note])


def _disjoint_turns(network: Network) -> Flags:
    origin, target = network.turns
    return network.to_nodes[origin] != network.from_nodes[target]


def _shares_accounted_for(network: Network) -> Floats:
    return network.splitting_ratios.sum(axis=1) + network.ending_share


def _wrong_sums(network: Network) -> Flags:
    wrong = np.abs(_shares_accounted_for(network) - 1) > SUM_TOLERANCE
    wrong[network.exits] = False
    return wrong


def _stranded(network: Network) -> Flags:
    """Cells that no entry or inflow leads to, or whose traffic can never leave."""
    possible = network.splitting_ratios.copy()
    possible.data[:] = 1
    taken = network.splitting_ratios.copy()
    taken.eliminate_zeros()
    starts = np.union1d(network.entries, np.flatnonzero(network.inflow_vph > 0))
    ends = np.union1d(network.exits, np.flatnonzero(network.ending_share))
    return ~(reached_from(possible, starts) & reached_from(taken.T.tocsr(), ends))
