"""Spread the counts' residuals over the cells, by the covariance (kriging)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky

from flowmodel.gaussian.conditioning import NoisyReadings
from flowmodel.volumes.evidence import Evidence
from flowmodel.volumes.factor import Factor
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays
from roadnet.support.progress import Progress, silent

EXACT_COUNTS = 1500
# With more counts than that, an area takes its own, the nearest others, and some from all over the city.
AREA_COUNTS, NEAR_COUNTS, FAR_COUNTS = 500, 350, 150
# A count this many standard deviations below or above what the others suggest is believed less. Dead
# loops, road works and closures all make counts too low, so those are suspected sooner.
SUSPECT_BELOW, SUSPECT_ABOVE = 2.0, 3.5
# However unsure a count is said to be, the check excuses no more of its miss than this.
MOST_EXCUSED = 0.3
# Errors are worked out cause by cause if that takes no more numbers than this, and else from random draws.
EXACT_NUMBERS = 2_000_000
LEAST_DRAWS = 128


@dataclass(frozen=True, eq=False)
class _Area:
    """Its `cells`, and the counts that it `uses`, of which the first lie in it."""

    cells: Ints
    uses: Ints
    counts: Factor
    observed: NoisyReadings


@dataclass(frozen=True, eq=False, kw_only=True)
class KrigedCounts(ReadOnlyArrays):
    """What the counts say of the guessed log volumes.

    Attributes
    ----------
    noise
        Each count's variance, raised if it is too far from the rest to be true of its area.
    miss, miss_variance
        For each count: how far it lies above the estimate from other roads, and the variance of that.
    """

    factor: Factor
    evidence: Evidence
    noise: Floats
    miss: Floats
    miss_variance: Floats
    areas: tuple[_Area, ...]

    @classmethod
    def of(
        cls, factor: Factor, evidence: Evidence, middle_km: Floats, progress: Progress = silent
    ) -> "KrigedCounts":
        """Condition on the counts: all at once if they are few enough, else area by area."""
        noise, miss, miss_variance = np.zeros((3, len(evidence)))
        counted, areas = factor.combined(evidence.reach), []
        for cells, own, others in _areas(middle_km, evidence.cell):
            progress(np.count_nonzero(noise) / max(len(noise), 1), "Spreading the counts")
            used = evidence.only(uses := np.r_[own, others])
            counts = counted.rows(uses)
            among = counts.between(counts) + used.scatter.toarray()
            tempered = tempered_noise(among, used.residual, used.noise)
            observed = NoisyReadings(among + np.diag(tempered))
            misses, variances = observed.left_out(used.residual, used.road)
            noise[own], miss[own] = tempered[: len(own)], misses[: len(own)]
            miss_variance[own] = (variances - tempered + np.minimum(used.noise, MOST_EXCUSED**2))[: len(own)]
            areas.append(_Area(cells, uses, counts, observed))
        return cls(
            factor=factor,
            evidence=evidence,
            noise=noise,
            miss=miss,
            miss_variance=miss_variance,
            areas=tuple(areas),
        )

    def shift(self) -> Floats:
        """What to add to each cell's guess."""
        shift = np.empty(len(self.factor.dense))
        for area in self.areas:
            causes = area.counts.causes(area.observed.weigh(self.evidence.residual[area.uses]))
            shift[area.cells] = self.factor.rows(area.cells).effects(causes)
        return shift

    def errors(self) -> Floats:
        """Cells by columns E, such that E Eᵀ is the covariance of the errors that `shift` leaves.

        Each column is the error in a made-up city. A citywide cause has a column to itself, since a few
        draws could not tell its size.
        """
        (cells, wide), local = self.factor.dense.shape, self.factor.sparse.shape[1]
        chances = local + len(self.evidence)
        draws = min(chances, max(LEAST_DRAWS, EXACT_NUMBERS // max(cells, chances)))
        made_up = np.zeros((wide + chances, wide + draws), dtype=float if draws == chances else np.float32)
        if draws == chances:
            np.fill_diagonal(made_up, 1)
        else:
            np.fill_diagonal(made_up[:wide], 1)
            signs = np.random.default_rng(0).integers(2, size=(chances, draws), dtype=np.int8)
            made_up[wide:, wide:] = (2 * signs - 1) / np.sqrt(draws)
        causes, noises = np.split(made_up, [wide + local])
        errors = np.empty((cells, wide + draws), dtype=made_up.dtype)
        for area in self.areas:
            scatter = self.evidence.only(area.uses).scatter.toarray() + np.diag(self.noise[area.uses])
            # An area's counts and cells have few of a country's causes.
            cells_of = self.factor.rows(area.cells)
            used = np.union1d(cells_of.sparse.indices, area.counts.sparse.indices).astype(np.int64)
            own, counts = causes[np.r_[:wide, wide + used]], area.counts.columns(used)
            residuals = counts.effects(own) + cholesky(scatter, lower=True) @ noises[area.uses]
            own -= counts.causes(area.observed.weigh(residuals).astype(own.dtype))
            errors[area.cells] = cells_of.columns(used).effects(own)
        return errors


def tempered_noise(among: Floats, residual: Floats, noise: Floats) -> Floats:
    """The counts' noise variances, raised for any that is too far from the rest to be true of its area."""
    miss, variance = NoisyReadings(among + np.diag(noise)).left_out(residual)
    limit = np.where(miss < 0, SUSPECT_BELOW, SUSPECT_ABOVE)
    return noise + limit * np.maximum((miss / limit) ** 2 - variance, 0)


def _areas(middle_km: Floats, counted: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield the cells of each area, the counts in it, and the other counts that it uses."""
    everything = np.arange(len(counted))
    if len(counted) <= EXACT_COUNTS:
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
