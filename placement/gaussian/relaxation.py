"""The relaxation in which sensors are bought in fractions, and the tangent planes that it gives as bounds.

It caps the share of each direction that a plan explains by a function that is concave in the fractions. A
fraction z of a sensor has 1/z times its noise, and the more of the readings' variance can pass for noise,
the less it pays to spread fractions thinly.

Its parts are faster than `linprog`, OSQP and cvxpy. SLSQP on the plain relaxation is quicker on a small
network, but gives a far weaker bound (`benchmarks.placement_solvers`).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.sparse import csr_array

from placement.gaussian.problem import Problem
from placement.search import Effort
from roadnet.support.arrays import Floats

# Below 1, a multiplicative step does not overshoot.
PACE = 0.7
MOST_TANGENTS = 24
RELAXATION_WORK = 7.2e10
# The noise is raised by one Newton step for each of these weights of the barrier.
BARRIERS = (0.3, 0.3, 0.1, 0.1, 0.03, 0.03, 0.01)


def knapsack_bound(benefit: Floats, usage: Floats, most: Floats) -> Floats:
    """At most how much benefit each column of `most` buys: the least of the fractional knapsacks."""
    least = np.full(most.shape[1], benefit.sum())
    for use, limit in zip(usage, most, strict=True):
        if (use < 0).any() or np.isinf(limit).all():
            continue
        paid = np.flatnonzero(use > 0)
        paid = paid[np.argsort(-benefit[paid] / use[paid])]
        bought = np.interp(limit, np.r_[0, np.cumsum(use[paid])], np.r_[0, np.cumsum(benefit[paid])])
        least = np.minimum(least, benefit[use == 0].sum() + bought)
    return least


def tangent_planes(
    problem: Problem,
    takes: csr_array,
    values: Floats,
    directions: Floats,
    usage: Floats,
    most: Floats,
    effort: Effort,
) -> list[tuple[float, Floats]]:
    """Climb the relaxation by multiplicative steps."""
    readings, widths = len(problem.noise), np.diff(takes.indptr).astype(float)
    rounds = min(int(RELAXATION_WORK / (readings**3 / 3 + 2 * readings**2 * len(values))), MOST_TANGENTS)
    counts = [
        knapsack_bound(widths, use[None], np.array([[limit]]))[0]
        for use, limit in zip(usage, most, strict=True)
    ]
    tightest = int(np.argmin(counts))
    if rounds < MOST_TANGENTS // 2 or not 0 < counts[tightest] < widths.sum():
        return []
    use, limit, noise = usage[tightest], most[tightest], problem.noise * (1 - 1e-6)
    fractions, tangents = capped_fractions(np.ones(len(use)), 0, use, limit), []
    for done in range(rounds):
        if not effort.allows(done / rounds, "Bounding the best plan"):
            break
        fit = _FractionalFit.of(problem, takes, directions, fractions, noise)
        level = _level(values, fit.shares, widths @ fractions, readings)
        excess = np.maximum(values - level, 0)
        if done == rounds // 4:
            stakes = np.square(fit.weights) @ excess * np.maximum(1 / fit.total - noise, 0)
            raised = separable_noise(problem.covariance, noise, stakes)
            other = _FractionalFit.of(problem, takes, directions, fractions, raised)
            fit = min(fit, other, key=lambda one: one.shares @ excess)
            noise = fit.noise
        slopes = fit.precision @ (np.square(fit.weights) @ excess / fit.total**2)
        tangents.append((float(fit.shares @ excess - slopes @ fractions), slopes + level * widths))
        fractions = capped_fractions(fractions * slopes**PACE, level * widths, use, limit)
    return tangents


@dataclass(frozen=True, eq=False)
class _FractionalFit:
    """What fractions of sensors explain of each direction, when `noise` of each reading passes for noise.

    Attributes
    ----------
    precision, total
        Each site's precision on its readings, and that of all the fractions together on each reading.
    weights, shares
        Readings by directions, for the best estimate of each; and how much of each it explains.
    """

    noise: Floats
    precision: csr_array
    total: Floats
    weights: Floats
    shares: Floats

    @classmethod
    def of(
        cls, problem: Problem, takes: csr_array, directions: Floats, fractions: Floats, noise: Floats
    ) -> Self:
        own, least, split = takes.data, problem.noise[takes.indices], noise[takes.indices]
        precision = takes.copy()
        # The lesser of the two makes no set of whole sites noisier than it truly is.
        precision.data = 1 / np.minimum(own + split - least, own * split / least)
        total = fractions @ precision
        covariance = problem.covariance + np.diag(1 / total - noise)
        factor = cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        weights = cho_solve(factor, directions, check_finite=False)
        return cls(noise, precision, total, weights, (weights * directions).sum(axis=0))


def _level(values: Floats, shares: Floats, count: float, readings: int) -> float:
    """A plan's readings fill the largest directions first, and run out at this eigenvalue."""
    if len(values) == readings and shares.sum() <= count:
        return 0.0
    return float(values[min(int(np.searchsorted(np.cumsum(shares), count)), len(values) - 1)])


def separable_noise(covariance: Floats, start: Floats, stakes: Floats) -> Floats:
    """A diagonal that can be taken off the covariance, as large as can be where the stakes are high.

    Newton steps on Σ stakes · log d + barrier · log det(C − D). Each is checked to leave C − D positive.
    """
    scale = covariance.diagonal()
    unit, noise = covariance / np.sqrt(np.outer(scale, scale)), 0.6 * start / scale

    def root_less(diagonal: Floats) -> Floats | None:
        root, failed = dpotrf((unit - np.diag(diagonal)).T, lower=1, overwrite_a=1)
        return None if failed or diagonal.min() <= 0 else root

    if (root := root_less(noise)) is None or not stakes.any():
        return start
    for barrier in BARRIERS:
        inverse, pull = dpotri(root, lower=1)[0], stakes / stakes.mean() + 0.3 * barrier
        curvature = barrier * np.square(inverse) * np.outer(noise, noise) + np.diag(pull)
        curved, failed = dpotrf(curvature, lower=1)
        if failed:
            break
        step = noise * cho_solve((curved, True), pull - barrier * inverse.diagonal() * noise)
        for length in 0.6 ** np.arange(8):
            # Stopping short of the edge keeps the next step long.
            if root_less(noise + length * step / 0.85) is not None:
                noise = noise + length * step
                root = root_less(noise)
                break
    return noise * scale


def capped_fractions(demand: Floats, sure: Floats | float, use: Floats, limit: float) -> Floats:
    """Fractions, none above 1, that use up the limit. Each demand is set against its price less `sure`."""
    paid = use > 0
    demand, sure, use = demand[paid], np.broadcast_to(sure, paid.shape)[paid], use[paid]
    demand = np.maximum(demand, 1e-12 * (demand.max() or 1.0))

    def bought(rate: float) -> Floats:
        return np.minimum(demand / np.maximum(rate * use - sure, 1e-9 * rate * use) ** PACE, 1)

    usual = demand.max() ** (1 / PACE) / use.mean()
    low, high = 1e-20 * usual, 1e30 * usual + 2 * (sure / use).max()
    for _ in range(40):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if use @ bought(middle) > limit else (low, middle)
    fractions = np.ones(len(paid))
    fractions[paid] = np.maximum(bought(high), 1e-6)
    return fractions
