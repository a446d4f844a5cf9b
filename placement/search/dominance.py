"""Sites that make others pointless. This is what tames a row of identical sections."""

import numpy as np

from placement.search.effort import Effort
from placement.search.information import Information
from placement.sites import Sites
from roadnet.support.arrays import Floats

_MOST_VALUES_TO_RANK = 2_000_000


def dominance(information: Information, sites: Sites, weight: Floats, effort: Effort) -> Floats | None:
    """1 where a site tells all that another does, for as many sensors and no more money; None if too large.

    Some best plan never has the second without the first.
    """
    if (len(sites) * information.width) ** 2 > _MOST_VALUES_TO_RANK:
        return None
    own = np.add.reduceat(information.rows[:, :, None] * information.rows[:, None], information.starts[:-1])
    diagonal = np.diagonal(own, axis1=1, axis2=2)
    # One order for all pairs, so that ties cannot form a cycle.
    rank = np.argsort(np.lexsort((sites.cost, -diagonal.sum(axis=1).round(12))))
    first, second = np.nonzero(
        (rank[:, None] < rank)
        & (sites.size[:, None] == sites.size)
        & (sites.cost[:, None] <= sites.cost)
        & (weight[:, None] <= weight)
        & (diagonal[:, None] >= diagonal * (1 - 1e-12)).all(axis=2)
    )
    beats = np.zeros((len(sites), len(sites)))
    lead = np.linalg.eigvalsh(own[first] - own[second])[:, 0]
    beats[first, second] = lead >= -1e-13 * diagonal[second].sum(axis=1)
    effort.spend(values=10 * len(first) * information.width**2)
    return beats
