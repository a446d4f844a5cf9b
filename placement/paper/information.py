"""What each site tells about the flows, in coordinates that keep the search well conditioned."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowmodel import SensorModel
from placement.paper.scoring import SIGHT_TOLERANCE, flow_basis, score
from placement.search import Effort
from placement.search.objective import SetTree
from placement.search.site_blocks import BlockLayout
from placement.sites import Constraints, Limits, Sites, resolve_sites
from placement.sites.installations import Installation
from placement.sites.prices import PriceList
from placement.sites.road_order import cell_order
from roadnet.errors import Advice, InfeasibleError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints

# Keeps every information matrix invertible. It can only lower Vp, so bounds stay valid.
RIDGE = 1e-13
# A plan that gets less than this share of the available information on some flow pattern is blind to it.
BLIND = 1e-11
# A sensor that cannot be done without leaves this share of itself, so that its substitutes can be ranked.
_TRACE = 1e-5
_VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Information:
    """The paper's VᵀΩV, rescaled so that it is the identity with every site equipped.

    Vp is then the diagonal of its inverse, weighted by `scale`. A `shares` argument holds a value from 0
    to 1 for each site, and may have leading axes to treat many plans at once.

    Attributes
    ----------
    rows, starts
        Site i adds `BᵀB`, for `B = rows[starts[i] : starts[i + 1]]`.
    fixed_rows
        The same for the sensors that are in every plan.
    """

    rows: Floats
    starts: Ints
    fixed_rows: Floats
    scale: Floats
    least_gain: float = 0.0

    @property
    def width(self) -> int:
        """The number of flow patterns, which is that of the entries."""
        return len(self.scale)

    @property
    def most_provable(self) -> float:
        """The least Vp that a plan dismissed as blind could have. Nothing can be proved beyond it."""
        return float(self.scale.min()) / BLIND

    @cached_property
    def heights(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def useful(self) -> Flags:
        """The sites through which any traffic passes."""
        return self.by_site(np.abs(self.rows).sum(axis=1)) > 0

    @cached_property
    def base(self) -> Floats:
        """The matrix with no site chosen."""
        return self.fixed_rows.T @ self.fixed_rows + RIDGE * np.eye(self.width)

    @cached_property
    def layout(self) -> BlockLayout:
        return BlockLayout.of(self.starts)

    def on(self, sites: Flags) -> "Information":
        """The same for fewer sites."""
        starts = np.append(0, np.cumsum(self.heights[sites]))
        return replace(self, rows=self.rows[np.repeat(sites, self.heights)], starts=starts)

    def by_site(self, by_row: Floats) -> Floats:
        """Sum the last axis over each site's rows."""
        if len(self.rows) == len(self.heights):
            return by_row
        return np.add.reduceat(by_row, self.starts[:-1], axis=-1)

    def rows_of(self, site: int) -> Floats:
        return self.rows[self.starts[site] : self.starts[site + 1]]

    def matrix(self, shares: Floats | Flags) -> Floats:
        by_row = np.repeat(shares, self.heights, axis=-1).astype(float)
        used = by_row.any(axis=tuple(range(by_row.ndim - 1)))
        rows = np.sqrt(by_row[..., used, None]) * (self.rows if used.all() else self.rows[used])
        return self.base + rows.mT @ rows

    def covariance(self, shares: Floats | Flags) -> Floats:
        return np.linalg.inv(self.matrix(shares)).astype(float, copy=False)

    def variance(self, choices: Flags) -> Floats:
        """Vp of each choice; infinite where it leaves a flow unobservable."""
        covariance = self.covariance(choices)
        # The second term takes the ridge back out, to first order.
        diagonal = np.diagonal(covariance, axis1=-2, axis2=-1) + RIDGE * (covariance**2).sum(axis=-1)
        return np.where(np.abs(diagonal).sum(axis=-1) < 1 / BLIND, diagonal @ self.scale, np.inf)

    def value(self, chosen: Flags, limits: Limits) -> float:
        """What is minimised: Vp, plus the cost if there is no budget."""
        return float(self.variance(chosen) + limits.price @ chosen)

    def unseen_patterns(self, choices: Flags) -> Floats:
        """How many more sensors each choice needs, at the very least, to be observable."""
        return np.floor(RIDGE * np.trace(self.covariance(choices), axis1=-2, axis2=-1) + 0.1)

    def slopes(self, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Vp, how fast it falls with each site's share, and the same rate for the fixed sensors."""
        covariance = self.covariance(shares)
        weighted = covariance * np.sqrt(self.scale)
        reach, fixed_reach = self.rows @ weighted, self.fixed_rows @ weighted
        return (
            np.diagonal(covariance, axis1=-2, axis2=-1) @ self.scale,
            self.by_site(np.einsum("...ij,...ij->...i", reach, reach)),
            np.einsum("...ij,...ij->...", fixed_reach, fixed_reach),
        )

    def charge(self, effort: Effort, plans: float = 1) -> None:
        """Count the work of one call of `slopes` on so many plans."""
        rows, width = len(self.rows), self.width
        values = rows * (width / 2 + 6) + 4 * width**2
        effort.spend(steps=2, values=plans * values, flops=plans * (3 * rows + 4 * width) * width**2)

    def error(self, loss: Floats | float) -> Floats:
        return np.asarray(loss)

    def select(self, chosen: Flags) -> "VarianceSelection":
        covariance = self.covariance(chosen)
        reach = self.rows @ covariance
        own, relevance = (self.layout.of_product(reach.T, part.T) for part in (self.rows, reach * self.scale))
        return VarianceSelection(self, chosen, covariance, own, relevance)

    def listing_work(self, limits: Limits) -> tuple[Floats, float]:
        return np.full(len(limits), len(limits) + 1.0), self.rows.size

    def losses(self, tree: SetTree, limits: Limits, effort: Effort) -> Floats:
        sets = tree.sets[tree.allowed]
        parts = np.array_split(sets, 1 + len(sets) * self.rows.size // _VALUES_AT_ONCE)
        return np.concatenate([self.variance(part) for part in parts])


@dataclass(frozen=True, eq=False)
class VarianceSelection:
    """A choice with its Vp, kept up to date by rank-one changes of the flow patterns' covariance P.

    Attributes
    ----------
    own, relevance
        Each site's block of `B P Bᵀ` and of `B P diag(scale) P Bᵀ`.
    seeing
        If this choice is blind to some flow, the one that it was dropped from, which is not.
    """

    information: Information
    chosen: Flags
    covariance: Floats
    own: Floats
    relevance: Floats
    seeing: "VarianceSelection | None" = None

    @cached_property
    def loss(self) -> float:
        return float(self.covariance.diagonal() @ self.information.scale)

    @cached_property
    def gains(self) -> Floats:
        layout = self.information.layout
        return layout.traces(layout.identity + self.own, self.relevance, ~self.chosen)

    @cached_property
    def rises(self) -> Floats:
        layout, identity = self.information.layout, self.information.layout.identity
        left = identity * (1 + _TRACE) - self.own
        needed = layout.traces(left, identity, self.chosen) > 0.5 / _TRACE
        rises = layout.traces(identity - self.own, self.relevance, self.chosen & ~needed)
        return np.where(needed, np.inf, rises)

    @property
    def move_work(self) -> tuple[float, float]:
        heights = self.information.heights[self.chosen]
        return float(heights.sum() / len(heights)) if len(heights) else 1.0, self.information.rows.size

    def replaceable(self, sites: Ints, among: Flags | None = None) -> Flags:
        return np.ones(len(sites), dtype=bool)

    def add(self, site: int) -> "VarianceSelection":
        if self.seeing is None:
            return self._flipped(site, 1)
        # A blind choice has lost digits, so the site goes in before the others go out.
        selection = self.seeing if self.seeing.chosen[site] else self.seeing.add(site)
        wanted = self.chosen | (np.arange(len(self.chosen)) == site)
        for other in np.flatnonzero(wanted & ~selection.chosen).tolist():
            selection = selection.add(other)
        for other in np.flatnonzero(selection.chosen & ~wanted).tolist():
            selection = selection.drop(other)
        return selection

    def drop(self, site: int) -> "VarianceSelection":
        return self._flipped(site, -1)

    def _flipped(self, site: int, sign: int) -> "VarianceSelection":
        information, chosen, seeing = self.information, self.chosen.copy(), self.seeing
        covariance, own, relevance = self.covariance, self.own, self.relevance
        chosen[site] = sign > 0
        for row in information.rows_of(site):
            reach = covariance @ row
            weighted, pivot = reach * information.scale, 1 + sign * float(reach @ row)
            seeing = seeing or (self if pivot < _TRACE else None)
            step = -sign / max(pivot, _TRACE)
            rows = information.rows @ reach, information.rows @ (covariance @ weighted)
            own, relevance = information.layout.changed(own, relevance, *rows, reach @ weighted, step)
            covariance = covariance + np.outer(step * reach, reach)
        return VarianceSelection(information, chosen, covariance, own, relevance, seeing)


def paper_sites(
    network: Network,
    constraints: Constraints,
    sensor_model: SensorModel,
    standing: Collection[Installation] = (),
) -> Sites:
    """The sites for the paper's one kind of sensor. The permanent existing ones count as that kind."""
    notes: tuple[str, ...] = ()
    if constraints.catalogue is not None:
        there = PriceList(network, constraints, sensor_model).existing
        existing = frozenset(cell for one in there if one.days is None for cell in one.cells)
        excluded = constraints.excluded - (existing - constraints.existing)
        constraints = replace(
            constraints, catalogue=None, existing=existing, existing_types=(), excluded=excluded
        )
        note = "This method has one kind of sensor, and ignores the catalogue. The robust method mixes types."
        notes = (Advice(note, "method=robust"),)
    sites = resolve_sites(network, constraints, sensor_model, standing=standing, see_entries=True)
    return replace(sites, notes=(*notes, *sites.notes))


def gather_information(sites: Sites) -> tuple[Sites, Information]:
    """The open sites in the network's own order, and what they tell.

    Raises `InfeasibleError` if all together leave a flow unobservable.
    """
    network, sites = sites.network, sites.only(~sites.limits.kept)
    basis, order = flow_basis(network), cell_order(network)
    basis, rank = basis[order], np.argsort(order)
    ranks = [np.sort(rank[sites.cells(site)]) for site in range(len(sites))]
    ranked = np.argsort([its[0] for its in ranks]).astype(np.int64)
    sites = sites.only(ranked)
    available = sites.equipped(~sites.limits.none())
    if not available.all():
        _require_observable(network, available)
        if network.connector.any():
            # What is left unseen only moves traffic between zone connectors, and is no part of Vp.
            _, strength, patterns = np.linalg.svd(np.linalg.qr(basis[available[order]], mode="r"))
            basis = basis @ patterns[: (strength > SIGHT_TOLERANCE).sum()].T
    rows = basis / np.sqrt(sites.variance[order])[:, None]
    _, strength, patterns = np.linalg.svd(np.linalg.qr(rows[available[order]], mode="r"))
    rows = rows @ (patterns.T / strength)
    blocks = [compact(rows[ranks[site]]) for site in ranked]
    return sites, Information(
        rows=np.concatenate([rows[:0], *blocks]),
        starts=np.cumsum([0, *map(len, blocks)]),
        fixed_rows=compact(rows[sites.fixed[order]]),
        scale=strength**-2.0,
    )


def compact(rows: Floats) -> Floats:
    """The same information in no more rows than columns."""
    return rows if len(rows) <= rows.shape[1] else np.asarray(np.linalg.qr(rows, mode="r"))


def _require_observable(network: Network, available: Flags) -> None:
    if unseen := score(network, network.cells[available]).unseen_entries:
        message = (
            f"{network.name}: too few cells are allowed. Even with sensors on all "
            f"{counted(int(available.sum()), 'allowed cell')}, the inflow at {name_some(unseen)} stays "
            "unseen. Allow sensors on those entries and the cells grouped with them, or use the robust "
            "method, which does not have to see every entry."
        )
        raise InfeasibleError(Advice(message, "method=robust"))
