"""The least Vp for each number of sensors: the curve that a plan is judged against."""

from dataclasses import dataclass, replace

import numpy as np

from placement.request import Constraints, SensorModel
from placement.search.branching import Tree
from placement.search.cover import complete
from placement.search.effort import Effort
from placement.search.information import Information, gather_information
from placement.search.moves import fill, improve
from placement.search.relaxation import Regions, Spending
from placement.sites import Sites, resolve_sites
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
    """The best observable plan of each size, smallest first. The budgets in `constraints` are ignored.

    On a network of the examples' size, every count that the groups permit is solved exactly. On a larger
    one, about two dozen counts are sampled and solved approximately.

    Parameters
    ----------
    up_to
        The largest count wanted. The smallest observable plan is returned even if it is larger.
    """
    sites = resolve_sites(network, replace(constraints, budget=None, max_cost=None), sensor_model)
    information = gather_information(network, sites)
    small = len(sites) <= _MOST_SITES_TO_PROVE
    effort = Effort(_ALLOWANCE_TO_PROVE_S if small else _ALLOWANCE_S, progress=progress)
    effort.step = "Finding the best plan of each size"
    smallest = complete(information, sites.none(), 1 / sites.size, effort, clarity=1e-3)
    most = int(sites.size.sum() if up_to is None else min(sites.size.sum(), up_to - sites.fixed.sum()))
    counts = np.arange(int(sites.size[smallest].sum()), max(most, sites.size[smallest].sum()) + 1)
    if small and len(sites):
        choices, proved = _prove(information, sites, smallest, int(counts[-1]), effort)
    else:
        choices = _grow(information, sites, smallest, _sample(counts), effort)
        proved = choices.sum(axis=1) == len(sites)
    progress(1.0, "Done")
    plans = [
        _plan(network, information, sites, chosen, bool(sure))
        for chosen, sure in zip(choices, proved, strict=True)
    ]
    return list({plan.count: plan for plan in plans if plan.variance < np.inf}.values())


def _prove(
    information: Information, sites: Sites, smallest: Flags, most: int, effort: Effort
) -> tuple[Flags, Flags]:
    """Search all the counts in one tree, so that NumPy works on many regions at once."""
    counts = _reachable(sites.size, most)
    every = Regions.of_all(~sites.none(), goals=len(counts))
    roots = replace(every, least=counts.astype(float), most=counts.astype(float))
    tree = Tree(information, sites, Spending(sites.size.astype(float), whole=True), roots, effort)
    seeds = _grow(information, sites, smallest, counts[counts >= sites.size[smallest].sum()], effort)
    tree.offer(seeds, np.searchsorted(counts, seeds @ sites.size))
    outcome = tree.explore()
    found = np.isfinite(outcome.values)
    return outcome.choices[found], (outcome.proved & (outcome.values < information.horizon))[found]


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


def _grow(information: Information, sites: Sites, chosen: Flags, counts: Ints, effort: Effort) -> Flags:
    """Add the most helpful sites up to each count in turn, swapping while the effort lasts."""
    choices = []
    for done, count in enumerate(counts, start=1):
        limited = replace(sites, budget=float(count))
        chosen = fill(information, limited, chosen, effort)
        if not effort.used_up(done / len(counts)) or done == 1:
            chosen = improve(information, limited, chosen, effort, sweeps=3)
        choices.append(chosen)
    return np.array(choices)


def _plan(network: Network, information: Information, sites: Sites, chosen: Flags, proved: bool) -> CountPlan:
    sensors = tuple(network.cells[sites.equipped(chosen)])
    return CountPlan(
        count=len(sensors),
        sensors=sensors,
        variance=float(information.variance(chosen)),
        cost=float(sites.cost[chosen].sum()) + sites.fixed_cost,
        proved_optimal=proved,
    )
