"""Take one count once, although it is published on every section of a stretch of road."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from roadnet.counts import Counts
from roadnet.network import Network
from roadnet.support.arrays import Texts


def taken_once(counts: Counts, network: Network, *, families: Texts) -> Counts:
    """Keep one site of each stretch, its longest, and list the others as its `repeats`.

    A stretch is a run of adjoining sites on one street with exactly the same volume.

    Parameters
    ----------
    counts, network
        The counts, and the network whose cells they name.
    families
        A label a site. Sites with different labels are never one count.
    """
    site = np.repeat(np.arange(len(counts)), [len(cells) for cells in counts.cells])
    cell = network.positions(cell for cells in counts.cells for cell in cells)
    alike = pd.DataFrame({"aadt": counts.aadt[site], "family": families[site], "name": network.names[cell]})
    ends = pd.concat([alike.assign(node=nodes[cell]) for nodes in (network.from_nodes, network.to_nodes)])
    meeting = len(counts) + ends.groupby(list(ends.columns), sort=False).ngroup().to_numpy()
    size = len(counts) + len(ends)
    if not size:
        return counts
    links = coo_array((np.ones(len(ends)), (np.tile(site, 2), meeting)), shape=(size, size))
    stretch = connected_components(links, directed=False)[1][: len(counts)]
    length = pd.Series(np.bincount(site, network.length_km[cell]))
    keeper = length.groupby(stretch).transform("idxmax").to_numpy()
    kept = keeper == np.arange(len(counts))
    repeats: dict[str, dict[tuple[str, ...], None]] = {}
    for other in np.flatnonzero(~kept):
        if set(counts.cells[other]) != set(counts.cells[keeper[other]]):
            repeats.setdefault(counts.sites[keeper[other]], {})[counts.cells[other]] = None
    return replace(
        counts,
        sites=counts.sites[kept],
        cells=tuple(cells for cells, keep in zip(counts.cells, kept, strict=True) if keep),
        aadt=counts.aadt[kept],
        relative_error=counts.relative_error[kept],
        source=counts.source[kept],
        repeats={name: tuple(sections) for name, sections in repeats.items()},
    )
