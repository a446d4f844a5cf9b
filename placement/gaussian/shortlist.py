"""The search at region scale: random probes shortlist the sites, and the shortlist is searched exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from flowmodel.gaussian.conditioning import Posterior, batches
from flowmodel.layout import id_ranks
from flowmodel.variation.covariance import NetworkCovariance
from flowmodel.volumes.factor import PosteriorCovariance
from placement.gaussian.dense import ExactCovariances, search_problem, value_of
from placement.gaussian.error import ErrorModel, posterior, scored
from placement.gaussian.problem import Problem
from placement.plan import Solution
from placement.search import Effort
from placement.sites import Sites
from roadnet.errors import InfeasibleError
from roadnet.support.arrays import Flags, Floats, Ints

MOST_EXACT_CELLS = 1500
PROBES = 256
ROUNDS, ANNEALING = (3, 8), 0.6
LEAST_SHORTLIST = 150
# Exact checks are cheap on a smaller network, so each site gets more substitutes there.
LEAST_SUBSTITUTES, MOST_SUBSTITUTES, SUBSTITUTE_CELLS = 2, 6, 40_000
MOST_SENSORS = 4000
# A flow's variance over its sensor's.
MOST_ROUGH_SHARPNESS = 3e4
# From this many cells on, a shortlist leaves annealing too few near rivals for it to find anything.
TOO_LARGE_TO_ANNEAL = 20_000
MOST_HELD_READINGS = 5500

Tell = Callable[[Solution], None]
"""Hears of a plan found on the way."""


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The sites that were looked at exactly, their problem, and the plan found; flags are over all sites."""

    sites: Flags
    problem: Problem
    best: Solution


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
            candidates = ranking.candidates(wanted, step.quiet(0.1))
            if tell and start is None and not done and not sites.limits.priced:
                first = sites.limits.filled(sites.limits.none(), candidates)
                tell(scored(model, sites, first))
            listed = _within_memory(sites, chosen | given, np.r_[candidates, np.flatnonzero(listed)])
            problem = covariances.problem(sites.only(listed), step.stage(0.2, 0.7))
            limits = sites.limits.on(listed)
            # The first shortlist holds no substitutes yet, so it is too early to plan for failures.
            aim = limits if done or start is not None else replace(limits, survive_failure=False)
            before, chosen, last = chosen, listed.copy(), step.stage(0.7, 1)
            chosen[listed] = search_problem(problem, aim, last, start=before[listed], annealing=0)
            _require_room(sites, int(sites.widths @ chosen))
            if tell:
                tell(Solution(chosen, value_of(problem, limits, chosen[listed])))
            settled = done + 1 >= rounds[0] and chosen.sum() <= 1.02 * before.sum()
            if settled or not step.allows(1, "Ranking the roads"):
                break
        if annealing and len(model.noise) < TOO_LARGE_TO_ANNEAL:
            last = effort.stage(0.85, 1)
            chosen[listed] = search_problem(problem, limits, last, start=chosen[listed], annealing=annealing)
        return Shortlist(listed, problem, Solution(chosen, value_of(problem, limits, chosen[listed])))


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
    bought = (limit / use for limit, use in zip(limits.most, typical, strict=False) if use)
    return int(min(free.sum(), *bought))


def _within_memory(sites: Sites, needed: Flags, candidates: Ints) -> Flags:
    """The needed sites, and as many of the candidates, in their order, as memory can hold."""
    others, listed = pd.unique(candidates[~needed[candidates]]), needed.copy()
    listed[others] = np.cumsum(sites.widths[others]) <= MOST_HELD_READINGS - sites.widths @ needed
    return listed


@dataclass(frozen=True, eq=False)
class _Ranking:
    """Estimated gains, given a plan.

    Attributes
    ----------
    residual
        The part of the probes that the plan's sensors do not explain.
    relevance, variance
        For a standard sensor on each cell: the estimate of its G, and the variance of its reading.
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
    variance: Floats
    share: csr_array

    @classmethod
    def of(cls, model: ErrorModel, sites: Sites, chosen: Flags, probes: np.ndarray, effort: Effort) -> Self:
        given, own = posterior(model, sites.only(chosen))
        residual = probes.copy()
        for batch in batches(PROBES):
            effort.report(0, "Ranking the roads")
            residual[:, batch] -= given.spread(given.weigh(probes[given.cells, batch]))
        relevance = np.einsum("ij,ij->i", residual, residual).astype(float)
        variance, cells, share = given.variance + model.noise, sites.members.indices, sites.members.copy()
        share.data = (variance[cells] / (given.variance[cells] + model.reading_noise(sites))) ** 2
        return cls(sites, chosen, given, own, probes, residual, relevance, variance, share)

    def candidates(self, count: int, effort: Effort) -> Ints:
        """Sites worth an exact look, the likeliest first."""
        # Each type is ranked on its own, since the estimates favour some: a camera's arms overlap less.
        types = np.unique(self.sites.types[~self.sites.limits.kept])
        each = count if len(types) < 2 else 2 * count // len(types)
        best = [self._best_additions(each, self.sites.types == name) for name in types]
        return np.concatenate([np.empty(0, dtype=np.int64), *best, *self._substitutes(effort)])

    def _best_additions(self, count: int, among: Flags) -> Ints:
        """The most promising sites, those that repeat a better one last."""
        merit = np.where(among, self._merit(self.relevance / self.variance), -1)
        best = np.argsort(-merit, kind="stable")[: min(20 * count, int((among & ~self.chosen).sum()))]
        profiles = self.sites.members[best].astype(np.float32) @ self.residual
        profiles /= np.maximum(np.linalg.norm(profiles, axis=1, keepdims=True), 1e-30)
        overlap, picks = np.zeros(len(best)), []
        for _ in range(min(count, len(best))):
            picks.append(pick := int((merit[best] * (1 - overlap) - (overlap > 1)).argmax()))
            overlap = np.maximum(overlap, np.minimum(np.square(profiles @ profiles[pick]), 1))
            overlap[pick] = 2
        return best[picks]

    def _substitutes(self, effort: Effort) -> list[Ints]:
        """For each chosen site, the best others if it were gone: all first sites, then the second."""
        sites, best = self.sites, []
        count = int(np.clip(SUBSTITUTE_CELLS // len(self.variance), LEAST_SUBSTITUTES, MOST_SUBSTITUTES))
        replaceable = self.chosen if sites.limits.survive_failure else self.chosen & ~sites.limits.kept
        read = self.probes[self.given.cells]
        for weights, spread in self.given.contributions(self.own[replaceable[self.chosen]]):
            effort.report(0, "Ranking the roads")
            explained, regained = (weights.T @ read).astype(np.float32), np.square(spread).sum(axis=1)
            # Only the cells that the site says much about can stand in for it.
            near = np.flatnonzero(regained > 0.02 * self.variance)
            gains = np.zeros(len(regained))
            restored = self.residual[near] + spread[near].astype(np.float32) @ explained
            gains[near] = np.square(restored).sum(axis=1) / (self.variance + regained)[near]
            merit = self._merit(gains)
            useful = np.flatnonzero(merit > 0)
            best.append(useful[np.argsort(-merit[useful], kind="stable")[:count]])
        return [listed[rank : rank + 1] for rank in range(count) for listed in best]

    def _merit(self, gains: Floats) -> Floats:
        # A site's cells overlap, so its gain lies between their largest and their sum.
        overlapping = np.sqrt(self.share @ np.square(gains))
        return np.where(self.chosen, -1, overlapping / self.sites.limits.burden)
