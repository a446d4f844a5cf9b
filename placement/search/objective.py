"""What a search needs to know of "the error of this set"."""

from dataclasses import dataclass
from typing import Protocol

from placement.search.effort import Effort
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Fork:
    """Of the sets still growing: which can take this site, and which of both kinds can then grow further."""

    takes: Flags
    skipped_grows: Flags
    taken_grows: Flags


@dataclass(frozen=True)
class SetTree:
    """Sets of open sites, the empty one first, and a fork for each site. Some only lead to `allowed` ones."""

    sets: Flags
    allowed: Flags
    forks: list[Fork]


class SiteSelection(Protocol):
    """A choice of sites with its loss, cheap to change one site at a time."""

    @property
    def chosen(self) -> Flags: ...

    @property
    def loss(self) -> float: ...

    @property
    def gains(self) -> Floats:
        """What adding each site would take off the loss."""

    @property
    def rises(self) -> Floats:
        """What dropping each site would add to it; infinite for a site that cannot be done without."""

    @property
    def move_work(self) -> tuple[float, float]:
        """The readings of a typical chosen site, and the multiplications to add or drop one reading."""

    def replaceable(self, sites: Ints, among: Flags | None = None) -> Flags:
        """False for a chosen site if it is quickly seen that no one other in its place lowers the loss.

        `among` has a row for each of the `sites`, with those that may take its place; by default all.
        """

    def add(self, site: int) -> "SiteSelection": ...

    def drop(self, site: int) -> "SiteSelection": ...


class Objective(Protocol):
    """A loss over choices of sites, which no added site raises."""

    @property
    def least_gain(self) -> float:
        """A smaller gain is round-off."""

    def error(self, loss: Floats | float) -> Floats:
        """The loss in the planner's unit, to which costs are added."""

    def select(self, chosen: Flags) -> SiteSelection:
        """Work everything out afresh, free of the round-off that changes gather."""

    def listing_work(self, limits: Limits) -> tuple[Floats, float]:
        """What `losses` takes, in values: for each set that goes on past each open site, and for any set."""

    def losses(self, tree: SetTree, limits: Limits, effort: Effort) -> Floats | None:
        """The loss of each allowed set of open sites, beside the kept ones; None if time runs out."""
