"""The flow covariance learned from counts, with gaps, and shrunk toward the network's model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from placement.robust.covariance import Covariance, among, batches, scatter
from placement.robust.posterior import Posterior
from roadnet.arrays import Flags, Floats, Ints
from roadnet.errors import InputError, counted, name_some
from roadnet.network import Network
from roadnet.readings import Readings

MOST_COUNTED_CELLS = 3000
# The model weighs as much as one slot for each counted cell, and at least this many.
LEAST_PRIOR_SLOTS = 10
MOST_ROUNDS = 30
WORK = 3e11


@dataclass(frozen=True, eq=False)
class Counts:
    """Flows in veh/h, slots by counted cells, NaN in the gaps."""

    cells: Ints
    flow_vph: Floats
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class LearnedCovariance:
    """The counted cells vary as `learned`; the others follow them as the model says, with its own scatter.

    `model` is the network's covariance given the counted cells, and `scale` fits its size to the counts.
    """

    model: Posterior
    scale: float
    learned: Floats

    def times(self, vectors: Floats) -> Floats:
        cells, total = self.model.cells, len(vectors)
        uncounted = self.model.prior.times(vectors - scatter(vectors[cells], cells, total))
        through_counts = self.model.weigh(uncounted[cells])
        on_counted = self.learned @ (vectors[cells] + through_counts)
        product = self.scale * uncounted + self.model.spread(
            self.model.weigh(on_counted) - self.scale * through_counts
        )
        product[cells] = on_counted
        return product

    @cached_property
    def variance(self) -> Floats:
        weights = self.model.weigh(np.linalg.cholesky(self.learned))
        variance = self.scale * self.model.variance
        for batch in batches(len(weights)):
            variance += np.square(self.model.spread(weights[:, batch])).sum(axis=1)
        variance[self.model.cells] = self.learned.diagonal()
        return variance


def usable_counts(network: Network, history: Readings) -> Counts:
    """The cells of the network that were counted at least twice, and the slots that hold a count."""
    known = np.array([cell in network.index for cell in history.cells], dtype=bool)
    seen = np.isfinite(history.flow_vph)
    kept = np.flatnonzero(known & (seen.sum(axis=0) > 1))
    if not len(kept):
        raise InputError(
            f"The history has no cell of {network.name} with two or more flow readings. Give counts under "
            f"its own ids, such as {name_some(network.cells[:3])}, or leave the history out."
        )
    notes = []
    if not known.all():
        strangers = np.array(history.cells, dtype=object)[~known]
        notes.append(f"The history of {name_some(strangers)} is not used: the network has no such cell.")
    if len(kept) > MOST_COUNTED_CELLS:
        traffic = np.nansum(history.flow_vph[:, kept], axis=0)
        kept = np.sort(kept[np.argsort(-traffic, kind="stable")[:MOST_COUNTED_CELLS]])
        notes.append(f"Only the history of the {MOST_COUNTED_CELLS:,} cells with most traffic is used.")
    flows = np.where(seen[:, kept], history.flow_vph[:, kept], np.nan)[seen[:, kept].any(axis=1)]
    kind = "simulated counts" if history.simulated else "counts"
    notes.append(
        f"Flows are learned from {counted(len(flows), 'slot')} of {kind} on {len(kept):,} of "
        f"{counted(len(network), 'cell')}, and shrunk toward the network's model."
    )
    return Counts(network.positions(history.cells[column] for column in kept), flows, tuple(notes))


def learn_mean(counts: Counts, model: Covariance, mean_vph: Floats, noise: Floats) -> Floats:
    """The counted cells' means, carried to the others through the model."""
    seen = np.nanmean(counts.flow_vph, axis=0)
    expected = mean_vph[counts.cells]
    level = seen.sum() / expected.sum() if expected.sum() > 0 else 1.0
    given = Posterior(model, counts.cells, noise[counts.cells])
    mean = level * mean_vph + given.spread(given.weigh((seen - level * expected)[:, None]))[:, 0]
    # A linear correction can overshoot; an uncounted road is not thereby known to be empty.
    mean = np.maximum(mean, 0.1 * level * mean_vph)
    mean[counts.cells] = seen
    return mean


def learn_covariance(counts: Counts, model: Covariance, noise: Floats) -> LearnedCovariance:
    """The most probable covariance under a conjugate prior, found by expectation-maximisation."""
    given = Posterior(model, counts.cells, noise[counts.cells])
    modelled = among(model, counts.cells) + np.diag(given.noise)
    flows, gaps, rounds = _affordable_slots(counts.flow_vph)
    prior_slots = max(LEAST_PRIOR_SLOTS, len(counts.cells))
    trust = len(flows) / (len(flows) + prior_slots)
    mean, scale = np.nanmean(counts.flow_vph, axis=0), _scale(counts.flow_vph, modelled)
    # Starting from the counts' own variances saves most of the rounds.
    spread = np.sqrt(trust * np.nanvar(counts.flow_vph, axis=0) / modelled.diagonal() + (1 - trust) * scale)
    learned = modelled * np.outer(spread, spread)
    for _ in range(rounds):
        mean, scattered = _expected_moments(flows, gaps, mean, learned)
        learned = trust * scattered + (1 - trust) * scale * modelled
    return LearnedCovariance(given, scale, learned)


def _scale(flows: Floats, modelled: Floats) -> float:
    """How much more than in the model the typical counted cell varies."""
    freedom = np.isfinite(flows).sum(axis=0) - 1
    ratios = np.nanvar(flows, axis=0, ddof=1) / modelled.diagonal()
    return float(np.median((freedom * ratios + LEAST_PRIOR_SLOTS) / (freedom + LEAST_PRIOR_SLOTS)))


def _affordable_slots(flows: Floats) -> tuple[Floats, list[tuple[Flags, Ints]], int]:
    """The slots to learn from, thinned if need be; those with gaps, by pattern; and the rounds to run."""
    cells = flows.shape[1]
    while True:
        patterns, which = np.unique(np.packbits(np.isnan(flows), axis=1), axis=0, return_inverse=True)
        missing = np.unpackbits(patterns, axis=1, count=cells).astype(bool)
        by_pattern = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        gaps = [(gap, slots) for gap, slots in zip(missing, by_pattern, strict=True) if gap.any()]
        if not gaps:
            return flows, gaps, 1
        # In multiplications; each pattern also costs a fixed overhead.
        work = float((missing.sum(axis=1) ** 3.0 + 5e6).sum()) + 3.0 * len(flows) * cells**2
        if 5 * work <= WORK or len(flows) <= 20:
            return flows, gaps, int(np.clip(WORK / (work + 2 * cells**3), 3, MOST_ROUNDS))
        flows = flows[::2]


def _expected_moments(
    flows: Floats, gaps: list[tuple[Flags, Ints]], mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Mean and covariance of the counts, each gap filled by its expectation and widened by its doubt."""
    deviations = np.nan_to_num(flows - mean)
    doubt = np.zeros_like(covariance)
    if gaps:
        precision = cho_solve(cho_factor(covariance), np.eye(len(mean)))
        pull = deviations @ precision
        for gap, slots in gaps:
            block, holes = np.ix_(gap, gap), np.ix_(slots, gap)
            left = np.linalg.inv(precision[block])
            deviations[holes] = -pull[holes] @ left
            doubt[block] += len(slots) * left
    shift = deviations.mean(axis=0)
    deviations -= shift
    return mean + shift, (deviations.T @ deviations + (doubt + doubt.T) / 2) / len(flows)
