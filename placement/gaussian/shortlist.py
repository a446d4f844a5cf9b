"""The search at region scale: random probes shortlist the sites, and the shortlist is searched exactly."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from flowmodel.variation.covariance import batches, columns
from flowmodel.variation.posterior import Posterior
from placement.gaussian.error import ErrorModel, posterior
from placement.gaussian.problem import Problem
from placement.search import Effort, Search
from placement.sites import Limits, Sites
from roadnet.errors import InfeasibleError
from roadnet.support.arrays import Flags, Floats, Ints

PROBES = 256
LEAST_ROUNDS, MOST_ROUNDS = 3, 8
LEAST_SHORTLIST = 150
# Exact checks are cheap on a smaller network, so each site gets more stand-ins there.
LEAST_STAND_INS, MOST_STAND_INS, STAND_IN_CELLS = 2, 6, 40_000
MOST_SENSORS = 4000
MOST_HELD_READINGS = 5500


class ExactCovariances:
    """Cells whose exact covariances are known. Each new problem solves only for the cells that are new."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        self._cells = np.empty(0, dtype=np.int64)
        self._matrices = np.empty((0, 0)), np.empty((0, 0))

    def problem(self, members: csr_array, effort: Effort) -> Problem:
        """The exact problem over some sites. `members` is sites by cells."""
        model, cells = self._model, members.indices.astype(np.int64)
        place = np.full(len(model.noise), -1)
        place[self._cells] = np.arange(len(self._cells))
        known, new = np.flatnonzero(place[cells] >= 0), np.flatnonzero(place[cells] < 0)
        covariance, relevance = matrices = np.empty((len(cells),) * 2), np.empty((len(cells),) * 2)
        for matrix, old in zip(matrices, self._matrices, strict=True):
            matrix[np.ix_(known, known)] = old[np.ix_(place[cells[known]], place[cells[known]])]
        self._cells, self._matrices = cells, matrices
        for batch in batches(len(new)):
            effort.report(batch.start / len(new), "Relating the roads")
            rows = new[batch]
            once = columns(model.covariance, cells[rows])
            twice = model.covariance.times(model.weights[:, None] * once)
            for matrix, product in ((covariance, once[cells]), (relevance, twice[cells])):
                matrix[:, rows], matrix[rows] = product, product.T
        covariance[new, new] += model.noise[cells[new]]
        return Problem(
            covariance=covariance,
            noise=model.noise[cells],
            relevance=relevance,
            prior=float(model.weights @ model.covariance.variance),
            widths=np.diff(members.indptr).astype(np.int64),
        )


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The sites that were looked at exactly, their problem, and the plan found; flags are over all sites."""

    sites: Flags
    problem: Problem
    chosen: Flags


def search_problem(
    problem: Problem, limits: Limits, effort: Effort, *, start: Flags | None = None, annealing: float = 1.0
) -> Flags:
    """The best set of sites that local search finds."""
    free = ~limits.kept
    chosen = limits.none() if start is None else start | limits.kept
    plain = Search(problem.settled(limits.kept), replace(limits.on(free), survive_failure=False))
    if not limits.survive_failure:
        chosen[free] = plain.run(chosen[free], effort, annealing=annealing).chosen
        return chosen
    # The worst case gives greedy choice little to go on, so it starts from the plan that ignores failures.
    if start is None:
        chosen[free] = plain.run(chosen[free], effort.stage(0, 0.2), annealing=0).chosen
    return Search(problem, limits).run(chosen, effort.stage(0.2, 1), annealing=annealing).chosen


def sketched_search(
    model: ErrorModel, sites: Sites, effort: Effort, *, start: Flags | None = None, annealing: float = 0.6
) -> Shortlist:
    """Alternate between ranking all sites against the plan so far and searching the best of them.

    Raises
    ------
    InfeasibleError
        If the plan's own sensors would not fit in memory: at once, if the budget shows it.
    """
    _require_room(sites, _expected_sensors(sites))
    probes, covariances = _probe(model, effort.stage(0, 0.05)), ExactCovariances(model)
    given = chosen = listed = sites.limits.kept if start is None else start | sites.limits.kept
    for done in range(MOST_ROUNDS):
        step = effort.stage(0.85 - 0.8 / 2**done, 0.85 - 0.4 / 2**done)
        wanted = max(LEAST_SHORTLIST, _expected_sites(sites, chosen) * (1 if done else 2))
        hopefuls = _Ranking.of(model, sites, chosen, probes, step.quiet(0)).hopefuls(wanted, step.quiet(0.1))
        listed = _within_memory(sites, chosen | given, np.r_[hopefuls, np.flatnonzero(listed)])
        problem = covariances.problem(sites.members[listed], step.stage(0.2, 0.7))
        limits = sites.limits.on(listed)
        # The first shortlist holds no stand-ins yet, so it is too early to plan for failures.
        aim = limits if done else replace(limits, survive_failure=False)
        before, chosen = chosen, listed.copy()
        chosen[listed] = search_problem(problem, aim, step.stage(0.7, 1), start=before[listed], annealing=0)
        _require_room(sites, int(sites.widths @ chosen))
        settled = done + 1 >= LEAST_ROUNDS and chosen.sum() <= 1.02 * before.sum()
        if settled or not step.allows(1, "Ranking the roads"):
            break
    if annealing:
        chosen[listed] = search_problem(
            problem, limits, effort.stage(0.85, 1), start=chosen[listed], annealing=annealing
        )
    return Shortlist(listed, problem, chosen)


def _require_room(sites: Sites, sensors: int) -> None:
    if sensors > MOST_SENSORS:
        raise InfeasibleError(
            f"{sites.network.name}: a plan of about {sensors:,} sensors, existing ones included, "
            f"would not fit in memory; the limit is {MOST_SENSORS:,}. Set a lower budget, or clip the "
            "network to an area."
        )


def _expected_sensors(sites: Sites) -> int:
    widths, free = sites.widths, ~sites.limits.kept
    if sites.limits.priced or not free.any():
        return int(widths @ (sites.limits.cost == 0))
    return int(widths @ sites.limits.kept + _expected_sites(sites, sites.limits.kept) * widths[free].mean())


def _expected_sites(sites: Sites, chosen: Flags) -> int:
    """About how many new sites the plan will hold."""
    limits, free = sites.limits, ~sites.limits.kept
    if limits.priced or not free.any():
        return 2 * int(chosen[free].sum())
    typical = limits.usage[:2, free].mean(axis=1)
    return int(
        min(free.sum(), *(limit / use for limit, use in zip(limits.most, typical, strict=False) if use))
    )


def _within_memory(sites: Sites, needed: Flags, hopefuls: Ints) -> Flags:
    """The needed sites, and as many of the hopefuls, in their order, as memory can hold."""
    hopefuls = hopefuls[np.sort(np.unique(hopefuls, return_index=True)[1])]
    hopefuls = hopefuls[~needed[hopefuls]]
    listed = needed.copy()
    listed[hopefuls[np.cumsum(sites.widths[hopefuls]) <= MOST_HELD_READINGS - sites.widths @ needed]] = True
    return listed


def _probe(model: ErrorModel, effort: Effort) -> np.ndarray:
    """Y = K W^½ Z for random signs Z, so that a row's squared length estimates that cell's relevance."""
    random, cells = np.random.default_rng(0), len(model.weights)
    probes = np.empty((cells, PROBES), dtype=np.float32)
    scale = np.sqrt(model.weights / PROBES)[:, None]
    for batch in batches(PROBES):
        effort.report(batch.start / PROBES, "Ranking the roads")
        probes[:, batch] = model.covariance.times(
            scale * random.choice([-1, 1], (cells, batch.stop - batch.start))
        )
    return probes


@dataclass(frozen=True, eq=False)
class _Ranking:
    """Estimated gains, given a plan. `residual` is the part of the probes that its sensors do not explain."""

    sites: Sites
    chosen: Flags
    given: Posterior
    probes: np.ndarray
    residual: np.ndarray
    relevance: Floats
    surprise: Floats

    @classmethod
    def of(
        cls, model: ErrorModel, sites: Sites, chosen: Flags, probes: np.ndarray, effort: Effort
    ) -> "_Ranking":
        given = posterior(model, sites.equipped(chosen))
        residual = probes.copy()
        for batch in batches(PROBES):
            effort.report(0, "Ranking the roads")
            residual[:, batch] -= given.spread(given.weigh(probes[given.cells, batch]))
        relevance = np.einsum("ij,ij->i", residual, residual).astype(float)
        return cls(sites, chosen, given, probes, residual, relevance, given.variance + model.noise)

    def hopefuls(self, count: int, effort: Effort) -> Ints:
        """Sites worth an exact look, the likeliest first."""
        return np.concatenate([self._best_additions(count), *self._stand_ins(effort)])

    def _best_additions(self, count: int) -> Ints:
        """The most promising sites, those that repeat a better one last."""
        merit = self._merit(self.relevance / self.surprise)
        best = np.argsort(-merit, kind="stable")[: min(20 * count, int((~self.chosen).sum()))]
        profiles = self.sites.members[best].astype(np.float32) @ self.residual
        profiles /= np.maximum(np.linalg.norm(profiles, axis=1, keepdims=True), 1e-30)
        likeness, picks = np.zeros(len(best)), []
        for _ in range(min(count, len(best))):
            picks.append(pick := int((merit[best] * (1 - likeness) - (likeness > 1)).argmax()))
            likeness = np.maximum(likeness, np.minimum(np.square(profiles @ profiles[pick]), 1))
            likeness[pick] = 2
        return best[picks]

    def _stand_ins(self, effort: Effort) -> list[Ints]:
        """For each chosen site, the best others if it were gone: all first sites, then the second."""
        sites, best = self.sites, []
        count = int(np.clip(STAND_IN_CELLS // len(self.surprise), LEAST_STAND_INS, MOST_STAND_INS))
        replaceable = self.chosen if sites.limits.survive_failure else self.chosen & ~sites.limits.kept
        read = self.probes[self.given.cells]
        for weights, spread in self.given.contributions(sites.members[replaceable]):
            effort.report(0, "Ranking the roads")
            told, regained = (weights.T @ read).astype(np.float32), np.square(spread).sum(axis=1)
            # Only the cells that the site says much about can stand in for it.
            near = np.flatnonzero(regained > 0.02 * self.surprise)
            gains = np.zeros(len(regained))
            restored = self.residual[near] + spread[near].astype(np.float32) @ told
            gains[near] = np.square(restored).sum(axis=1) / (self.surprise + regained)[near]
            merit = self._merit(gains)
            hopeful = np.flatnonzero(merit > 0)
            best.append(hopeful[np.argsort(-merit[hopeful], kind="stable")[:count]])
        return [listed[rank : rank + 1] for rank in range(count) for listed in best]

    def _merit(self, gains: Floats) -> Floats:
        # A site's cells overlap, so its gain lies between their largest and their sum.
        members = self.sites.members
        overlapping = np.sqrt(members @ np.square(gains))
        return np.where(self.chosen, -1, overlapping / self.sites.limits.burden)
