"""Local search: add, drop and swap sites, pricing each move by a low-rank update."""

import numpy as np

from placement.search.effort import Effort
from placement.search.information import Information
from placement.sites import Sites
from roadnet.support.arrays import Flags, Floats, Ints

NO_SITE = -1
# A site is tried against those that overlap with it most, and those that gain most on their own.
_SIMILAR_SITES = 12
_BEST_ADDITIONS = 3
_VALUES_AT_ONCE = 1_000_000
_WORTHWHILE = 1e-10


class Neighbourhood:
    """An observable choice with its covariance. A move adds a site, drops one, or both."""

    def __init__(self, information: Information, chosen: Flags, effort: Effort) -> None:
        self.information = information
        self.chosen = chosen.copy()
        self._effort = effort
        self._covariance = information.covariance(chosen)
        self._reach: Floats | None = None
        information.charge(effort, 0.5)

    @property
    def variance(self) -> float:
        return float(self._covariance.diagonal() @ self.information.scale)

    def changes(self, adds: Ints, drops: Ints) -> Floats:
        """The change in Vp from each move; infinite if it would leave a flow unobservable."""
        heights = np.append(self.information.heights, 0)
        base = heights.max() + 1
        kinds = heights[adds] * base + heights[drops]
        changes = np.empty(len(adds))
        for kind in np.unique(kinds):
            added, dropped = divmod(int(kind), int(base))
            moves = np.flatnonzero(kinds == kind)
            values = len(moves) * (added + dropped) * self.information.width
            for part in np.array_split(moves, 1 + values // _VALUES_AT_ONCE):
                numbers, signs = self._rows(adds[part], drops[part], added, dropped)
                changes[part] = self._change(self.information.rows[numbers], self.reach()[numbers], signs)
        return changes

    def change(self, add: int, drop: int) -> float:
        """The same for one move, without touching the other sites' rows."""
        rows, signs = self._one_move(add, drop)
        return float(self._change(rows[None], (rows @ self._covariance)[None], signs)[0])

    def move(self, add: int, drop: int) -> None:
        rows, signs = self._one_move(add, drop)
        reach = rows @ self._covariance
        self._covariance -= reach.T @ np.linalg.solve(np.diag(signs) + reach @ rows.T, reach)
        self._reach = None
        self.chosen[[site for site in (add, drop) if site != NO_SITE]] ^= True
        self._effort.spend(values=self._covariance.size / 2)

    def flips(self) -> Floats:
        """The change in Vp from dropping each chosen site, or adding each other one."""
        every = np.arange(len(self.chosen))
        return self.changes(np.where(self.chosen, NO_SITE, every), np.where(self.chosen, every, NO_SITE))

    def swaps(self, sites: Sites, flips: Floats) -> tuple[Ints, Ints]:
        """The promising swaps that stay within budget, as sites to add and sites to drop."""
        information, (sensors, money) = self.information, sites.room(self.chosen)
        own = information.by_site(np.einsum("ij,ij->i", information.rows, self.reach()))
        held = np.flatnonzero(self.chosen)
        moves = [np.empty((2, 0), dtype=np.int64)]
        for part in np.array_split(held, 1 + len(held) * len(information.rows) // _VALUES_AT_ONCE):
            rows = np.repeat(np.isin(np.arange(len(sites)), part), information.heights)
            overlap = information.by_site((self.reach()[rows] @ information.rows.T) ** 2)
            overlap = np.add.reduceat(
                overlap, np.cumsum(information.heights[part]) - information.heights[part]
            )
            allowed = (
                ~self.chosen
                & (sites.size <= sensors + sites.size[part, None])
                & (sites.cost <= money + sites.cost[part, None])
            )
            for merit, count in ((overlap / (1 + own), _SIMILAR_SITES), (-flips, _BEST_ADDITIONS)):
                best = np.argpartition(np.where(allowed, -merit, np.inf), min(count, len(sites)) - 1)[
                    :, :count
                ]
                line, place = np.nonzero(np.take_along_axis(allowed, best, axis=1))
                moves.append(np.array([best[line, place], part[line]]))
            self._effort.spend(steps=3, values=6 * overlap.size, flops=2 * rows.sum() * information.rows.size)
        adds, drops = np.unique(np.hstack(moves), axis=1)
        return adds, drops

    def reach(self) -> Floats:
        """Every row times the covariance."""
        if self._reach is None:
            self._reach = self.information.rows @ self._covariance
            self.information.charge(self._effort, 0.5)
        return self._reach

    def _rows(self, adds: Ints, drops: Ints, added: int, dropped: int) -> tuple[Ints, Floats]:
        numbers = [self.information.row_numbers(adds, added), self.information.row_numbers(drops, dropped)]
        return np.hstack(numbers), np.repeat([1.0, -1.0], [added, dropped])

    def _one_move(self, add: int, drop: int) -> tuple[Floats, Floats]:
        added, dropped = (0 if site == NO_SITE else self.information.heights[site] for site in (add, drop))
        numbers, signs = self._rows(np.array([add]), np.array([drop]), added, dropped)
        self._effort.spend(steps=0, values=self._covariance.size / 8)
        return self.information.rows[numbers[0]], signs

    def _change(self, rows: Floats, reach: Floats, signs: Floats) -> Floats:
        """Woodbury's identity. The result is observable if each dropped row leaves a negative pivot."""
        pivots, axes = np.linalg.eigh(np.diag(signs) + reach @ rows.mT)
        sound = ((pivots < 0).sum(axis=1) == (signs < 0).sum()) & (np.abs(pivots).min(axis=1) > 1e-9)
        effects = (((reach * self.information.scale) @ reach.mT @ axes) * axes).sum(axis=1)
        self._effort.spend(values=rows.size + 400 * len(rows))
        return np.where(sound, -(effects / np.where(sound[:, None], pivots, 1)).sum(axis=1), np.inf)


def site_prices(sites: Sites) -> Floats:
    """What each site adds to the measure: its cost, unless a budget limits the spending instead."""
    return np.zeros(len(sites)) if sites.has_budget else sites.cost


def measure(information: Information, sites: Sites, choices: Flags) -> Floats:
    """What the search minimises: Vp under a budget, else Vp plus the sites' cost."""
    return information.variance(choices) + choices @ site_prices(sites)


def improve(
    information: Information, sites: Sites, start: Flags, effort: Effort, *, sweeps: int = 100
) -> Flags:
    """Move from an observable choice within budget until no move lowers the measure."""
    best, value = start, float(measure(information, sites, start))
    for _ in range(sweeps):
        if effort.out_of_time() or not best.any():
            break
        around = Neighbourhood(information, best, effort)
        _sweep(around, sites, _WORTHWHILE * value)
        # Scored afresh, since updates of an ill-conditioned covariance can drift.
        reached = float(measure(information, sites, around.chosen))
        if not reached < value * (1 - _WORTHWHILE):
            break
        best, value = around.chosen, reached
    return best


def fill(
    information: Information, sites: Sites, chosen: Flags, effort: Effort, *, target: float = 0
) -> Flags:
    """Add the most helpful sites to an observable choice, until the budget is spent or Vp is on `target`."""
    if not sites.affordable(chosen).any():
        return chosen
    around = Neighbourhood(information, chosen, effort)
    gains = -around.flips() / sites.size
    # Gains mostly shrink as sites are added, so only the leaders' are updated, unless too many have shrunk.
    patience, misses = 20 + information.rows.size // 5000, 0
    while around.variance > target and (open_sites := sites.affordable(around.chosen)).any():
        site = int(np.argmax(np.where(open_sites, gains, -np.inf)))
        promised, gains[site] = gains[site], -around.change(site, NO_SITE) / sites.size[site]
        if gains[site] >= 0.9 * promised or misses > patience:
            around.move(site, NO_SITE)
            misses = 0
        elif (misses := misses + 1) > patience:
            gains = -around.flips() / sites.size
    return around.chosen


def shed(information: Information, sites: Sites, chosen: Flags, effort: Effort, *, spare: Flags) -> Flags:
    """Drop the sites that are missed least, `spare` ones last, until the choice fits or none can go."""
    if sites.fits(chosen):
        return chosen
    around = Neighbourhood(information, chosen, effort)
    losses = around.flips()
    fresh = np.ones(len(sites), dtype=bool)
    while not sites.fits(around.chosen):
        price = sites.size if sites.room(around.chosen)[0] < 0 else sites.cost
        droppable = around.chosen & (price > 0) & np.isfinite(losses)
        if not (
            candidates := np.flatnonzero(droppable & ~spare if (droppable & ~spare).any() else droppable)
        ).size:
            break
        site = int(candidates[np.argmin(losses[candidates] / price[candidates])])
        if fresh[site]:
            around.move(NO_SITE, site)
            fresh[:] = False
        else:
            losses[site], fresh[site] = around.change(NO_SITE, site), True
    return around.chosen


def _sweep(around: Neighbourhood, sites: Sites, least_gain: float) -> None:
    """Price every move once, then make the good ones in order, each checked against those made before it."""
    flips, prices = around.flips(), np.append(site_prices(sites), 0)
    swapped_in, swapped_out = around.swaps(sites, flips)
    flipped = np.flatnonzero(around.chosen | sites.affordable(around.chosen))
    adds = np.concatenate([np.where(around.chosen[flipped], NO_SITE, flipped), swapped_in])
    drops = np.concatenate([np.where(around.chosen[flipped], flipped, NO_SITE), swapped_out])
    outlay = prices[adds] - prices[drops]
    gains = -np.concatenate([flips[flipped], around.changes(swapped_in, swapped_out)]) - outlay
    touched = np.zeros(len(sites), dtype=bool)
    for move in np.argsort(-gains, kind="stable")[: min((gains > least_gain).sum(), 4 * len(sites))]:
        moved = [site for site in (adds[move], drops[move]) if site != NO_SITE]
        if touched[moved].any():
            continue
        after = around.chosen.copy()
        after[moved] ^= True
        # A move that has lost most of its gain waits for the next sweep, when a better one may have appeared.
        if sites.fits(after) and -around.change(adds[move], drops[move]) - outlay[move] > gains[move] / 2:
            around.move(adds[move], drops[move])
            touched[moved] = True
