"""Values that no allowed plan can beat.

In the eigenbasis of the targets' covariance, a plan explains a share of each direction, at most 1, and
the shares sum to at most its number of readings. That gives the eigenvalue bound. Letting sensors be
bought in fractions caps each share lower still, by a function that is concave in the fractions, so
each of its tangent planes is a bound too.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.sparse.linalg import LinearOperator, eigsh

from flowmodel.variation.covariance import Covariance
from placement.gaussian.problem import Problem
from placement.search import Effort
from placement.sites import Limits
from roadnet.support.arrays import Flags, Floats, Ints

# Covers round-off, as a share of the loss with no new sensor.
SAFETY = 1e-9
MOST_TANGENTS = 20
RELAXATION_WORK = 6e10
LANCZOS_WORK = 6e9
SPENDING_STEPS = 4000
TOLERANCE = 1e-4
CHECK_TOLERANCE = 1e-3
# The tolerance is relative, so eigenvalues of zero would never converge without a shift.
SHIFT = 1e-3
SINGLE_PRECISION = 2e-6

Product = Callable[[np.ndarray], np.ndarray]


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

    def least_value(self, limits: Limits, known_value: float) -> float:
        """A bound on the value of every plan that the limits allow; `known_value` is that of one."""
        if not len(self.widths):
            return float(np.sqrt(self.prior))
        most = np.tile(limits.most[:, None], SPENDING_STEPS if limits.priced else 1)
        spent = np.zeros(1)
        if limits.priced:
            # A plan that spends between two steps pays at least the lower, and buys at most the higher.
            steps = np.linspace(0, known_value, SPENDING_STEPS + 1)
            spent, most[1] = steps[:-1], steps[1:]
        return float((np.sqrt(self._least_loss(limits.usage, _after_failure(limits, most))) + spent).min())

    def _least_loss(self, usage: Floats, most: Floats) -> Floats:
        count = np.floor(_buys(self.widths.astype(float), usage, most) + 1e-6).astype(int)
        listed = np.minimum(count, len(self.eigenvalues))
        explained = np.r_[0, np.cumsum(self.eigenvalues)][listed] + (count - listed) * self.eigenvalues[-1]
        for base, slopes in self.tangents:
            explained = np.minimum(explained, base + _buys(slopes, usage, most))
        return np.maximum(self.prior * (1 - SAFETY) - explained, 0)


def dense_floor(problem: Problem, limits: Limits, plan: Flags, effort: Effort) -> LossFloor:
    """Both bounds, for a problem with no kept sites. `plan` is a good one, to aim the tangents."""
    readings = len(problem.noise)
    if not readings:
        return LossFloor(problem.prior, problem.widths, np.zeros(1))
    most = limits.most.copy()
    if limits.priced:
        most[1] = max(limits.cost @ plan, limits.cost.min())
    most = _after_failure(limits, most[:, None])
    count = _buys(problem.widths.astype(float), limits.usage, most)[0]
    wanted = readings if readings <= 300 else min(readings, int(2 * count) + 50)
    effort.report(0, "Bounding the best plan")
    values, vectors = eigh(
        problem.relevance,
        problem.covariance,
        subset_by_index=None if 4 * wanted > readings else (readings - wanted, readings - 1),
    )
    values, vectors = np.maximum(values[::-1][:wanted], 0), vectors[:, ::-1][:, :wanted]
    floor = LossFloor(problem.prior, problem.widths, values)
    tangents = _tangents(problem, values, problem.covariance @ vectors, limits.usage, most[:, 0], effort)
    return replace(floor, tangents=tuple(tangents))


def sparse_floor(left: Covariance, weights: Floats, widths: Ints, count: int, effort: Effort) -> LossFloor:
    """The eigenvalue bound by Lanczos iteration, from the covariance `left` by the kept sensors."""
    cells, root = len(weights), np.sqrt(weights)
    prior = float(weights @ left.variance)
    wanted = max(min(count, int(np.sqrt(LANCZOS_WORK / cells)), cells // 2), 1)
    if not prior or not effort.allows(0, "Bounding the best plan"):
        return LossFloor(prior, widths, np.array([prior]))
    products = 0

    def times(vector: Floats) -> Floats:
        nonlocal products
        products += 1
        effort.report(products / (products + wanted), "Bounding the best plan")
        return root * left.times((root * vector.ravel())[:, None])[:, 0] / prior

    return LossFloor(prior, widths, prior * _largest_eigenvalues(times, cells, wanted))


def _after_failure(limits: Limits, most: Floats) -> Floats:
    """What survives a failure is a plan within the budgets less one site."""
    if not limits.survive_failure:
        return most
    return np.maximum(most - limits.usage.min(axis=1, keepdims=True), 0)


def _buys(worth: Floats, usage: Floats, most: Floats) -> Floats:
    """At most how much worth each column of `most` buys: the least of the fractional knapsacks."""
    least = np.full(most.shape[1], worth.sum())
    for use, limit in zip(usage, most, strict=True):
        if (use < 0).any() or np.isinf(limit).all():
            continue
        paid = np.flatnonzero(use > 0)
        paid = paid[np.argsort(-worth[paid] / use[paid])]
        bought = np.interp(limit, np.r_[0, np.cumsum(use[paid])], np.r_[0, np.cumsum(worth[paid])])
        least = np.minimum(least, worth[use == 0].sum() + bought)
    return least


def _tangents(
    problem: Problem, values: Floats, directions: Floats, usage: Floats, most: Floats, effort: Effort
) -> list[tuple[float, Floats]]:
    """Climb the relaxation by multiplicative steps. A fraction z of a sensor has 1/z times its noise."""
    readings, widths = len(problem.noise), problem.widths.astype(float)
    rounds = min(int(RELAXATION_WORK / (readings**3 / 3 + 2 * readings**2 * len(values))), MOST_TANGENTS)
    counts = [
        _buys(widths, use[None], np.array([[limit]]))[0] for use, limit in zip(usage, most, strict=True)
    ]
    tightest = int(np.argmin(counts))
    if rounds < MOST_TANGENTS // 2 or not 0 < counts[tightest] < readings:
        return []
    use, limit = usage[tightest], most[tightest]
    noise = _separable_noise(problem)
    fractions, tangents = _spend(np.ones(len(problem)), use, limit), []
    for done in range(rounds):
        if not effort.allows(done / rounds, "Bounding the best plan"):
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


def _largest_eigenvalues(times: Product, size: int, count: int) -> Floats:
    """For a covariance of trace 1: `count` values, falling, then one that no other eigenvalue exceeds.

    Lanczos iteration can miss copies of a repeated eigenvalue, as a symmetric network has. So a second
    run, from a new start, finds the largest eigenvalue that the first left out.
    """
    random = np.random.default_rng(0)
    values, vectors = _lanczos(times, random.standard_normal(size), count, TOLERANCE)

    def outside(vector: np.ndarray) -> np.ndarray:
        return vector - vectors @ (vector.astype(np.float32) @ vectors)

    (rest,), _ = _lanczos(
        lambda vector: outside(times(outside(vector))), random.standard_normal(size), 1, CHECK_TOLERANCE
    )
    return np.maximum(np.r_[values[::-1], rest], max(rest, 0)) + SINGLE_PRECISION * abs(values[-1])


def _lanczos(times: Product, start: Floats, count: int, tolerance: float) -> tuple[Floats, np.ndarray]:
    """Eigenvalues, rising and rounded up by the tolerance, and their vectors."""
    # Keeping the basis orthogonal is most of the work, and single precision halves it.
    shifted = LinearOperator(
        (len(start), len(start)), matvec=lambda vector: times(vector) + SHIFT * vector, dtype=np.float32
    )
    values, vectors = eigsh(shifted, k=count, v0=start.astype(np.float32), tol=tolerance)
    return np.sort(values).astype(float) * (1 + tolerance) - SHIFT, vectors
