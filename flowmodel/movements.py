"""The ways onto and off each cell, which are turns and the trips along it, and the flow to expect on each."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from flowmodel.layout import Layout
from flowmodel.trips import DAY_HOURS, HAIRPIN, Trips
from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, filled, reached_from, sum_by

# Standard deviations of the logarithm of a movement's flow, by what is known of it.
GUESSED_TURN, MODELLED_TURN, COUNTED_TURN, ENTERED_TURN = 1.0, 0.3, 0.1, 0.01
ALONG_THE_STREET, UNKNOWN, HELD = 1.0, 10.0, 1e-3
# The share of a street's traffic that starts, and ends, on one cell. Zone connectors take over most of that.
STREET_SHARE, ZONED_STREET_SHARE = 0.06, 0.005
# Where the roads that join are not on the map.
OPEN_SHARE, OPEN_DEVIATION = 0.5, 3.0
RIGHT_ANGLE_COST, U_TURN_SHARE = 0.5, 0.02
# A turn that a file gives no traffic is rare, not impossible.
RAREST_TURN = 0.01
TRIPS_WEIGHT = 0.5
FITTING_ROUNDS = 20
TRICKLE = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Movements(ReadOnlyArrays):
    """The turns in the order of the splitting ratios, then the starts, then the ends.

    Attributes
    ----------
    sums
        Row i adds up the movements onto cell i, and row cells + i those off it.
    follows, level, variance
        A movement's log flow is normal, about `follows` times the log volumes plus `level`.
    beyond
        The same rows as `sums`, by cells: the roads at that end, which must carry most of the cell's traffic.
    starting, ending
        The cells that have a start, and an end.
    """

    sums: csr_array
    follows: csr_array
    level: Floats
    variance: Floats
    beyond: csr_array
    starting: Ints
    ending: Ints

    @classmethod
    def of(
        cls,
        network: Network,
        layout: Layout,
        trips: Trips,
        log_aadt: Floats,
        *,
        held: bool = False,
        streets: bool = True,
    ) -> "Movements":
        """The movements of roads with about this `log_aadt`.

        If `held`, the file's own inflows and ratios are exact. Unless they are `streets`, trips start and end
        only at the edge of the map and where the file says.
        """
        cells, (origin, target) = len(network), network.turns
        forks = np.diff(network.splitting_ratios.indptr) > 1
        stated, unmapped = stated_cells(network), layout.has_unmapped_joins
        given = ~network.open_ratios & (forks | ~unmapped)
        doubt = np.full(cells, HELD) if held else _ratio_doubt(network)

        local = np.where(unmapped, OPEN_SHARE, _street_share(network)) * (streets & ~given & ~stated)
        # Traffic would pile up without end where the turns lead nowhere, so some road must be missing.
        trapped = _trapped(network, given, (local > 0) | (stated & (network.ending_share > 0)))
        given, stated, local = given & ~trapped, stated & ~trapped, np.where(trapped, OPEN_SHARE, local)
        local_doubt = np.where(unmapped | trapped, OPEN_DEVIATION, ALONG_THE_STREET)
        # Vehicles that joined after a known turn would change the flow that it gives.
        starts = local * (sum_by(target, given[origin] * 1.0, cells) == 0)
        inflow = DAY_HOURS * filled(network.inflow_vph, 0) * stated
        # The same goes for a loop that nothing feeds.
        unfed = _unfed(network, starts + inflow > 0)
        starts[unfed], start_doubt = OPEN_SHARE, np.where(unfed, OPEN_DEVIATION, local_doubt)
        start = np.where(inflow > 0, inflow / np.exp(log_aadt), starts)
        end = np.where(stated, network.ending_share, local)
        start_doubt = np.where(inflow > 0, HELD if held else MODELLED_TURN, start_doubt)
        end_doubt = np.where(stated, doubt, local_doubt)
        fixed = held & (inflow > 0)
        crossing = network.entries[~fixed[network.entries]]
        start[crossing], start_doubt[crossing] = 1, UNKNOWN
        end[network.exits], end_doubt[network.exits] = 1, UNKNOWN
        start[fixed] = inflow[fixed]
        starting, ending = np.flatnonzero(start), np.flatnonzero(end)

        # Ratios that add up to more than 1 would make vehicles, without end in a loop.
        ratios = network.splitting_ratios.data / np.maximum(network.splitting_ratios.sum(axis=1), 1)[origin]
        ratios, known = np.maximum(ratios, TRICKLE if held else RAREST_TURN), given[origin]
        turn = np.where(known, ratios, _likely_turns(network, layout, trips, np.exp(log_aadt)))
        samples = filled(network.turn_samples, np.inf).clip(1, 1 / doubt**2)[origin] * ratios
        turn_doubt = np.where(
            known,
            np.sqrt(doubt[origin] ** 2 + (not held) * (1 - ratios).clip(0) / (samples + 0.25)),
            GUESSED_TURN,
        )

        turns, firsts, lasts = np.split(
            np.arange(len(origin) + len(starting) + len(ending)), np.cumsum([len(origin), len(starting)])
        )
        total, plain = len(turns) + len(firsts) + len(lasts), layout.start[origin] != layout.end[target]
        bounded = ~unmapped & ~stated & ~trapped & ~unfed
        onto, off = plain & bounded[target], plain & bounded[origin]
        return cls(
            sums=_matrix(
                (2 * cells, total),
                (target, turns, 1),
                (starting, firsts, 1),
                (cells + origin, turns, 1),
                (cells + ending, lasts, 1),
            ),
            follows=_matrix(
                (total, cells),
                (turns, origin, np.where(known, 1, 0.5)),
                (turns, target, np.where(known, 0, 0.5)),
                (firsts, starting, ~fixed[starting]),
                (lasts, ending, 1),
            ),
            level=np.log(np.r_[turn, start[starting], end[ending]]),
            variance=np.r_[turn_doubt, start_doubt[starting], end_doubt[ending]] ** 2,
            beyond=_matrix(
                (2 * cells, cells), (target[onto], origin[onto], 1), (cells + origin[off], target[off], 1)
            ),
            starting=starting,
            ending=ending,
        )

    def expected(self, log_aadt: Floats) -> Floats:
        """The median log flow of each movement, if the cells have these volumes."""
        return self.follows @ log_aadt + self.level

    def trips(self, network: Network, log_flows: Floats) -> Trips:
        """The flows of the movements, by turn and by cell."""
        flows, turns = np.exp(log_flows), network.splitting_ratios.copy()
        turns.data, starts, ends = np.split(flows, np.cumsum([turns.nnz, len(self.starting)]))
        return Trips(
            loads=(self.sums @ flows)[: len(network)],
            turns=turns,
            starts=sum_by(self.starting, starts, len(network)),
            ends=sum_by(self.ending, ends, len(network)),
        )


def stated_cells(network: Network) -> Flags:
    """The cells for which the file says what starts or ends on them."""
    return (~np.isnan(network.inflow_vph) | (network.ending_share > 0)) & ~network.derived


def _trapped(network: Network, given: Flags, ending: Flags) -> Flags:
    """The cells from which no turn that is taken leads to an exit, or to a cell with trips `ending`."""
    origin, target = network.turns[:, ~given[network.turns[0]] | (network.splitting_ratios.data > 0)]
    backwards = _matrix((len(network), len(network)), (target, origin, 1))
    return ~reached_from(backwards, np.r_[network.exits, np.flatnonzero(ending)])


def _unfed(network: Network, starting: Flags) -> Flags:
    """The cells to which no turns lead from an entry, or from a cell with trips `starting`."""
    turns = _matrix((len(network), len(network)), (network.turns[0], network.turns[1], 1))
    return ~reached_from(turns, np.r_[network.entries, np.flatnonzero(starting)])


def _street_share(network: Network) -> Floats:
    """Nobody sets off or parks on a motorway, a slip road or a zone connector."""
    fenced = np.array([name.startswith("motorway") or name.endswith("_link") for name in network.road_class])
    return ~(fenced | network.connector) * (ZONED_STREET_SHARE if network.connector.any() else STREET_SHARE)


def _ratio_doubt(network: Network) -> Floats:
    source = network.ratio_source
    kinds = [source == RatioSource.MODELLED.value, source == RatioSource.COUNTED.value]
    return np.select(kinds, [MODELLED_TURN, COUNTED_TURN], ENTERED_TURN)


def _likely_turns(network: Network, layout: Layout, trips: Trips, aadt: Floats) -> Floats:
    """Each turn's flow over the geometric mean of its two cells' volumes.

    Drivers favour busy roads, gentle bends and the turns of the likely trips. Proportional fitting then
    brings the turns near the volumes.
    """
    origin, target = network.turns
    bends = np.nan_to_num(layout.bends(origin, target))
    loads = np.maximum(trips.loads, TRICKLE)
    taken = np.maximum(trips.turns.data / np.sqrt(loads[origin] * loads[target]), TRICKLE)
    flows = (
        aadt[origin]
        * aadt[target]
        * taken**TRIPS_WEIGHT
        * np.exp(-RIGHT_ANGLE_COST * (2 * bends / np.pi) ** 2)
    )
    flows[layout.start[origin] == layout.end[target]] *= U_TURN_SHARE
    for _ in range(FITTING_ROUNDS):
        leaving, arriving = (sum_by(cell, flows, len(aadt))[cell] for cell in (origin, target))
        flows *= np.sqrt(aadt[origin] / leaving * aadt[target] / arriving)
    # Nobody turns back on a motorway, however well that would suit the volumes, if there is another way.
    motorway = network.road_class == "motorway"
    choice = (np.bincount(origin)[origin] > 1) & (np.bincount(target)[target] > 1)
    flows[motorway[origin] & motorway[target] & choice & (bends > HAIRPIN)] = 0
    return np.maximum(flows / np.sqrt(aadt[origin] * aadt[target]), TRICKLE)


def _matrix(shape: tuple[int, int], *parts: tuple[Ints, Ints, np.ndarray | int]) -> csr_array:
    """A sparse matrix from parts that each give rows, columns and values."""
    rows, columns, values = map(
        np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    return csr_array((values.astype(float), (rows, columns)), shape=shape)
