"""The least Vp for each number of sensors: the curve that a plan is judged against."""

from dataclasses import dataclass, replace

import numpy as np

from flowmodel import SensorModel
from placement.paper.branch_and_bound import BranchAndBound
from placement.paper.information import Information, gather_information, paper_sites
from placement.paper.observability import make_observable
from placement.paper.subproblems import Spending, Subproblems
from placement.search import Effort, Search, SiteSelection
from placement.sites import Constraints, Limits
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints
from roadnet.support.progress import Progress, silent

_MOST_SITES_TO_PROVE = 80
_POINTS = 24
# In nominal seconds.
_ALLOWANCE_S, _ALLOWANCE_TO_PROVE_S = 2.0, 8.0


@dataclass(frozen=True, kw_only=True)
class CountPlan:
    """The best plan found with exactly `count` sensors, existing ones included.

    Attributes
    ----------
    variance, cost
        Its Vp, and the price of its new sensors.
    proved_optimal
        If False the point is approximate: a better plan of this size may exist.
    """

    count: int
    sensors: tuple[str, ...]
    variance: float
    cost: float
    proved_optimal: bool

    @property
    def total(self) -> float:
        return self.variance + self.cost


def best_by_count(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    up_to: int | None = None,
    progress: Progress = silent,
) -> list[CountPlan]:
    """The best observable plan of each size, smallest first.

    On a network of the examples' size, every count that the groups permit is solved exactly. On a larger
    one, about two dozen counts are sampled and solved approximately.

    Parameters
    ----------
    network, constraints, sensor_model, progress
        As for `place_optimal`, but the budgets are ignored.
    up_to
        The largest count wanted. The smallest observable plan is returned even if it is larger.
    """
    sites, information = gather_information(paper_sites(network, constraints.without_budgets(), sensor_model))
    limits = sites.limits.within()
    small = len(limits) <= _MOST_SITES_TO_PROVE
    effort = Effort(_ALLOWANCE_TO_PROVE_S if small else _ALLOWANCE_S, progress=progress)
    effort.begin("Finding the best plan of each size")
    smallest = make_observable(information, limits.none(), 1 / limits.size, effort, clarity=1e-3)
    most = int(limits.size.sum() if up_to is None else min(limits.size.sum(), up_to - sites.fixed.sum()))
    counts = np.arange(int(limits.size[smallest].sum()), max(most, int(limits.size @ smallest)) + 1)
    if small and len(limits):
        choices, proved = _prove(information, limits, smallest, int(counts[-1]), effort)
    else:
        choices = _grow(information, limits, smallest, _sample(counts), effort)
        proved = choices.sum(axis=1) == len(limits)
    progress(1.0, "Done")
    plans = [
        CountPlan(
            count=int(sites.equipped(chosen).sum()),
            sensors=sites.sensors(chosen),
            variance=float(information.variance(chosen)),
            cost=sites.cost(chosen),
            proved_optimal=bool(sure),
        )
        for chosen, sure in zip(choices, proved, strict=True)
    ]
    return list({plan.count: plan for plan in plans if plan.variance < np.inf}.values())


def _prove(
    information: Information, limits: Limits, smallest: Flags, most: int, effort: Effort
) -> tuple[Flags, Flags]:
    """Search all the counts in one tree, so that NumPy works on many branches at once."""
    counts = _reachable(limits.size.astype(int), most)
    every = Subproblems.of_all(~limits.none(), goals=len(counts))
    roots = replace(every, least=counts.astype(float), most=counts.astype(float))
    tree = BranchAndBound(information, limits, Spending(limits.size, whole=True), roots, effort)
    seeds = _grow(information, limits, smallest, counts[counts >= limits.size[smallest].sum()], effort)
    tree.offer(seeds, np.searchsorted(counts, seeds @ limits.size))
    explored = tree.explore()
    found = np.isfinite(explored.values)
    return explored.choices[found], (explored.proved & (explored.values < information.most_provable))[found]


def _reachable(sizes: Ints, most: int) -> Ints:
    """The numbers of sensors that whole sites add up to."""
    reached = np.arange(sizes.sum() + 1) == 0
    for size in sizes:
        reached = reached | np.roll(reached, size)
    return np.flatnonzero(reached[: most + 1])


def _sample(counts: Ints) -> Ints:
    """Densest at the low end, where the curve bends."""
    if len(counts) <= _POINTS:
        return counts
    return np.unique(counts[np.round(np.linspace(0, 1, _POINTS) ** 2 * (len(counts) - 1)).astype(int)])


def _grow(information: Information, limits: Limits, chosen: Flags, counts: Ints, effort: Effort) -> Flags:
    """Add the most helpful sites up to each count in turn, swapping while the effort lasts."""
    choices = []
    selection: SiteSelection = information.select(chosen)
    for done, count in enumerate(counts, start=1):
        search = Search(information, limits.within(count))
        selection = search.fill(selection, effort)
        if not effort.used_up(done / len(counts)) or done == 1:
            selection = search.polish(selection, effort, most_passes=3)
            information.charge(effort, 2)
        choices.append(selection.chosen)
    return np.array(choices)
