"""All-or-none groups, such as the lanes of a section, and the sites that equip them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from placement.sites.constraints import Constraints
from placement.sites.installations import Installation, Site
from roadnet.network import Network
from roadnet.support.arrays import Flags, Ints, linked_groups

# Each mix of types is one more site to search, and their number doubles with each cell of a group.
MOST_MIXES = 400
_MOST_STEPS = 50_000


def group_labels(network: Network, constraints: Constraints = Constraints()) -> Ints:
    """One label a cell, shared by the cells that get sensors together, and numbered in network order.

    Parameters
    ----------
    network, constraints
        Both may name groups.
    """
    groups = [network.positions(group, source="The groups") for group in constraints.groups if group]
    cells = [np.empty(0, dtype=np.int64), *groups]
    leaders = [cells[0], *(np.full(len(group), group[0]) for group in groups)]
    if constraints.pair_lanes:
        named = np.flatnonzero(network.groups != "")
        _, first, which = np.unique(network.groups[named], return_index=True, return_inverse=True)
        cells.append(named)
        leaders.append(named[first][which])
    return linked_groups(np.concatenate(cells), np.concatenate(leaders), len(network))


def membership(labels: Ints, included: Flags) -> csr_array:
    """Groups by cells, for the groups that have an included cell: 1 on each included cell.

    Parameters
    ----------
    labels, included
        Each cell's group, and whether the cell is wanted.
    """
    cells = np.flatnonzero(included)
    kept, rows = np.unique(labels[cells], return_inverse=True)
    return csr_array((np.ones(len(cells)), (rows, cells)), shape=(len(kept), len(labels)))


def as_sites(network: Network, labels: Ints, installations: Sequence[Installation]) -> list[Site]:
    """Join the roadside installations that share a group, but not two types that read one of its cells.

    Sites are in order of first mention.
    """
    if not installations or labels.max() + 1 == len(labels):
        return [(one,) for one in installations]
    index, label, keys = network.index, labels.tolist(), dict[tuple[str, int], int]()
    groups = [[label[index[cell]] for cell in one.cells if one.roadside] for one in installations]
    readers = Counter(cell for one in installations if one.roadside for cell in one.cells)
    doubled = {label[index[cell]] for cell, count in readers.items() if count > 1}
    links = [
        [keys.setdefault((one.type * (group in doubled), group), len(keys)) for group in its]
        for one, its in zip(installations, groups, strict=True)
    ]
    shared = incidence(links, len(keys))
    sites: dict[int, list[Installation]] = {}
    for one, site in zip(installations, connected_components(shared @ shared.T)[1].tolist(), strict=True):
        sites.setdefault(site, []).append(one)
    return [tuple(site) for site in sites.values()]


def incidence(rows: Sequence[Sequence[int]], columns: int) -> csr_array:
    """A matrix with ones in the columns that each row lists."""
    indices = np.fromiter(chain.from_iterable(rows), dtype=np.int64)
    return csr_array(
        (np.ones(len(indices)), indices, np.cumsum([0, *map(len, rows)])), shape=(len(rows), columns)
    )


def mixed_sites(
    network: Network, labels: Ints, unread: Flags, offered: Iterable[Installation]
) -> list[frozenset[Installation]] | None:
    """Each set of `offered` sensors, of several types, that reads whole groups once; None if too many.

    Parameters
    ----------
    network, labels, unread
        The roads, each cell's group, and whether it has no sensor yet.
    offered
        The new roadside sensors that are allowed.
    """
    group_of = dict(zip(network.cells.tolist(), labels.tolist(), strict=True))
    members, readers = defaultdict(set), defaultdict(list)
    for cell in network.cells[unread & (np.bincount(labels)[labels] > 1)].tolist():
        members[group_of[cell]].add(cell)
    for one in offered:
        for cell in one.cells:
            readers[cell].append(one)

    def completions(cells: set[str]) -> Iterator[frozenset[Installation] | None]:
        """None stands for a step that completes nothing. A sensor may reach into further groups."""
        waiting = [(frozenset[Installation](), set[str](), cells)]
        while waiting:
            chosen, read, wanted = waiting.pop()
            yield None if wanted else chosen
            for one in readers[min(wanted)] if wanted else ():
                if read.isdisjoint(one.cells):
                    more = wanted.union(*(members.get(group_of[cell], ()) for cell in one.cells))
                    waiting.append((chosen | {one}, now := read.union(one.cells), more - now))

    mixes = dict[frozenset[Installation], None]()
    for steps, site in enumerate(site for cells in members.values() for site in completions(cells)):
        if site and len({one.type for one in site}) > 1:
            mixes[site] = None
        if len(mixes) > MOST_MIXES or steps > _MOST_STEPS:
            return None
    return list(mixes)
