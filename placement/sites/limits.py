"""The limits on a choice of sites, as every search sees them. A choice is one flag a site."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from roadnet.support.arrays import Flags, Floats, Ints

# Three sensors at 0.1 must fit in 0.3.
MONEY_TOLERANCE = 1e-9
# The resources, which are the rows of `Limits.usage`. After these two comes either RETAINED, for the existing
# sensors to keep; or OPENED and CLOSED, for the sites that move, and then a row for each type.
SENSORS, MONEY = 0, 1
RETAINED = 2
OPENED, CLOSED = 2, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits:
    """Which choices are allowed, and what is minimised over them.

    Attributes
    ----------
    usage, most
        Resources by sites, and how much there is of each.
    kept
        The sites that are in every plan. They use nothing.
    priced
        Whether the money spent is added to the error, as it is when there is no budget.
    survive_failure
        Whether the error is that after the worst loss of one site.
    rivals
        Where types are mixed, sites by sites: not zero for two that cannot both be chosen.
    counts_moves
        Whether these are the limits of `moving`.
    """

    usage: Floats
    most: Floats
    kept: Flags
    priced: bool = False
    survive_failure: bool = False
    rivals: csr_array | None = None
    counts_moves: bool = False

    def __len__(self) -> int:
        return len(self.kept)

    @property
    def size(self) -> Floats:
        """Each site's number of sensors."""
        return self.usage[SENSORS]

    @property
    def cost(self) -> Floats:
        return self.usage[MONEY]

    @cached_property
    def price(self) -> Floats:
        """What each site adds to a plan's value."""
        return self.cost * self.priced

    @cached_property
    def burden(self) -> Floats:
        """Each site's share of the budgets, to compare sites of different size and cost."""
        usage, most = self.usage[: self.budgets], self.most[: self.budgets]
        scarce = np.isfinite(most) & (most > 0)
        shares = (usage[scarce] / most[scarce, None]).sum(axis=0) + self.price
        return np.maximum(shares, 1e-9 * (shares.max(initial=0) or 1))

    @property
    def budgets(self) -> int:
        """How many of the resources are budgets, which giving up a site relieves."""
        return 2 if self.counts_moves else len(self.most)

    @property
    def may_retire(self) -> Flags:
        """The existing sites that compete for the number to keep."""
        return self.usage[RETAINED : self.budgets].sum(axis=0) > 0

    @cached_property
    def one_for_one(self) -> bool:
        """Whether the open sites all take the same from the budgets, and the plain error is what counts."""
        usage = self.usage[np.isfinite(self.most)][:, ~self.kept]
        return not (self.priced or self.survive_failure) and bool((usage == usage[:, :1]).all())

    def none(self) -> Flags:
        """The choice of no new site."""
        return self.kept.copy()

    def room(self, chosen: Flags) -> Floats:
        """What is left of each resource, after a choice or after each of several; negative if overspent."""
        return self.most - chosen @ self.usage.T

    def allows(self, chosen: Flags) -> bool:
        return bool((self.room(chosen) >= 0).all()) and not (chosen & self.blocked(chosen)).any()

    def blocked(self, chosen: Flags) -> Flags:
        """The rivals of the chosen sites."""
        return np.zeros(chosen.shape, dtype=bool) if self.rivals is None else self.rivals @ chosen > 0

    def affordable(self, chosen: Flags) -> Flags:
        """The sites that could each be added."""
        return ~(chosen | self.blocked(chosen)) & (self.usage <= self.room(chosen)[:, None]).all(axis=0)

    def filled(self, chosen: Flags, order: Ints) -> Flags:
        """A choice with each of these sites added in turn, if it still fits."""
        chosen, room, blocked = chosen.copy(), self.room(chosen), self.blocked(chosen)
        for site in order:
            if not (chosen[site] or blocked[site]) and (self.usage[:, site] <= room).all():
                chosen[site] = True
                room, blocked = room - self.usage[:, site], self.blocked(chosen)
        return chosen

    def keeping_all_that_fit(self, chosen: Flags) -> Flags:
        """Retire no more than was asked, even where a sensor adds nothing."""
        return self.filled(chosen, np.flatnonzero(self.may_retire & (self.size == 0)))

    def on(self, sites: Flags | Ints) -> Self:
        """The same limits on fewer sites."""
        rivals = None if self.rivals is None else self.rivals[sites][:, sites]
        return replace(
            self, usage=np.ascontiguousarray(self.usage[:, sites]), kept=self.kept[sites], rivals=rivals
        )

    def within(self, sensors: float | Floats = np.inf, money: float | Floats = np.inf) -> Self:
        """The same sites under other budgets, with the error alone to be minimised."""
        most = np.r_[sensors, money * (1 + MONEY_TOLERANCE), self.most[RETAINED : self.budgets]].astype(float)
        return replace(self, usage=self.usage[: self.budgets], most=most, priced=False, counts_moves=False)

    def moving(self, given: Flags, at_most: int, types: np.ndarray) -> Self:
        """Also let at most so many of the `given` sites close, and of the others open, type for type."""
        names = np.unique(types[~self.kept])
        by_type = self.size * (types == names[:, None]) if len(names) > 1 else np.empty((0, len(self)))
        # All the given sites count as closed from the start, and each one that is chosen takes one off.
        usage = np.vstack([self.usage[:2], ~given & ~self.kept, -1.0 * given, by_type])
        most = np.r_[self.most[:2], at_most, at_most - given.sum(), by_type @ given]
        return replace(self, usage=usage, most=most, counts_moves=True)

    def relaxed(self) -> Self:
        """Limits to bound in place of these: if few sites may move, let them all stay."""
        if self.may_retire.any():
            # A bound takes one resource at a time, so it needs the new and the kept sensors as one.
            usage, most = self.size + self.usage[RETAINED], self.most[SENSORS] + self.most[RETAINED]
            return replace(self, usage=np.vstack([self.usage, usage]), most=np.r_[self.most, most])
        if not self.counts_moves or 3 * self.most[OPENED] > -self.usage[CLOSED].sum():
            return self
        staying = self.kept | (self.usage[CLOSED] < 0)
        return replace(self, usage=self.usage[:CLOSED], most=self.most[:CLOSED], kept=staying)
