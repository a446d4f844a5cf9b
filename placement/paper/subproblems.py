"""Sets of plans, in which some sites are decided and the rest are open: what is bounded and then split.

Deciding on some sites settles others, through the budgets, dominance and the need to see every flow.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from placement.paper.information import Information
from placement.search import Effort
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats, Ints

_MOST_VALUES_TO_RANK = 2_000_000


@dataclass(frozen=True, eq=False)
class Spending:
    """The one sum that the relaxation limits and charges for: `weight` a site, at `price` a unit.

    If `whole`, every plan's sum is a whole number.
    """

    weight: Floats
    price: float = 0.0
    whole: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Subproblems:
    """Sets of plans, one a line, which are solved together.

    Attributes
    ----------
    taken, possible
        The sites that each plan of the set has, and may have.
    least, most
        The limits of its spending.
    goal
        Which of several searches the set belongs to.
    shares, bound
        The relaxed solution so far, and a value that no plan of the set can beat.
    """

    taken: Flags
    possible: Flags
    least: Floats
    most: Floats
    goal: Ints
    shares: Floats
    bound: Floats

    @classmethod
    def of_all(cls, possible: Flags, *, goals: int = 1) -> Self:
        """For each goal, every plan made of the `possible` sites."""
        return cls(
            taken=np.zeros((goals, len(possible)), dtype=bool),
            possible=np.tile(possible, (goals, 1)),
            least=np.zeros(goals),
            most=np.full(goals, np.inf),
            goal=np.arange(goals),
            shares=np.full((goals, len(possible)), 0.5),
            bound=np.zeros(goals),
        )

    def __len__(self) -> int:
        return len(self.goal)

    def __getitem__(self, which: Flags | Ints) -> Self:
        return type(self)(**{field.name: getattr(self, field.name)[which] for field in fields(self)})

    def __add__(self, other: Self) -> Self:
        names = [field.name for field in fields(self)]
        return type(self)(
            **{name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in names}
        )

    @property
    def undecided(self) -> Flags:
        return self.possible & ~self.taken

    def rounded(self, spending: Spending) -> Flags:
        """For each set, the sites with the largest shares, up to about the same spending."""
        order = np.argsort(-(self.shares + self.taken), axis=1, kind="stable")
        weight, spent = spending.weight[order], self.shares @ spending.weight
        filled, choices = np.cumsum(weight, axis=1), np.zeros_like(self.taken)
        fits = (filled - weight / 2 <= spent[:, None]) & (filled <= self.most[:, None])
        np.put_along_axis(choices, order, fits, axis=1)
        return choices & self.possible | self.taken

    def split_by_spending(self, spent: Floats) -> Self:
        """The plans that spend less than this fractional amount, and those that spend more."""
        return replace(self, most=np.floor(spent)) + replace(self, least=np.ceil(spent))

    def split_by_site(self, stakes: Floats) -> Self:
        """The plans with the open site that has the highest stakes, and those without it."""
        site = np.argmax(np.where(self.undecided, stakes, -1), axis=1)
        flag = np.arange(stakes.shape[1]) == site[:, None]
        return replace(self, taken=self.taken | flag) + replace(self, possible=self.possible & ~flag)


def narrowed(
    branches: Subproblems, information: Information, limits: Limits, spending: Spending, beats: Floats | None
) -> Subproblems:
    """Draw the consequences of what is decided, and drop the sets that hold no feasible plan.

    `beats` is from `dominance`.
    """
    taken, weight = branches.taken, spending.weight
    sensors, money = limits.room(taken).T
    fits = (limits.size <= sensors[:, None]) & (limits.cost <= money[:, None])
    possible = branches.possible & (taken | fits & (weight <= (branches.most - taken @ weight)[:, None]))
    if beats is not None:
        taken, possible = taken | (taken @ beats.T > 0), possible & ~(~possible @ beats > 0)
    least = np.maximum(branches.least, least_spending(information, limits, spending, taken))
    return replace(branches, taken=taken, possible=possible, least=least)[
        (possible >= taken).all(axis=1)
        & (limits.room(taken).min(axis=1) >= 0)
        & (least <= np.minimum(branches.most, possible @ weight))
        & np.isfinite(information.variance(possible))
    ]


def least_spending(information: Information, limits: Limits, spending: Spending, taken: Flags) -> Floats:
    """What an observable plan with these sites must spend: at least a sensor for each unseen pattern."""
    needed = (
        taken @ spending.weight + information.unseen_patterns(taken) * (spending.weight / limits.size).min()
    )
    needed *= 1 - 1e-12
    return np.ceil(needed) if spending.whole else needed


def dominance(information: Information, limits: Limits, weight: Floats, effort: Effort) -> Floats | None:
    """1 where a site tells all that another does, for as many sensors and no more money; None if too large.

    Some best plan never has the second without the first. This is what tames a row of identical sections.
    """
    if (len(limits) * information.width) ** 2 > _MOST_VALUES_TO_RANK:
        return None
    own = np.add.reduceat(information.rows[:, :, None] * information.rows[:, None], information.starts[:-1])
    diagonal = np.diagonal(own, axis1=1, axis2=2)
    # One order for all pairs, so that ties cannot form a cycle.
    rank = np.argsort(np.lexsort((limits.cost, -diagonal.sum(axis=1).round(12))))
    first, second = np.nonzero(
        (rank[:, None] < rank)
        & (limits.size[:, None] == limits.size)
        & (limits.cost[:, None] <= limits.cost)
        & (weight[:, None] <= weight)
        & (diagonal[:, None] >= diagonal * (1 - 1e-12)).all(axis=2)
    )
    beats = np.zeros((len(limits), len(limits)))
    lead = np.linalg.eigvalsh(own[first] - own[second])[:, 0]
    beats[first, second] = lead >= -1e-13 * diagonal[second].sum(axis=1)
    effort.spend(values=10 * len(first) * information.width**2)
    return beats
