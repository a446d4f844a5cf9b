"""How well the splitting ratios are known. Placement and reconstruction must agree on it."""

import numpy as np

from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Floats

STATED_SAMPLES = 50.0
# A ratio guessed from road sizes is taken to be as good as one counted on a fifth as many vehicles.
ASSUMED_SAMPLE_SHARE = 0.2


def turn_samples(network: Network, stated: float = STATED_SAMPLES) -> Floats:
    """How many vehicles' worth of evidence is behind each cell's ratios: its own, else from `stated`."""
    assumed = network.ratio_source == RatioSource.ASSUMED.value
    fallback = stated * np.where(assumed, ASSUMED_SAMPLE_SHARE, 1.0)
    return np.where(np.isnan(network.turn_samples), fallback, network.turn_samples)
