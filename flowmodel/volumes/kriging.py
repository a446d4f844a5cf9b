"""Spread the counts' surprises over the cells, by the covariance (kriging)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotri, dtrtri

from flowmodel.volumes.evidence import Evidence
from flowmodel.volumes.factor import Factor
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays
from roadnet.support.progress import Progress

EXACT_COUNTS = 1500
# With more counts than that, an area takes its own, the nearest others, and some from all over the city.
AREA_COUNTS, NEAR_COUNTS, FAR_COUNTS = 500, 350, 150
RESERVE = 0.15
CELLS_AT_ONCE = 2000
# A count this many standard deviations below or above what the others suggest is believed less. Dead
# loops, road works and closures all make counts too low, so those are suspected sooner.
SUSPECT_BELOW, SUSPECT_ABOVE = 2.0, 3.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Kriged(ReadOnlyArrays):
    """What the counts say, in logarithms.

    Attributes
    ----------
    shift, variance
        For each cell: what to add to its prior mean, and the variance that is left.
    miss, miss_variance
        For each count: how far it lies above the estimate from other roads, and the variance of that.
    """

    shift: Floats
    variance: Floats
    miss: Floats
    miss_variance: Floats

    def with_reserve(self, factor: Factor, evidence: Evidence) -> "Kriged":
        """Keep back some of the prior variance. Roads are never quite as alike as the model takes them."""
        kept = RESERVE * factor.variance
        return replace(
            self, variance=self.variance + kept, miss_variance=self.miss_variance + kept[evidence.cell]
        )


def krige(factor: Factor, evidence: Evidence, middle_km: Floats, progress: Progress) -> Kriged:
    """Condition on the counts: all at once if they are few enough, else area by area."""
    shift, variance = np.zeros(len(middle_km)), factor.variance.copy()
    miss, miss_variance = np.zeros(len(evidence)), np.zeros(len(evidence))
    counted, done = factor.combined(evidence.shares), 0
    for cells, own, others in _areas(middle_km, evidence.cell):
        used = np.r_[own, others]
        known, surprise = counted.rows(used), evidence.surprise[used]
        among = known.between(known)
        noise = tempered_noise(among, surprise, evidence.noise[used])
        whitening = dtrtri(cholesky(among + np.diag(noise), lower=True), lower=1)[0]
        pull = whitening.T @ (whitening @ surprise)
        misses, variances = _left_out(whitening, pull, evidence.road[used])
        miss[own] = misses[: len(own)]
        miss_variance[own] = (variances - noise)[: len(own)] + evidence.noise[own]
        for start in range(0, len(cells), CELLS_AT_ONCE):
            progress((done + start) / len(shift), "Spreading the counts")
            block = cells[start : start + CELLS_AT_ONCE]
            cross = factor.rows(block).between(known)
            shift[block] = cross @ pull
            variance[block] -= np.square(dtrmm(1.0, whitening, cross.T, lower=1)).sum(axis=0)
        done += len(cells)
    return Kriged(shift=shift, variance=np.maximum(variance, 0), miss=miss, miss_variance=miss_variance)


def inverse(covariance: Floats) -> tuple[Floats, float]:
    """The inverse, and half the logarithm of the determinant."""
    if not len(covariance):
        return covariance, 0.0
    root = cholesky(covariance, lower=True, check_finite=False)
    lower = dpotri(root, lower=1)[0]
    return lower + np.tril(lower, -1).T, float(np.log(root.diagonal()).sum())


def tempered_noise(among: Floats, surprise: Floats, noise: Floats) -> Floats:
    """The counts' noise variances, raised for any that is too far from the rest to be true of its area."""
    precision = inverse(among + np.diag(noise))[0]
    own = precision.diagonal()
    miss = precision @ surprise / own
    limit = np.where(miss < 0, SUSPECT_BELOW, SUSPECT_ABOVE)
    return noise + limit * np.maximum((miss / limit) ** 2 - 1 / own, 0)


def _left_out(whitening: Floats, pull: Floats, road: Ints) -> tuple[Floats, Floats]:
    """Leave out each road's counts together: one direction would give the other away."""
    variance = 1 / np.square(whitening).sum(axis=0)
    miss = pull * variance
    roads, counts = np.unique(road, return_counts=True)
    for label in roads[counts > 1]:
        together = np.flatnonzero(road == label)
        covariance = np.linalg.inv(whitening[:, together].T @ whitening[:, together])
        miss[together], variance[together] = covariance @ pull[together], covariance.diagonal()
    return miss, variance


def _areas(middle_km: Floats, counted: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield the cells of each area, the counts in it, and the other counts that it uses."""
    everything = np.arange(len(counted))
    if len(counted) <= EXACT_COUNTS:
        if len(counted):
            yield np.arange(len(middle_km)), everything, everything[:0]
        return
    places, far = middle_km[counted], np.random.default_rng(0).permutation(everything)[:FAR_COUNTS]
    pending = [(np.arange(len(middle_km)), everything)]
    while pending:
        cells, own = pending.pop()
        low, high = places[own].min(axis=0), places[own].max(axis=0)
        if len(own) > AREA_COUNTS:
            axis = (high - low).argmax()
            first, second = np.array_split(own[np.argsort(places[own, axis], kind="stable")], 2)
            before = middle_km[cells, axis] < places[second[0], axis]
            pending += [(cells[before], first), (cells[~before], second)]
            continue
        outside = np.setdiff1d(everything, own)
        km = np.linalg.norm(places[outside] - places[outside].clip(low, high), axis=1)
        yield cells, own, np.setdiff1d(np.r_[outside[np.argsort(km)[:NEAR_COUNTS]], far], own)
