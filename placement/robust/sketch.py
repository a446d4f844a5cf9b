"""The search at region scale: random probes shortlist the sites, and the shortlist is searched exactly."""

from dataclasses import dataclass, replace

import numpy as np

from flowmodel.variation.covariance import batches
from flowmodel.variation.model import FlowModel
from flowmodel.variation.posterior import Posterior
from placement.robust.choices import Choices
from placement.robust.clock import Clock
from placement.robust.error import posterior
from placement.robust.pool import MOST_POOL_CELLS, Pool
from placement.robust.problem import Problem
from placement.robust.solver import search
from roadnet.errors import InfeasibleError
from roadnet.support.arrays import Flags, Floats, Ints

PROBES = 256
LEAST_ROUNDS, MOST_ROUNDS = 3, 8
LEAST_SHORTLIST = 150
# Exact checks are cheap on a smaller network, so each site gets more stand-ins there.
LEAST_STAND_INS, MOST_STAND_INS, STAND_IN_CELLS = 2, 6, 40_000
MOST_SENSORS = 4000


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The sites that were looked at exactly, their problem, and the plan found; flags are over all sites."""

    sites: Flags
    problem: Problem
    chosen: Flags


def sketched_search(
    model: FlowModel, choices: Choices, clock: Clock, *, start: Flags | None = None, effort: float = 0.6
) -> Shortlist:
    """Alternate between ranking all sites against the plan so far and searching the best of them.

    Raises
    ------
    InfeasibleError
        If the plan's own sensors would not fit in memory: at once, if the budget shows it.
    """
    _require_room(choices, _expected_sensors(choices))
    probes, pool = _probe(model, clock.stage(0, 0.05)), Pool(model)
    given = chosen = sites = choices.kept if start is None else start | choices.kept
    for done in range(MOST_ROUNDS):
        step = clock.stage(0.85 - 0.8 / 2**done, 0.85 - 0.4 / 2**done)
        wanted = max(LEAST_SHORTLIST, _expected_sites(choices, chosen) * (1 if done else 2))
        hopefuls = _Ranking.of(model, choices, chosen, probes, step.quiet(0)).hopefuls(
            wanted, step.quiet(0.1)
        )
        sites = _within_memory(choices, chosen | given, np.r_[hopefuls, np.flatnonzero(sites)])
        problem = pool.problem(choices.members[sites], choices.kept[sites], step.stage(0.2, 0.7))
        rules = choices.rules.on(sites)
        # The first shortlist holds no stand-ins yet, so it is too early to plan for failures.
        aim = rules if done else replace(rules, survive_failure=False)
        before, chosen = chosen, sites.copy()
        chosen[sites] = search(problem, aim, step.stage(0.7, 1), start=before[sites], effort=0)
        _require_room(choices, int(choices.widths @ chosen))
        settled = done + 1 >= LEAST_ROUNDS and chosen.sum() <= 1.02 * before.sum()
        if settled or not step.allows(1, "Ranking the roads"):
            break
    if effort:
        chosen[sites] = search(problem, rules, clock.stage(0.85, 1), start=chosen[sites], effort=effort)
    return Shortlist(sites, problem, chosen)


def _require_room(choices: Choices, sensors: int) -> None:
    if sensors > MOST_SENSORS:
        raise InfeasibleError(
            f"{choices.network.name}: a robust plan of about {sensors:,} sensors, existing ones included, "
            f"would not fit in memory; the limit is {MOST_SENSORS:,}. Set a lower budget, or clip the "
            "network to an area."
        )


def _expected_sensors(choices: Choices) -> int:
    widths, free = choices.widths, ~choices.kept
    if choices.rules.priced or not free.any():
        return int(widths @ (choices.rules.cost == 0))
    return int(widths @ choices.kept + _expected_sites(choices, choices.kept) * widths[free].mean())


def _expected_sites(choices: Choices, chosen: Flags) -> int:
    """About how many new sites the plan will hold."""
    rules, free = choices.rules, ~choices.kept
    if rules.priced or not free.any():
        return 2 * int(chosen[free].sum())
    typical = rules.usage[:2, free].mean(axis=1)
    return int(
        min(free.sum(), *(limit / use for limit, use in zip(rules.limits, typical, strict=False) if use))
    )


def _within_memory(choices: Choices, needed: Flags, hopefuls: Ints) -> Flags:
    """The needed sites, and as many of the hopefuls, in their order, as the pool can hold."""
    hopefuls = hopefuls[np.sort(np.unique(hopefuls, return_index=True)[1])]
    hopefuls = hopefuls[~needed[hopefuls]]
    sites = needed.copy()
    sites[hopefuls[np.cumsum(choices.widths[hopefuls]) <= MOST_POOL_CELLS - choices.widths @ needed]] = True
    return sites


def _probe(model: FlowModel, clock: Clock) -> np.ndarray:
    """Y = K W^½ Z for random signs Z, so that a row's squared length estimates that cell's relevance."""
    random, cells = np.random.default_rng(0), len(model.weights)
    probes = np.empty((cells, PROBES), dtype=np.float32)
    scale = np.sqrt(model.weights / PROBES)[:, None]
    for batch in batches(PROBES):
        clock.progress(batch.start / PROBES, "Ranking the roads")
        probes[:, batch] = model.covariance.times(
            scale * random.choice([-1, 1], (cells, batch.stop - batch.start))
        )
    return probes


@dataclass(frozen=True, eq=False)
class _Ranking:
    """Estimated gains, given a plan. `residual` is the part of the probes that its sensors do not explain."""

    choices: Choices
    chosen: Flags
    given: Posterior
    probes: np.ndarray
    residual: np.ndarray
    relevance: Floats
    surprise: Floats

    @classmethod
    def of(
        cls, model: FlowModel, choices: Choices, chosen: Flags, probes: np.ndarray, clock: Clock
    ) -> "_Ranking":
        given = posterior(model, choices.equipped(chosen))
        residual = probes.copy()
        for batch in batches(PROBES):
            clock.progress(0, "Ranking the roads")
            residual[:, batch] -= given.spread(given.weigh(probes[given.cells, batch]))
        relevance = np.einsum("ij,ij->i", residual, residual).astype(float)
        return cls(choices, chosen, given, probes, residual, relevance, given.variance + model.noise)

    def hopefuls(self, count: int, clock: Clock) -> Ints:
        """Sites worth an exact look, the likeliest first."""
        return np.concatenate([self._best_additions(count), *self._stand_ins(clock)])

    def _best_additions(self, count: int) -> Ints:
        """The most promising sites, those that repeat a better one last."""
        merit = self._merit(self.relevance / self.surprise)
        best = np.argsort(-merit, kind="stable")[: min(20 * count, int((~self.chosen).sum()))]
        profiles = self.choices.members[best].astype(np.float32) @ self.residual
        profiles /= np.maximum(np.linalg.norm(profiles, axis=1, keepdims=True), 1e-30)
        likeness, picks = np.zeros(len(best)), []
        for _ in range(min(count, len(best))):
            picks.append(pick := int((merit[best] * (1 - likeness) - (likeness > 1)).argmax()))
            likeness = np.maximum(likeness, np.minimum(np.square(profiles @ profiles[pick]), 1))
            likeness[pick] = 2
        return best[picks]

    def _stand_ins(self, clock: Clock) -> list[Ints]:
        """For each chosen site, the best others if it were gone: all first choices, then the second."""
        choices, best = self.choices, []
        count = int(np.clip(STAND_IN_CELLS // len(self.surprise), LEAST_STAND_INS, MOST_STAND_INS))
        replaceable = self.chosen if choices.rules.survive_failure else self.chosen & ~choices.kept
        read = self.probes[self.given.cells]
        for weights, spread in self.given.contributions(choices.members[replaceable]):
            clock.progress(0, "Ranking the roads")
            told, regained = (weights.T @ read).astype(np.float32), np.square(spread).sum(axis=1)
            # Only the cells that the site says much about can stand in for it.
            near = np.flatnonzero(regained > 0.02 * self.surprise)
            gains = np.zeros(len(regained))
            restored = self.residual[near] + spread[near].astype(np.float32) @ told
            gains[near] = np.square(restored).sum(axis=1) / (self.surprise + regained)[near]
            merit = self._merit(gains)
            hopeful = np.flatnonzero(merit > 0)
            best.append(hopeful[np.argsort(-merit[hopeful], kind="stable")[:count]])
        return [sites[rank : rank + 1] for rank in range(count) for sites in best]

    def _merit(self, gains: Floats) -> Floats:
        # A site's cells overlap, so its gain lies between their largest and their sum.
        members = self.choices.members
        overlapping = np.sqrt(members @ np.square(gains))
        return np.where(self.chosen, -1, overlapping / self.choices.rules.burden)
