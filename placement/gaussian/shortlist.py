"""The search at region scale: random probes shortlist the sites, and the shortlist is searched exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from flowmodel.gaussian.conditioning import Posterior, batches, columns
from flowmodel.layout import id_ranks
from flowmodel.variation.covariance import NetworkCovariance
from flowmodel.volumes.factor import PosteriorCovariance
from placement.gaussian.error import ErrorModel, posterior, value_given
from placement.gaussian.problem import Problem
from placement.search import Effort, Search
from placement.sites import Limits, Sites
from roadnet.errors import InfeasibleError
from roadnet.support.arrays import Flags, Floats, Ints

MOST_EXACT_CELLS = 1500
PROBES = 256
ROUNDS, ANNEALING = (3, 8), 0.6
LEAST_SHORTLIST = 150
# Exact checks are cheap on a smaller network, so each site gets more stand-ins there.
LEAST_STAND_INS, MOST_STAND_INS, STAND_IN_CELLS = 2, 6, 40_000
MOST_SENSORS = 4000
# A flow's variance over its sensor's.
MOST_ROUGH_SHARPNESS = 3e4
# From this many cells on, a shortlist leaves annealing too few near rivals for it to find anything.
TOO_LARGE_TO_ANNEAL = 20_000
MOST_HELD_READINGS = 5500

Tell = Callable[[Flags, float], None]
"""Hears of a plan found on the way, and of its value."""


class ExactCovariances:
    """Cells whose exact covariances are known. Each new problem solves only for the cells that are new."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        self._cells, self._variance = np.empty(0, dtype=np.int64), np.empty(len(model.noise))
        self._matrices = np.empty((0, 0)), np.empty((0, 0))

    def problem(self, sites: Sites, effort: Effort) -> Problem:
        """The exact problem over some sites."""
        cells = sites.members.indices.astype(np.int64)
        return self.of_readings(cells, self._model.reading_noise(sites), sites.widths, effort)

    def of_readings(self, cells: Ints, noise: Floats, widths: Ints, effort: Effort) -> Problem:
        model = self._model
        place = np.full(len(model.noise), -1)
        place[self._cells] = np.arange(len(self._cells))
        known = np.flatnonzero(place[cells] >= 0)
        covariance, relevance = matrices = np.empty((len(cells),) * 2), np.empty((len(cells),) * 2)
        for matrix, old in zip(matrices, self._matrices, strict=True):
            matrix[np.ix_(known, known)] = old[np.ix_(place[cells[known]], place[cells[known]])]
        self._cells, self._matrices = cells, matrices
        new = cells[np.sort(np.unique(cells, return_index=True)[1])]
        new = new[place[new] < 0]
        for batch in batches(len(new)):
            effort.report(batch.start / len(new), "Relating the roads")
            once = columns(model.covariance, new[batch])
            twice = model.covariance.times(model.weights[:, None] * once)
            rows, which = np.nonzero(cells[:, None] == new[batch])
            for matrix, product in ((covariance, once[cells][:, which]), (relevance, twice[cells][:, which])):
                matrix[:, rows], matrix[rows] = product, product.T
            self._variance[cells[rows]] = covariance[rows, rows]
        # Two readings of one cell share its variance, and not their noise.
        first, second = np.nonzero(cells[:, None] == cells)
        covariance[first, second] = self._variance[cells[first]] + noise[first] * (first == second)
        prior = float(model.weights @ model.covariance.variance)
        return Problem(covariance=covariance, noise=noise, relevance=relevance, prior=prior, widths=widths)


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The sites that were looked at exactly, their problem, and the plan found; flags are over all sites."""

    sites: Flags
    problem: Problem
    chosen: Flags
    value: float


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


def value_of(problem: Problem, limits: Limits, chosen: Flags) -> float:
    return Search(problem, limits).value(problem.select(chosen))


def needs_sketch(sites: Sites) -> bool:
    return sites.members.nnz > MOST_EXACT_CELLS


@dataclass(frozen=True, eq=False)
class _SinglePrecision:
    exact: NetworkCovariance | PosteriorCovariance

    @property
    def variance(self) -> Floats:
        return self.exact.variance

    def times(self, vectors: Floats) -> Floats:
        return self.exact.times(vectors, np.float32)


@dataclass(frozen=True, eq=False)
class Sketch:
    """Random probes of one model, for any number of searches."""

    model: ErrorModel
    effort: Effort

    @cached_property
    def rough(self) -> ErrorModel:
        """The model in single precision, where that is quicker and still tells the sites apart."""
        covariance = self.model.covariance
        if (
            isinstance(covariance, NetworkCovariance | PosteriorCovariance)
            and (covariance.variance < MOST_ROUGH_SHARPNESS * self.model.noise).all()
        ):
            return replace(self.model, covariance=_SinglePrecision(covariance))
        return self.model

    @cached_property
    def probes(self) -> np.ndarray:
        """Y = K W^½ Z for random signs Z, so that a row's squared length estimates that cell's relevance."""
        random, cells = np.random.default_rng(0), len(self.model.weights)
        probes = np.empty((cells, PROBES), dtype=np.float32)
        scale, rank = np.sqrt(self.model.weights / PROBES)[:, None], id_ranks(self.model.network)
        for batch in batches(PROBES):
            self.effort.report(0, "Ranking the roads")
            signs = random.choice([-1, 1], (cells, batch.stop - batch.start))[rank]
            probes[:, batch] = self.rough.covariance.times(scale * signs)
        return probes

    def search(
        self,
        sites: Sites,
        effort: Effort,
        *,
        start: Flags | None = None,
        rounds: tuple[int, int] = ROUNDS,
        annealing: float = ANNEALING,
        tell: Tell | None = None,
    ) -> Shortlist:
        """Rank all sites against the plan so far and search the best of them, in a range of `rounds`.

        Raises
        ------
        InfeasibleError
            If the plan's own sensors would not fit in memory: at once, if the budget shows it.
        """
        _require_room(sites, _expected_sensors(sites))
        model, covariances = self.rough, ExactCovariances(self.rough)
        given = chosen = listed = sites.limits.kept if start is None else start | sites.limits.kept
        for done in range(rounds[1]):
            step = effort.stage(0.85 - 0.85 / 2**done, 0.85 - 0.425 / 2**done)
            wanted = max(LEAST_SHORTLIST, _expected_sites(sites, chosen) * (1 if done else 2))
            ranking = _Ranking.of(model, sites, chosen, self.probes, step.quiet(0))
            hopefuls = ranking.hopefuls(wanted, step.quiet(0.1))
            if tell and start is None and not done and not sites.limits.priced:
                first = _first_to_fit(sites.limits, hopefuls)
                tell(first, value_given(model, sites, first))
            listed = _within_memory(sites, chosen | given, np.r_[hopefuls, np.flatnonzero(listed)])
            problem = covariances.problem(sites.only(listed), step.stage(0.2, 0.7))
            limits = sites.limits.on(listed)
            # The first shortlist holds no stand-ins yet, so it is too early to plan for failures.
            aim = limits if done or start is not None else replace(limits, survive_failure=False)
            before, chosen = chosen, listed.copy()
            chosen[listed] = search_problem(
                problem, aim, step.stage(0.7, 1), start=before[listed], annealing=0
            )
            _require_room(sites, int(sites.widths @ chosen))
            if tell:
                tell(chosen, value_of(problem, limits, chosen[listed]))
            settled = done + 1 >= rounds[0] and chosen.sum() <= 1.02 * before.sum()
            if settled or not step.allows(1, "Ranking the roads"):
                break
        if annealing and len(model.noise) < TOO_LARGE_TO_ANNEAL:
            last = effort.stage(0.85, 1)
            chosen[listed] = search_problem(problem, limits, last, start=chosen[listed], annealing=annealing)
        return Shortlist(listed, problem, chosen, value_of(problem, limits, chosen[listed]))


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


def _first_to_fit(limits: Limits, hopefuls: Ints) -> Flags:
    """A plan from the probes alone."""
    chosen, few = limits.none(), limits.on(hopefuls)
    taken = few.none()
    while (affordable := few.affordable(taken)).any():
        taken[affordable.argmax()] = True
    chosen[hopefuls[taken]] = True
    return chosen


def _within_memory(sites: Sites, needed: Flags, hopefuls: Ints) -> Flags:
    """The needed sites, and as many of the hopefuls, in their order, as memory can hold."""
    hopefuls = hopefuls[np.sort(np.unique(hopefuls, return_index=True)[1])]
    hopefuls = hopefuls[~needed[hopefuls]]
    listed = needed.copy()
    listed[hopefuls[np.cumsum(sites.widths[hopefuls]) <= MOST_HELD_READINGS - sites.widths @ needed]] = True
    return listed


@dataclass(frozen=True, eq=False)
class _Ranking:
    """Estimated gains, given a plan.

    Attributes
    ----------
    residual
        The part of the probes that the plan's sensors do not explain.
    share
        Sites by cells: the square of a reading's gain over that of a standard sensor.
    """

    sites: Sites
    chosen: Flags
    given: Posterior
    own: csr_array
    probes: np.ndarray
    residual: np.ndarray
    relevance: Floats
    surprise: Floats
    share: csr_array

    @classmethod
    def of(
        cls, model: ErrorModel, sites: Sites, chosen: Flags, probes: np.ndarray, effort: Effort
    ) -> "_Ranking":
        given, own = posterior(model, sites.only(chosen))
        residual = probes.copy()
        for batch in batches(PROBES):
            effort.report(0, "Ranking the roads")
            residual[:, batch] -= given.spread(given.weigh(probes[given.cells, batch]))
        relevance = np.einsum("ij,ij->i", residual, residual).astype(float)
        surprise, cells, share = given.variance + model.noise, sites.members.indices, sites.members.copy()
        share.data = (surprise[cells] / (given.variance[cells] + model.reading_noise(sites))) ** 2
        return cls(sites, chosen, given, own, probes, residual, relevance, surprise, share)

    def hopefuls(self, count: int, effort: Effort) -> Ints:
        """Sites worth an exact look, the likeliest first."""
        # Each type is ranked on its own, since the estimates favour some: a camera's arms overlap less.
        types = np.unique(self.sites.types[~self.sites.limits.kept])
        each = count if len(types) < 2 else 2 * count // len(types)
        best = [self._best_additions(each, self.sites.types == name) for name in types]
        return np.concatenate([np.empty(0, dtype=np.int64), *best, *self._stand_ins(effort)])

    def _best_additions(self, count: int, among: Flags) -> Ints:
        """The most promising sites, those that repeat a better one last."""
        merit = np.where(among, self._merit(self.relevance / self.surprise), -1)
        best = np.argsort(-merit, kind="stable")[: min(20 * count, int((among & ~self.chosen).sum()))]
        profiles = self.sites.members[best].astype(np.float32) @ self.residual
        profiles /= np.maximum(np.linalg.norm(profiles, axis=1, keepdims=True), 1e-30)
        overlap, picks = np.zeros(len(best)), []
        for _ in range(min(count, len(best))):
            picks.append(pick := int((merit[best] * (1 - overlap) - (overlap > 1)).argmax()))
            overlap = np.maximum(overlap, np.minimum(np.square(profiles @ profiles[pick]), 1))
            overlap[pick] = 2
        return best[picks]

    def _stand_ins(self, effort: Effort) -> list[Ints]:
        """For each chosen site, the best others if it were gone: all first sites, then the second."""
        sites, best = self.sites, []
        count = int(np.clip(STAND_IN_CELLS // len(self.surprise), LEAST_STAND_INS, MOST_STAND_INS))
        replaceable = self.chosen if sites.limits.survive_failure else self.chosen & ~sites.limits.kept
        read = self.probes[self.given.cells]
        for weights, spread in self.given.contributions(self.own[replaceable[self.chosen]]):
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
        overlapping = np.sqrt(self.share @ np.square(gains))
        return np.where(self.chosen, -1, overlapping / self.sites.limits.burden)
