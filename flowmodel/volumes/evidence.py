"""Counts as evidence on log volumes: each one once, however many cells it was copied onto."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from flowmodel.balancing import log_sums
from flowmodel.layout import Layout, labels
from flowmodel.volumes.factor import Balancing
from roadnet.counts import Counts
from roadnet.errors import InputError
from roadnet.matching.carriageways import Carriageways
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Texts, filled, linked_groups

# A closed road has no logarithm.
LEAST_AADT = 1.0
LEAST_ERROR = 0.01
USUAL_ERROR = 0.05
# How far from the expected shares a sum of several cells may divide between them.
SPLIT_ERROR = 0.15
MATCHING_ROUNDS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Sections(ReadOnlyArrays):
    """Every stretch of road that has a count, a row each.

    Attributes
    ----------
    members
        Sections by cells: 1 where the cell's traffic is part of the section's.
    error, age_error
        The standard deviation of the count's logarithm is made of these two. The second is what the years
        have added to every count alike, which leaves the counts in as good agreement as they were.
    count
        A label shared by the sections that carry one and the same count.
    road
        A label shared by the sections on the lanes, directions and carriageways of one road.
    """

    sites: Texts
    members: csr_array
    aadt: Floats
    error: Floats
    age_error: Floats
    source: Texts
    count: Ints
    road: Ints

    @classmethod
    def of(cls, network: Network, layout: Layout, counts: Counts) -> "Sections":
        _check(counts)
        repeats = [
            (n, cells) for n, site in enumerate(counts.sites) for cells in counts.repeats.get(site, ())
        ]
        site = np.array([*range(len(counts)), *(n for n, _ in repeats)], dtype=np.int64)
        covered = [tuple(dict.fromkeys(cells)) for cells in (*counts.cells, *(cells for _, cells in repeats))]
        section = np.repeat(np.arange(len(site)), [len(cells) for cells in covered])
        cell = network.positions((cell for cells in covered for cell in cells), source="The counts")
        aadt = np.asarray(counts.aadt, dtype=float)[site]
        # The same figure on roads that touch was counted once and copied, or halved between directions.
        figure = labels(np.tile(aadt[section], 2), np.r_[layout.start[cell], layout.end[cell]])
        first, second = np.r_[section, section, np.arange(len(site))], np.r_[len(site) + figure, site]
        error = filled(np.asarray(counts.relative_error), USUAL_ERROR)[site]
        # A count that is surer than that must be a newer one.
        age_error = np.where(error > counts.age_error, counts.age_error, 0)
        return cls(
            sites=np.asarray(counts.sites, dtype=object)[site],
            members=csr_array((np.ones(len(cell)), (section, cell)), shape=(len(site), len(network))),
            aadt=aadt,
            error=np.maximum(np.sqrt(error**2 - age_error**2), LEAST_ERROR),
            age_error=age_error,
            source=np.asarray(counts.source, dtype=object)[site],
            count=labels(linked_groups(first, second, len(site) + len(figure))[: len(site)]),
            road=_whole_roads(network, layout, cell)[cell[np.unique(section, return_index=True)[1]]],
        )

    def __len__(self) -> int:
        return len(self.aadt)

    @property
    def floored_aadt(self) -> Floats:
        return np.maximum(self.aadt, LEAST_AADT)

    def only(self, rows: Flags) -> "Sections":
        return Sections(**{name: values[rows] for name, values in vars(self).items()})

    def extremes(self, aadt: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each cell would carry, if one of its counts alone were true."""
        section, cell = self.members.tocoo().coords
        implied = aadt[cell] * (self.aadt / (self.members @ aadt))[section]
        least, most = aadt.copy(), aadt.copy()
        np.minimum.at(least, cell, implied)
        np.maximum.at(most, cell, implied)
        return least, most

    def imposed_on(self, aadt: Floats) -> Floats:
        """Scale the counted cells to their counts. Where counts of one cell differ, the surer weighs more."""
        trust, wanted = self.error**-2, np.maximum(self.aadt, 1e-9)
        total = np.maximum(self.members.T @ trust, 1e-12)
        for _ in range(MATCHING_ROUNDS):
            aadt = aadt * np.exp(self.members.T @ (trust * np.log(wanted / (self.members @ aadt))) / total)
        return aadt

    def narrowed(self, deviation: Floats) -> Floats:
        """Give each counted cell the error of its surest count."""
        section, cell = self.members.tocoo().coords
        shared = np.diff(self.members.indptr)[section] > 1
        errors = np.hypot(self.error, self.age_error)[section]
        errors = np.hypot(errors, shared * np.minimum(deviation[cell], SPLIT_ERROR))
        deviation = deviation.copy()
        deviation[cell] = np.inf
        np.minimum.at(deviation, cell, errors)
        return deviation

    def surest(self) -> Ints:
        """For each cell, the surest of its sections that have the fewest cells; -1 if it has none."""
        section, cell = self.members.tocoo().coords
        surest = np.full(self.members.shape[1], -1)
        best_last = np.lexsort((-self.error[section], -np.diff(self.members.indptr)[section]))
        surest[cell[best_last]] = section[best_last]
        return surest


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence(ReadOnlyArrays):
    """One row a distinct count.

    Attributes
    ----------
    section, cell, road
        The first section and cell that carry it, and their road.
    shares
        Counts by cells. To first order, a count's logarithm moves by this blend of the cells' logarithms.
    reach, scatter, balancing
        The blend of the guessed logarithms that it follows, which takes in the roads that feed it; the
        covariance of the counts about those blends; and the balancing that both come from.
    residual
        The logarithm of the count over what was expected.
    noise
        The variance of the count's own logarithm.
    """

    section: Ints
    cell: Ints
    road: Ints
    shares: csr_array
    reach: csr_array
    scatter: csr_array
    balancing: Balancing
    residual: Floats
    noise: Floats

    @classmethod
    def of(cls, sections: Sections, mean: Floats, balancing: Balancing) -> "Evidence":
        first = np.flatnonzero(~pd.Series(sections.count).duplicated().to_numpy())
        members = sections.members[first]
        expected, shares = log_sums(members, mean)
        reach, scatter = balancing.reach(shares)
        return cls(
            section=first,
            cell=members.indices[members.indptr[:-1]].astype(np.int64),
            road=sections.road[first],
            shares=shares,
            reach=reach,
            scatter=scatter,
            balancing=balancing,
            residual=np.log(sections.floored_aadt[first]) - expected,
            noise=sections.error[first] ** 2,
        )

    def __len__(self) -> int:
        return len(self.residual)

    def only(self, rows: Ints) -> "Evidence":
        some = {name: values[rows] for name, values in vars(self).items() if name != "balancing"}
        return replace(self, **some | {"scatter": some["scatter"][:, rows]})

    def sample(self, most: int) -> "Evidence":
        """At most so many of the counts, the same ones every time."""
        return self.only(np.sort(np.random.default_rng(0).permutation(len(self))[:most]))


def _whole_roads(network: Network, layout: Layout, counted: Ints) -> Ints:
    """Label the cells by road, with the counted halves of a divided road as one."""
    if not len(counted):
        return layout.road
    roads = Carriageways(network)
    one, other = roads.divided(roads.road_of[counted])
    # Staggered pieces would otherwise chain up a whole avenue.
    mutual = np.isin(other * len(network) + one, one * len(network) + other)
    road = linked_groups(layout.road[one[mutual]], layout.road[other[mutual]], layout.road.max() + 1)
    return road[layout.road]


def _check(counts: Counts) -> None:
    for site, cells, aadt in zip(counts.sites, counts.cells, counts.aadt, strict=True):
        if not cells:
            raise InputError(f"Count site '{site}' is on no cell. Give it one, or leave the site out.")
        if not 0 <= aadt < np.inf:
            raise InputError(f"Count site '{site}' has {aadt:g} vehicles a day. Make it zero or more.")
