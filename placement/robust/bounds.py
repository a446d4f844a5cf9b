"""Values that no allowed plan can beat.

In the eigenbasis of the targets' covariance, a plan explains a share of each direction, at most 1, and
the shares sum to at most its number of readings. That gives the eigenvalue bound. Letting sensors be
bought in fractions caps each share lower still, by a function that is concave in the fractions, so
each of its tangent planes is a bound too.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh

from flowmodel.variation.covariance import Covariance
from placement.robust.clock import Clock
from placement.robust.problem import Problem, Rules
from placement.robust.spectrum import largest_eigenvalues
from roadnet.support.arrays import Flags, Floats, Ints

# Covers round-off, as a share of the loss with no new sensor.
SAFETY = 1e-9
MOST_TANGENTS = 20
RELAXATION_WORK = 6e10
LANCZOS_WORK = 6e9
SPENDING_STEPS = 4000


@dataclass(frozen=True, eq=False)
class LossFloor:
    """What is known of the least loss.

    Attributes
    ----------
    eigenvalues
        The largest, falling. Those that are not listed are at most the last.
    tangents
        Pairs (a, g): no plan explains more than a plus the sum of g over its sites.
    """

    prior: float
    widths: Ints
    eigenvalues: Floats
    tangents: tuple[tuple[float, Floats], ...] = ()

    def least_value(self, rules: Rules, known_value: float) -> float:
        """A bound on the value of every plan that the rules allow; `known_value` is that of one."""
        if not len(self.widths):
            return float(np.sqrt(self.prior))
        limits = np.tile(rules.limits[:, None], SPENDING_STEPS if rules.priced else 1)
        spent = np.zeros(1)
        if rules.priced:
            # A plan that spends between two steps pays at least the lower, and buys at most the higher.
            steps = np.linspace(0, known_value, SPENDING_STEPS + 1)
            spent, limits[1] = steps[:-1], steps[1:]
        return float((np.sqrt(self._least_loss(rules.usage, _after_failure(rules, limits))) + spent).min())

    def _least_loss(self, usage: Floats, limits: Floats) -> Floats:
        count = np.floor(_most(self.widths.astype(float), usage, limits) + 1e-6).astype(int)
        listed = np.minimum(count, len(self.eigenvalues))
        explained = np.r_[0, np.cumsum(self.eigenvalues)][listed] + (count - listed) * self.eigenvalues[-1]
        for base, slopes in self.tangents:
            explained = np.minimum(explained, base + _most(slopes, usage, limits))
        return np.maximum(self.prior * (1 - SAFETY) - explained, 0)


def dense_floor(problem: Problem, rules: Rules, plan: Flags, clock: Clock) -> LossFloor:
    """Both bounds, for a problem with no kept sites. `plan` is a good one, to aim the tangents."""
    readings = len(problem.noise)
    if not readings:
        return LossFloor(problem.prior, problem.widths, np.zeros(1))
    limits = rules.limits.copy()
    if rules.priced:
        limits[1] = max(rules.cost @ plan, rules.cost.min())
    limits = _after_failure(rules, limits[:, None])
    count = _most(problem.widths.astype(float), rules.usage, limits)[0]
    wanted = readings if readings <= 300 else min(readings, int(2 * count) + 50)
    clock.progress(0, "Bounding the best plan")
    values, vectors = eigh(
        problem.relevance,
        problem.covariance,
        subset_by_index=None if 4 * wanted > readings else (readings - wanted, readings - 1),
    )
    values, vectors = np.maximum(values[::-1][:wanted], 0), vectors[:, ::-1][:, :wanted]
    floor = LossFloor(problem.prior, problem.widths, values)
    tangents = _tangents(problem, values, problem.covariance @ vectors, rules.usage, limits[:, 0], clock)
    return replace(floor, tangents=tuple(tangents))


def sparse_floor(left: Covariance, weights: Floats, widths: Ints, count: int, clock: Clock) -> LossFloor:
    """The eigenvalue bound by Lanczos iteration, from the covariance `left` by the kept sensors."""
    cells, root = len(weights), np.sqrt(weights)
    prior = float(weights @ left.variance)
    wanted = max(min(count, int(np.sqrt(LANCZOS_WORK / cells)), cells // 2), 1)
    if not prior or not clock.allows(0, "Bounding the best plan"):
        return LossFloor(prior, widths, np.array([prior]))
    products = 0

    def times(vector: Floats) -> Floats:
        nonlocal products
        products += 1
        clock.progress(products / (products + wanted), "Bounding the best plan")
        return root * left.times((root * vector.ravel())[:, None])[:, 0] / prior

    return LossFloor(prior, widths, prior * largest_eigenvalues(times, cells, wanted))


def _after_failure(rules: Rules, limits: Floats) -> Floats:
    """What survives a failure is a plan within the budgets less one site."""
    if not rules.survive_failure:
        return limits
    return np.maximum(limits - rules.usage.min(axis=1, keepdims=True), 0)


def _most(worth: Floats, usage: Floats, limits: Floats) -> Floats:
    """At most how much worth each column of limits buys: the least of the fractional knapsacks."""
    most = np.full(limits.shape[1], worth.sum())
    for use, limit in zip(usage, limits, strict=True):
        if (use < 0).any() or np.isinf(limit).all():
            continue
        paid = np.flatnonzero(use > 0)
        paid = paid[np.argsort(-worth[paid] / use[paid])]
        bought = np.interp(limit, np.r_[0, np.cumsum(use[paid])], np.r_[0, np.cumsum(worth[paid])])
        most = np.minimum(most, worth[use == 0].sum() + bought)
    return most


def _tangents(
    problem: Problem, values: Floats, directions: Floats, usage: Floats, limits: Floats, clock: Clock
) -> list[tuple[float, Floats]]:
    """Climb the relaxation by multiplicative steps. A fraction z of a sensor has 1/z times its noise."""
    readings, widths = len(problem.noise), problem.widths.astype(float)
    rounds = min(int(RELAXATION_WORK / (readings**3 / 3 + 2 * readings**2 * len(values))), MOST_TANGENTS)
    counts = [
        _most(widths, use[None], np.array([[limit]]))[0] for use, limit in zip(usage, limits, strict=True)
    ]
    tightest = int(np.argmin(counts))
    if rounds < MOST_TANGENTS // 2 or not 0 < counts[tightest] < readings:
        return []
    use, limit = usage[tightest], limits[tightest]
    noise = _separable_noise(problem)
    fractions, tangents = _spend(np.ones(len(problem)), use, limit), []
    for done in range(rounds):
        if not clock.allows(done / rounds, "Bounding the best plan"):
            break
        share = fractions[problem.site_of]
        blurred = problem.covariance + np.diag(noise * (1 / share - 1))
        weights = cho_solve(cho_factor(blurred, overwrite_a=True), directions)
        explained = (weights * directions).sum(axis=0)
        # The plan's readings fill the largest directions first, and run out at this eigenvalue.
        level = values[min(np.searchsorted(np.cumsum(explained), widths @ fractions), len(values) - 1)]
        if len(values) == readings and explained.sum() <= widths @ fractions:
            level = 0.0
        excess = np.maximum(values - level, 0)
        slopes = np.bincount(problem.site_of, noise / share**2 * (np.square(weights) @ excess), len(problem))
        tangents.append((float(excess @ explained - slopes @ fractions), slopes + level * widths))
        wish = fractions * (slopes / np.maximum(use, 1e-300)) ** 0.7
        fractions = _spend(wish, use, limit)
    return tangents


def _separable_noise(problem: Problem) -> Floats:
    """As much of the diagonal as can pass for noise: the more there is, the tighter the relaxation."""
    own = 1 / np.linalg.inv(problem.covariance).diagonal()
    options = []
    for shape in (problem.noise, own):
        scaled = problem.covariance / np.sqrt(np.outer(shape, shape))
        options.append(shape * eigh(scaled, eigvals_only=True, subset_by_index=(0, 0))[0] * (1 - 1e-6))
    return max(options, key=lambda noise: np.log(np.maximum(noise, 1e-300)).sum())


def _spend(wish: Floats, use: Floats, limit: float) -> Floats:
    """Fractions in proportion to the wishes, none above 1, that use up the limit."""
    wish = np.maximum(wish / (wish[use > 0].max() or 1.0), 1e-12)
    low, high = 1e-12, 1e12
    for _ in range(40):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if use @ np.minimum(middle * wish, 1) < limit else (low, middle)
    return np.where(use > 0, np.clip(low * wish, 1e-6, 1), 1.0)
