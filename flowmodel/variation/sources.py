"""How much demand, turns and side roads each make the flows vary, fitted to counts."""

import numpy as np

from flowmodel.variation.covariance import NetworkCovariance, among, combined
from flowmodel.variation.history import Counts, by_pattern
from roadnet.support.arrays import Floats

# Three numbers need only a sample of the counts.
MOST_CELLS, MOST_PATTERNS = 250, 30
ROUNDS = 20
# The stated uncertainty of each source weighs as much as this many readings.
PRIOR_READINGS = 10


def fit_sources(counts: Counts, sources: list[NetworkCovariance], noise: Floats) -> NetworkCovariance:
    """Sum the sources, each scaled to make the counts likeliest, by minorise-maximise steps."""
    sample = np.unique(np.linspace(0, len(counts.cells) - 1, MOST_CELLS).astype(int))
    cells, flows = counts.cells[sample], counts.flow_vph[:, sample]
    parts = np.array([among(source, cells) for source in sources])
    readings = np.isfinite(flows).sum(axis=0)
    deviations = (flows - np.nanmean(flows, axis=0)) * np.sqrt(readings / (readings - 1))
    patterns = sorted(by_pattern(flows), key=lambda pattern: -len(pattern[1]) * (~pattern[0]).sum())
    blocks = []
    for gap, slots in patterns[:MOST_PATTERNS]:
        seen = deviations[np.ix_(slots, ~gap)]
        # A triangular factor has the slots' scatter in fewer rows.
        rows = np.linalg.qr(seen, mode="r") if len(seen) > seen.shape[1] > 0 else seen
        blocks.append((parts[:, ~gap][:, :, ~gap], np.diag(noise[cells][~gap]), rows, len(slots)))
    scales = np.ones(len(sources))
    for _ in range(ROUNDS):
        found, expected = PRIOR_READINGS / scales**2, PRIOR_READINGS / scales
        for seen_parts, seen_noise, rows, slot_count in blocks:
            precision = np.linalg.inv(np.tensordot(scales, seen_parts, 1) + seen_noise)
            pulls = rows @ precision
            found += (pulls @ seen_parts * pulls).sum(axis=(1, 2))
            expected += slot_count * np.tensordot(seen_parts, precision, 2)
        scales *= np.sqrt(found / expected)
    return combined(sources, scales.tolist())
