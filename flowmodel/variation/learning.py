"""The flow covariance learned from counts, with gaps, and shrunk toward the network's model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky

from flowmodel.gaussian.conditioning import Covariance, NoisyReadings, Posterior, among, batches, scatter
from roadnet.errors import InputError, counted, name_some
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays
from roadnet.support.progress import Progress

MOST_COUNTED_CELLS = 3000
# The model weighs as much as one slot for each counted cell, and at least this many.
LEAST_PRIOR_SLOTS = 10
MOST_ROUNDS = 30
LEAST_ROUNDS = 3
WORK = 8e10
# Three numbers need only a sample of the counts.
MOST_CELLS, MOST_PATTERNS = 250, 30
SCALE_ROUNDS = 20
# The stated uncertainty of each source weighs as much as this many readings.
PRIOR_READINGS = 10


@dataclass(frozen=True, eq=False)
class CountedFlows:
    """Flows in veh/h, slots by counted cells, NaN in the gaps."""

    cells: Ints
    flow_vph: Floats
    notes: tuple[str, ...]


def usable_counts(network: Network, history: Readings) -> CountedFlows:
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
    return CountedFlows(network.positions(history.cells[column] for column in kept), flows, tuple(notes))


@dataclass(frozen=True, eq=False)
class LearnedCovariance(ReadOnlyArrays):
    """The counted cells vary as `learned`; the others follow them as the model says, with its own scatter.

    `model` is the network's covariance given the counted cells.
    """

    model: Posterior
    learned: Floats

    def times(self, vectors: Floats) -> Floats:
        cells, total = self.model.cells, len(vectors)
        uncounted = self.model.prior.times(vectors - scatter(vectors[cells], cells, total))
        through_counts = self.model.weigh(uncounted[cells])
        on_counted = self.learned @ (vectors[cells] + through_counts)
        product = uncounted + self.model.spread(self.model.weigh(on_counted) - through_counts)
        product[cells] = on_counted
        return product

    @cached_property
    def variance(self) -> Floats:
        weights = self.model.weigh(cholesky(self.learned, lower=True))
        variance = self.model.variance.copy()
        for batch in batches(len(weights)):
            variance += np.square(self.model.spread(weights[:, batch])).sum(axis=1)
        variance[self.model.cells] = self.learned.diagonal()
        return variance


def learn_mean(counts: CountedFlows, model: Covariance, mean_vph: Floats, noise: Floats) -> Floats:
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


def fit_sources(counts: CountedFlows, sources: Sequence[Covariance], noise: Floats) -> Floats:
    """The scale of each source that makes the counts likeliest, by minorise-maximise steps."""
    sample = np.unique(np.linspace(0, len(counts.cells) - 1, MOST_CELLS).astype(int))
    cells, flows = counts.cells[sample], counts.flow_vph[:, sample]
    parts = np.array([among(source, cells) for source in sources])
    readings = np.isfinite(flows).sum(axis=0)
    deviations = (flows - np.nanmean(flows, axis=0)) * np.sqrt(readings / (readings - 1))
    patterns = sorted(_by_pattern(flows), key=lambda pattern: -len(pattern[1]) * (~pattern[0]).sum())
    blocks = []
    for gap, slots in patterns[:MOST_PATTERNS]:
        seen = deviations[np.ix_(slots, ~gap)]
        # A triangular factor has the slots' scatter in fewer rows.
        rows = np.linalg.qr(seen, mode="r") if len(seen) > seen.shape[1] > 0 else seen
        blocks.append((parts[:, ~gap][:, :, ~gap], np.diag(noise[cells][~gap]), rows, len(slots)))
    scales = np.ones(len(sources))
    for _ in range(SCALE_ROUNDS):
        found, expected = PRIOR_READINGS / scales**2, PRIOR_READINGS / scales
        for seen_parts, seen_noise, rows, slot_count in blocks:
            precision = NoisyReadings(np.tensordot(scales, seen_parts, 1) + seen_noise).precision()
            pulls = rows @ precision
            found += (pulls @ seen_parts * pulls).sum(axis=(1, 2))
            expected += slot_count * np.tensordot(seen_parts, precision, 2)
        scales *= np.sqrt(found / expected)
    return scales


def learn_covariance(
    counts: CountedFlows, model: Covariance, noise: Floats, progress: Progress
) -> LearnedCovariance:
    """The most probable covariance under a conjugate prior, found by expectation-maximisation."""
    given = Posterior(model, counts.cells, noise[counts.cells])
    modelled = among(model, counts.cells) + np.diag(given.noise)
    flows, gaps, rounds = _affordable_slots(counts.flow_vph)
    prior_slots = max(LEAST_PRIOR_SLOTS, len(counts.cells))
    trust = len(flows) / (len(flows) + prior_slots)
    mean, learned = np.nanmean(counts.flow_vph, axis=0), modelled
    for done in range(rounds):
        progress(done / rounds, "Learning from the counts")
        mean, scattered = _expected_moments(flows, gaps, mean, learned)
        learned = trust * scattered + (1 - trust) * modelled
    return LearnedCovariance(given, learned)


def _affordable_slots(flows: Floats) -> tuple[Floats, list[tuple[Flags, Ints]], int]:
    """The slots to learn from, thinned if need be; those with gaps, by pattern; and the rounds to run."""
    cells = flows.shape[1]
    while gaps := [(gap, slots) for gap, slots in _by_pattern(flows) if gap.any()]:
        # In multiplications; each pattern also has a fixed overhead.
        work = sum(3.0 * gap.sum() ** 3 + 5e6 for gap, _ in gaps) + 2.0 * len(flows) * cells**2
        if LEAST_ROUNDS * work <= WORK or len(flows) <= 20:
            return flows, gaps, int(np.clip(WORK / (work + 2 * cells**3), LEAST_ROUNDS, MOST_ROUNDS))
        flows = flows[::2]
    return flows, [], 1


def _expected_moments(
    flows: Floats, gaps: list[tuple[Flags, Ints]], mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Mean and covariance of the counts, each gap filled by its expectation and widened by its doubt."""
    deviations = np.nan_to_num(flows - mean)
    doubt = np.zeros_like(covariance)
    if gaps:
        precision = NoisyReadings(covariance).precision()
        pull = deviations @ precision
        for gap, slots in gaps:
            missing = np.flatnonzero(gap)
            block, holes = np.ix_(missing, missing), np.ix_(slots, missing)
            left = np.linalg.inv(precision[block])
            deviations[holes] = -pull[holes] @ left
            doubt[block] += len(slots) * left
    shift = deviations.mean(axis=0)
    deviations -= shift
    return mean + shift, (deviations.T @ deviations + (doubt + doubt.T) / 2) / len(flows)


def _by_pattern(flows: Floats) -> list[tuple[Flags, Ints]]:
    """Each pattern of missing cells that occurs, with its slots."""
    patterns, which = np.unique(np.packbits(np.isnan(flows), axis=1), axis=0, return_inverse=True)
    missing = np.unpackbits(patterns, axis=1, count=flows.shape[1]).astype(bool)
    slots = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return list(zip(missing, slots, strict=True))
