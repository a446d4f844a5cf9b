"""What a set of sensors can tell under the paper's model: the best linear unbiased flows, and their error."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

from flowmodel import SensorModel, with_likely_traffic
from placement.sites import Constraints, cell_costs, cell_variances, group_labels, membership
from placement.sites.road_order import cell_order
from roadnet.errors import Advice, InfeasibleError, InputError, name_some
from roadnet.flows import expected_flows, inner_inflows, propagation
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays

# A flow pattern of unit size that moves the sensors by less than this is unseen. Being absolute, the
# tolerance never lets an added sensor hide a pattern.
SIGHT_TOLERANCE = 1e-7
# The solvers hold about six dense arrays of cells by entries: a gigabyte at this size.
MAX_BASIS_VALUES = 20_000_000
MAX_ENTRIES = 1_500
# Ratios that were scaled to sum to one differ in their last digits with the order of the sum.
_RATIO_DECIMALS = 13


class TooLargeError(InfeasibleError):
    """The paper's model of this network would not fit in memory."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Score(ReadOnlyArrays):
    """A sensor set under the paper's model.

    Attributes
    ----------
    variance
        The paper's Vp; None if some road's flow is unobservable. How traffic divides between zone connectors
        that feed the same roads can be seen from no road, and is left out.
    cost
        Of the new sensors: existing ones are free.
    standard_error
        One value a cell; infinite where the flow is unobservable.
    """

    variance: float | None
    cost: float
    standard_error: Floats
    unseen_entries: tuple[str, ...] = ()
    unseen_cells: tuple[str, ...] = ()

    @property
    def total(self) -> float | None:
        return None if self.variance is None else self.variance + self.cost


@dataclass(frozen=True, eq=False)
class _Fit:
    """Weighted least squares: flows are `spread @ mixing.T` times the counts over their standard errors.

    It is `blind` if a road is `unseen`, and not merely a zone connector.
    """

    mixing: Floats
    spread: Floats
    unseen: Flags
    blind: bool


def fits_in_memory(network: Network) -> bool:
    """Whether the paper's model can be used: Vp, and the virtual-variance and optimal methods.

    Parameters
    ----------
    network
        Its cells times its entries decide.
    """
    entries = len(network.entries)
    return entries <= MAX_ENTRIES and len(network) * entries <= MAX_BASIS_VALUES


@cached(WeakKeyDictionary(), key=lambda network: network, lock=Lock())
def flow_basis(network: Network) -> Floats:
    """The flows that the ratios permit, as an orthonormal basis (the paper's V); or `TooLargeError`."""
    if not fits_in_memory(network):
        message = (
            f"{network.name}: {len(network):,} cells with {len(network.entries):,} entries is too large for "
            "the paper's model (Vp, and the virtual-variance and optimal methods), whose dense matrices "
            "would not fit in memory. Use the robust method, or clip to a smaller area."
        )
        raise TooLargeError(Advice(message, "method=robust"))
    # In the network's own order, so that not even the round-off depends on the file's.
    order, network = cell_order(network), with_likely_traffic(network)
    ratios = network.splitting_ratios[order][:, order]
    ratios.data = ratios.data.round(_RATIO_DECIMALS)
    entries = np.flatnonzero(np.isin(order, network.entries))
    inflows = np.zeros((len(network), len(entries)))
    inflows[entries, np.arange(len(entries))] = 1
    # Trips that start along the streets are taken as known, like the ratios, unless there are no others.
    inflows = inflows if len(entries) else inner_inflows(network)[order, None]
    flows = splu((eye_array(len(network)) - ratios.T).tocsc()).solve(inflows)
    # The entries' rows are an identity, so the triangle inverts safely. Unlike QR's own Q, this keeps the
    # row of a cell that carries nothing at exactly zero.
    basis = (flows @ np.linalg.inv(np.linalg.qr(flows, mode="r")))[np.argsort(order)]
    basis.flags.writeable = False
    return basis


def score(
    network: Network,
    sensors: Iterable[str],
    *,
    sensor_model: SensorModel = SensorModel(),
    existing: Iterable[str] = (),
) -> Score:
    """Score any set of sensors.

    Parameters
    ----------
    network, sensors
        Every cell that is read. Nothing is added to them.
    sensor_model
        The standard sensor's cost and variance.
    existing
        Those of `sensors` that cost nothing, beside the network's own existing ones.

    Raises
    ------
    TooLargeError
        On a region-size network: see `fits_in_memory`.
    """
    equipped = network.mask(sensors, source="The sensors")
    new = equipped & ~network.existing & ~network.mask(existing, source="The existing sensors")
    fit = _fit(network, equipped, sensor_model)
    variances = np.einsum("ij,ij->i", fit.spread, fit.spread)
    unseen = fit.unseen & fit.blind
    return Score(
        variance=None if fit.blind else float(variances.sum()),
        cost=float(cell_costs(network, sensor_model)[new].sum()),
        standard_error=np.sqrt(np.where(fit.unseen, np.inf, variances)),
        unseen_entries=tuple(network.cells[network.entries[unseen[network.entries]]]),
        unseen_cells=tuple(network.cells[unseen]),
    )


