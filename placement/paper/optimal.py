"""The optimal method: relax, round, search, then prove the plan or tighten its bound."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flowmodel import FlowModel, SensorModel
from placement.paper.branch_and_bound import PROOF_TOLERANCE, BranchAndBound, Explored
from placement.paper.decomposition import CLUSTER_SIZES, decomposed_bound
from placement.paper.information import Information, gather_information, paper_sites
from placement.paper.observability import budget_too_small, is_feasible, require_enough_budget, within_budget
from placement.paper.relaxation import relax, whole_problem
from placement.paper.scoring import score
from placement.paper.subproblems import least_spending
from placement.paper.ties import settle_ties
from placement.plan import Method, Plan, Solution, finished, plan_of
from placement.search import Effort, Search
from placement.sites import Constraints, Limits, Sites
from roadnet.errors import Advice, InfeasibleError, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent

DEFAULT_TIME_LIMIT_S = 30.0
# Work is counted, not timed, and sized to end well inside the limit even on a slow or busy machine.
_SHARE_OF_LIMIT = 0.3
# In nominal seconds, for each full length of annealing.
_ALLOWANCE_TO_ANNEAL_S = 4.0
# Sites by entries. Past this, one search tree barely moves the bound.
_MOST_VALUES_TO_BRANCH = 20_000


class _Deadlines(NamedTuple):
    """The share of the effort by which each phase ends. At zero it is left out."""

    quick_proof: float
    annealing: float
    decomposition: float
    proof: float


_SMALL, _LARGE = _Deadlines(0.3, 0.4, 0.7, 1.0), _Deadlines(0.0, 0.3, 1.0, 0.0)


def place_optimal(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    flows: FlowModel | None = None,
    progress: Progress = silent,
) -> Plan:
    """Find the least Vp within the budget or, without one, the least Vp plus cost.

    Parameters
    ----------
    network, constraints, sensor_model
        The roads, the limits on the plan, and the standard sensor.
    time_limit_s
        Also sets how much work is done. A first plan is always finished, however short the limit.
    flows
        The robust model, which chooses among plans with the same Vp. By default it has no history.
    progress
        Hears how far the work is, and may cancel it.

    Raises
    ------
    InfeasibleError
        If no plan within the constraints sees every flow, or the network is too large (`TooLargeError`).
    """
    effort = Effort.start(progress, time_limit_s, share_counted=_SHARE_OF_LIMIT)
    sites, information = gather_information(paper_sites(network, constraints, sensor_model))
    require_enough_budget(information, sites, effort)
    chosen, bound = solve(information, sites.limits, effort)
    if chosen is None:
        raise budget_too_small(information, sites, effort, proved=bound == np.inf)
    chosen, notes = settle_ties(information, sites, chosen, flows)
    return certified_plan(sites, chosen, bound, effort, method="optimal", notes=notes)


def solve(information: Information, limits: Limits, effort: Effort) -> tuple[Flags | None, float]:
    """The best choice found, if any, and a value that none beats."""
    if _nothing_to_choose(information, limits):
        value = float(information.variance(limits.none()))
        return limits.none() if np.isfinite(value) else None, value
    optimiser = _Optimiser(information, limits, effort, rounds=40, tolerance=1e-4)
    if (first := optimiser.first_plan()) is not None and not optimiser.proves_quickly(first):
        optimiser.anneal()
        optimiser.decompose()
    return optimiser.finish()


def lower_bound(information: Information, limits: Limits, known: Flags, effort: Effort) -> float:
    """A value that no choice beats, for judging a `known` one that was found in some other way."""
    if _nothing_to_choose(information, limits):
        return float(information.variance(limits.none()))
    optimiser = _Optimiser(information, limits, effort, rounds=12, tolerance=1e-3)
    if not optimiser.proves_quickly(known):
        optimiser.decompose()
    return optimiser.finish()[1]


def _nothing_to_choose(information: Information, limits: Limits) -> bool:
    return not (limits.affordable(limits.none()) & information.useful).any()


class _Optimiser:
    """The phases of the method, in order. Each may better the plan or the bound that they share."""

    _best: Flags

    def __init__(
        self, information: Information, limits: Limits, effort: Effort, *, rounds: int, tolerance: float
    ) -> None:
        """Solve the relaxation of the whole problem."""
        self._information, self._limits, self._effort = information, limits, effort
        self._until = _SMALL if information.rows.size <= _MOST_VALUES_TO_BRANCH else _LARGE
        effort.begin("Bounding the best possible plan")
        spending, root = whole_problem(information, limits, effort)
        least = least_spending(information, limits, spending, root.taken)
        root = replace(root, least=np.minimum(least, root.most))
        self._relaxed = relax(information, spending, root, effort, rounds=rounds, tolerance=tolerance)
        self._spending, self._root = spending, self._relaxed.branches
        self._tree = BranchAndBound(information, limits, spending, self._root, effort)
        self._has_plan, self._bound = False, 0.0

    def first_plan(self) -> Flags | None:
        """Round the relaxation, and improve that by swaps."""
        information, limits, effort = self._information, self._limits, self._effort
        if is_feasible(information, limits, rounded := self._root.rounded(self._spending)[0]):
            return improve(information, limits, rounded, effort)
        seeing = within_budget(information, limits, self._root.shares[0], effort)
        return None if seeing is None else improve(information, limits, seeing, effort)

    def proves_quickly(self, plan: Flags) -> bool:
        """Start from this plan, and say whether a little branch and bound settles the problem."""
        self._adopt(plan)
        return bool(self._explore(self._until.quick_proof).proved[0])

    def anneal(self) -> None:
        if not self._effort.used_up(self._until.annealing):
            seconds = (self._until.annealing - self._effort.share) * self._effort.allowance_s
            length = seconds / _ALLOWANCE_TO_ANNEAL_S
            self._adopt(improve(self._information, self._limits, self._best, self._effort, annealing=length))

    def decompose(self) -> None:
        information, effort, until = self._information, self._effort, self._until.decomposition
        effort.begin("Tightening the bound")
        if information.width > CLUSTER_SIZES[0] and not effort.used_up(until):
            self._bound = decomposed_bound(
                information, self._limits, self._spending, self._relaxed, self._best, effort, until=until
            )

    def finish(self) -> tuple[Flags | None, float]:
        """Spend the rest on branch and bound; at any size, if there is no plan yet."""
        self._effort.begin("Ruling out better plans")
        explored = self._explore(self._until.proof if self._has_plan else 1.0)
        bound = max(self._bound, float(explored.bounds[0]))
        return (self._best, min(bound, self._information.most_provable)) if self._has_plan else (None, bound)

    def _adopt(self, plan: Flags) -> None:
        self._best, self._has_plan = plan, True
        self._tree.offer(plan[None], self._root.goal)

    def _explore(self, until: float) -> Explored:
        if np.isfinite((explored := self._tree.explore(until)).values[0]):
            self._best, self._has_plan = explored.choices[0], True
        return explored


def improve(
    information: Information, limits: Limits, start: Flags, effort: Effort, *, annealing: float = 0
) -> Flags:
    """Search from a feasible choice. The result is checked afresh, since faint views make updates drift."""
    found = Search(information, limits).run(start, effort, annealing=annealing).chosen
    return min(start, found, key=lambda chosen: information.value(chosen, limits))


def certified_plan(
    sites: Sites, chosen: Flags, bound: float, effort: Effort, *, method: Method, notes: Iterable[str] = ()
) -> Plan:
    """Score a choice from scratch, and set it against the search's bound."""
    scored = score(sites.network, sites.sensors(chosen), sensor_model=sites.sensor_model)
    if scored.variance is None:
        message = (
            f"{sites.network.name}: the allowed cells show the inflow at {name_some(scored.unseen_entries)} "
            "too faintly to estimate it. Allow sensors nearer to those entries, or use the robust method."
        )
        raise InfeasibleError(Advice(message, "method=robust"))
    value = scored.variance + float(sites.limits.price @ chosen)
    proved = bound >= value * (1 - 10 * PROOF_TOLERANCE)
    solution = Solution(chosen, value, value if proved else bound, proved)
    measure = "Vp + cost" if sites.limits.priced else "Vp"
    return finished(plan_of(sites, solution, method=method, measure=measure, notes=notes), effort)
