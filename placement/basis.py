"""The flows that the splitting ratios permit, as an orthonormal basis: the paper's V."""

from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from roadnet.errors import InfeasibleError
from roadnet.flows import propagation
from roadnet.network import Network
from roadnet.support.arrays import Floats

# The solvers hold about six dense arrays of cells by entries: a gigabyte at this size.
MAX_BASIS_VALUES = 20_000_000
MAX_ENTRIES = 1_500

_bases: WeakKeyDictionary[Network, Floats] = WeakKeyDictionary()
_lock = Lock()


class TooLargeError(InfeasibleError):
    """The paper's model of this network would not fit in memory."""


def fits_in_memory(network: Network) -> bool:
    """Whether the paper's model can be used: Vp, and the virtual-variance and optimal methods."""
    entries = len(network.entries)
    return entries <= MAX_ENTRIES and len(network) * entries <= MAX_BASIS_VALUES


def flow_basis(network: Network) -> Floats:
    """Cells by entries, read-only, and kept for as long as the network is.

    Raises
    ------
    TooLargeError
        At once, unless the network `fits_in_memory`.
    """
    if not fits_in_memory(network):
        raise TooLargeError(
            f"{network.name}: {len(network):,} cells with {len(network.entries):,} entries is too large for "
            "the paper's model (Vp, and the virtual-variance and optimal methods), whose dense matrices "
            "would not fit in memory. Use the robust method (--method robust), or clip to a smaller area."
        )
    with _lock:
        basis = _bases.get(network)
    if basis is None:
        basis = _orthonormal_flows(network)
        with _lock:
            _bases[network] = basis
    return basis


def _orthonormal_flows(network: Network) -> Floats:
    entries = network.entries
    inflows = np.zeros((len(network), len(entries)))
    inflows[entries, np.arange(len(entries))] = 1
    flows = propagation(network).solve(inflows)
    # The entries' rows are an identity, so the triangle inverts safely. Unlike QR's own Q, this keeps the
    # row of a cell that carries nothing at exactly zero.
    basis = flows @ np.linalg.inv(np.linalg.qr(flows, mode="r"))
    basis.flags.writeable = False
    return basis