def estimate_flows(
    network: Network, counts: Mapping[str, float], *, sensor_model: SensorModel = SensorModel()
) -> Floats:
    """The best linear unbiased estimate of every cell's flow, from counts.

    Parameters
    ----------
    network, counts
        The counts, by cell id.
    sensor_model
        The standard sensor's variance.

    Returns
    -------
    One value a cell, in the unit of the counts; NaN where they do not determine it. Being unbiased, an
    estimate can be negative.
    """
    readings = np.zeros(len(network))
    readings[network.positions(counts, source="The counts")] = list(counts.values())
    if not (finite := np.isfinite(readings)).all():
        raise InputError(
            f"The counts: {name_some(network.cells[~finite])} has no number. Leave such cells out."
        )
    equipped = network.mask(counts)
    fit = _fit(network, equipped, sensor_model)
    local = _local_traffic(with_likely_traffic(network), readings, equipped)
    standardised = ((readings - local) / np.sqrt(cell_variances(network, sensor_model)))[equipped]
    return np.where(fit.unseen, np.nan, local + fit.spread @ (fit.mixing.T @ standardised))


def _local_traffic(network: Network, readings: Floats, equipped: Flags) -> Floats:
    """The flows of the trips that start along the streets, at the level that the readings show."""
    expected = expected_flows(network)[equipped]
    level = readings[equipped] @ expected / (expected @ expected or 1)
    return level * propagation(network).solve(inner_inflows(network))


def variance_after_loss(
    network: Network,
    sensors: Iterable[str],
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
) -> dict[str, float]:
    """Vp if a sensor's whole site fails, by cell id; infinite if some flow is then unobservable.

    Parameters
    ----------
    network, sensors, sensor_model
        As for `score`. It takes one factorisation, however many sites there are.
    constraints
        Only its groups matter.
    """
    equipped = network.mask(sensors, source="The sensors")
    fit = _fit(network, equipped, sensor_model)
    after = np.full(int(equipped.sum()), np.inf)
    if not fit.blind:
        pattern_variances = np.einsum("ij,ij->j", fit.spread, fit.spread)
        sites = membership(group_labels(network, constraints)[equipped], np.ones(len(after), dtype=bool))
        for site in np.split(sites.indices, sites.indptr[1:-1]):
            after[site] = pattern_variances.sum() + _loss(fit.mixing, site, pattern_variances)
    return dict(zip(network.cells[equipped], after.tolist(), strict=True))


def _loss(mixing: Floats, site: np.ndarray, pattern_variances: Floats) -> float:
    """The rise in Vp without some rows, by Woodbury's identity."""
    _, share, patterns = np.linalg.svd(mixing[site], full_matrices=False)
    left = 1 - share**2
    if left.min() < 1e-6:
        # The subtraction has lost its digits: measure what the other sensors see of these patterns.
        left = (np.delete(mixing @ patterns.T, site, axis=0) ** 2).sum(axis=0)
    if left.min() < SIGHT_TOLERANCE**2:
        return np.inf
    return float((share**2 / left) @ (patterns**2 @ pattern_variances))


def _fit(network: Network, equipped: Flags, sensor_model: SensorModel) -> _Fit:
    basis = flow_basis(network)
    deviation = np.sqrt(cell_variances(network, sensor_model)[equipped])
    # What is seen is settled before weighting, so that it does not depend on the sensors' noise.
    rows = basis[equipped]
    mixing, strength, patterns = np.linalg.svd(rows, full_matrices=len(rows) < basis.shape[1])
    rank = int((strength > SIGHT_TOLERANCE).sum())
    unseen = np.linalg.norm(basis @ patterns[rank:].T, axis=1) > SIGHT_TOLERANCE
    mixing, strength, patterns = mixing[:, :rank], strength[:rank], patterns[:rank]
    if rank and np.ptp(deviation) > 0:
        mixing, strength, turn = np.linalg.svd(mixing * strength / deviation[:, None], full_matrices=False)
        patterns = turn @ patterns
    elif rank:
        strength = strength / deviation[0]
    blind = bool((unseen & ~network.connector).any())
    return _Fit(mixing=mixing, spread=basis @ (patterns.T / strength), unseen=unseen, blind=blind)
