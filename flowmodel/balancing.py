"""Volumes that conserve vehicles, as near as can be to what was believed and counted.

Every turn has a flow of its own, and so have the trips that start and end along a street. A cell's volume is
both the sum of the movements onto it and the sum of those off it. The logarithms of all are normal, so none
is ever negative, and Gauss-Newton steps find the most likely.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from flowmodel.gaussian.sparse_solves import block_inverse, factorised
from flowmodel.movements import Movements
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays

# The first steps weigh the guess against the balances, and the limits on losses join them halfway. The rest
# only close what is left of the gaps, which is quick however far off the guess was.
LIMITS_FROM, WEIGHING_STEPS, PATIENT_STEPS, MOST_STEPS = 3, 5, 15, 40
# Steps end once no balance is out by more than this share and, within their own share, these few vehicles.
BALANCED, STRAY_AADT, STRAY_SHARE = 3e-4, 5.0, 0.02
LONGEST_STEP = 1.5
# The weighing goes on while a step moves some counted volume by this much, in logarithm.
SETTLING = 0.7
# The variance left to each balance. It keeps a step finite where two balances hold the same one turn.
SLACK = 1e-8
# Whatever starts or ends on the way, a road carries at most this much more than all that it leads to.
MOST_LOST_SHARE, MOST_LOST_AADT = 0.09, 450.0
LOSS_VARIANCE = 1e-6
# Against a mere guess, a count weighs this much more than its error says.
COUNT_WEIGHT = 4.0
# A count that is then met to within so many standard deviations is in no conflict, and is met exactly. If
# none is out by more than the second figure, all of them can be true together.
AGREEING, ALL_AGREEING = 0.4, 2.0


@dataclass(frozen=True, eq=False)
class Sums(ReadOnlyArrays):
    """Counts of sums of cells: their `members`, their `log_aadt`, and the `variance` of that."""

    members: csr_array
    log_aadt: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class Balance(ReadOnlyArrays):
    """The `log_aadt` of each cell and the `log_flows` of each movement.

    `coupling` is the precision that conservation adds to small changes of the log volumes.
    """

    log_aadt: Floats
    log_flows: Floats
    coupling: csr_array


def balanced(
    movements: Movements, guess: Floats, trust: csr_array, counts: Sums | None = None, steps: int = MOST_STEPS
) -> Balance:
    """The most likely volumes and movements.

    Parameters
    ----------
    movements
        The ways onto and off each cell, and the flow to expect on each.
    guess, trust
        The mean and the precision of the log volumes before they are balanced.
    counts
        They hold, but for those in conflict: each yields by its variance.
    steps
        At most so many. Two give a fair approximation.
    """
    counts = counts or Sums(csr_array((0, len(guess))), np.zeros(0), np.zeros(0))
    counts = replace(counts, variance=counts.variance / COUNT_WEIGHT)
    found = _Iterate(movements, guess, departure=(nothing := np.zeros(len(movements.level))), damping=nothing)
    strained = np.zeros(2 * len(guess), dtype=bool)
    for step in range(steps):
        strained = found.straining(strained) & (step >= LIMITS_FROM)
        before, found = found, found.stepped(trust, counts, strained, guess)
        if step + 1 >= WEIGHING_STEPS and found.counts_moved(before, counts) < SETTLING:
            break
    counts = _settled(counts, found.log_aadt)
    for step in range(steps - WEIGHING_STEPS):
        strained = found.straining(strained) & (patient := step < PATIENT_STEPS)
        if not patient:
            # Counts this far at odds leave no balance near them. Vehicles are conserved all the same.
            counts = Sums(counts.members[:0], np.zeros(0), np.zeros(0))
        before, found = found, found.stepped(trust, counts, strained)
        within_limits = not patient or (strained | (found.excess[0] < STRAY_SHARE / 4)).all()
        if found.is_balanced and within_limits and found.counts_moved(before, counts) < BALANCED:
            break
    assert found.coupling is not None
    return Balance(found.log_aadt, found.log_flows, found.coupling)


@dataclass(frozen=True, eq=False)
class _Iterate:
    """Volumes on the way to a balance, and each movement's `departure` from what they lead one to expect."""

    movements: Movements
    log_aadt: Floats
    departure: Floats
    damping: Floats
    coupling: csr_array | None = None

    @property
    def log_flows(self) -> Floats:
        return self.movements.expected(self.log_aadt) + self.departure

    @cached_property
    def gaps(self) -> tuple[Floats, csr_array]:
        """How far the movements at each end of each cell are over its volume; and their shares."""
        carried, shares = log_sums(self.movements.sums, self.log_flows)
        return carried - np.tile(self.log_aadt, 2), shares

    @cached_property
    def excess(self) -> tuple[Floats, csr_array]:
        """How far each end of each cell is over the most that it may lose; and the slopes of that."""
        roads = self.movements.beyond
        beyond = roads @ diags_array((1 + MOST_LOST_SHARE) * np.exp(self.log_aadt))
        most = np.where(np.diff(roads.indptr), beyond.sum(axis=1) + MOST_LOST_AADT, np.inf)
        slopes = _both_ends(len(self.log_aadt)) - diags_array(1 / most) @ beyond
        return np.tile(self.log_aadt, 2) - np.log(most), csr_array(slopes)

    @property
    def is_balanced(self) -> bool:
        allowed = BALANCED + np.minimum(STRAY_AADT / np.exp(np.tile(self.log_aadt, 2)), STRAY_SHARE)
        return bool((np.abs(self.gaps[0]) < allowed).all())

    def straining(self, strained: Flags) -> Flags:
        """The ends to hold to their limits. One that was just held stays, or steps could go in circles."""
        return self.excess[0] > -STRAY_SHARE * strained

    def counts_moved(self, before: "_Iterate", counts: Sums) -> float:
        now, then = (log_sums(counts.members, trial.log_aadt)[0] for trial in (self, before))
        return float(np.abs(now - then).max(initial=0))

    def stepped(
        self, trust: csr_array, counts: Sums, strained: Flags, guess: Floats | None = None
    ) -> "_Iterate":
        """One step, with the `strained` ends held to their limits. With no `guess`, it only closes gaps."""
        movements, (gap, shares), (excess, excess_slopes) = self.movements, self.gaps, self.excess
        # The movements are solved for junction by junction, which leaves a system in the volumes alone.
        freedom = 1 / (1 / movements.variance + self.damping)
        relaxed = -freedom * self.departure / movements.variance * (guess is not None)
        slopes = _both_ends(len(self.log_aadt)) - shares @ movements.follows
        firmness = block_inverse(shares @ diags_array(freedom) @ shares.T + SLACK * eye_array(len(gap)))
        coupling, owed = csr_array(slopes.T @ firmness @ slopes), gap + shares @ relaxed

        counted, blend = log_sums(counts.members, self.log_aadt)
        held = vstack([blend, excess_slopes[strained]])
        weights = 1 / np.r_[counts.variance, np.full(strained.sum(), LOSS_VARIANCE)]
        pull = slopes.T @ (firmness @ owed) + held.T @ (
            weights * np.r_[counts.log_aadt - counted, -excess[strained]]
        )
        if guess is not None:
            pull += trust @ (guess - self.log_aadt)
        change = factorised(trust + coupling + held.T @ diags_array(weights) @ held).solve(pull)

        tension = firmness @ (slopes @ change - owed)
        moved = relaxed + freedom * (shares.T @ tension)
        return _Iterate(
            movements,
            self.log_aadt + change.clip(-LONGEST_STEP, LONGEST_STEP),
            self.departure + moved.clip(-LONGEST_STEP, LONGEST_STEP),
            # A sum bends by its shares. Under tension, a step that ignored that would overshoot.
            (shares - shares.power(2)).T @ np.abs(tension) / 2,
            coupling,
        )


def _settled(counts: Sums, log_aadt: Floats) -> Sums:
    """Make the counts that are nearly met all but exact. Those in conflict stay where they have got to."""
    counted = log_sums(counts.members, log_aadt)[0]
    deviations = np.abs(counts.log_aadt - counted) / np.sqrt(COUNT_WEIGHT * counts.variance)
    agreeing = (deviations < AGREEING) | (deviations < ALL_AGREEING).all()
    variance = counts.variance * np.where(agreeing, 0.01, 1)
    return Sums(counts.members, np.where(agreeing, counts.log_aadt, counted), variance)


def _both_ends(cells: int) -> csr_array:
    return csr_array(vstack([eye_array(cells)] * 2))


def log_sums(members: csr_array, logs: Floats) -> tuple[Floats, csr_array]:
    """The logarithm of each row's sum, and each member's share in it, which is also its slope."""
    values = np.exp(logs.clip(-60, 60))
    sums, shares = members @ values, members.astype(float)
    shares.data *= values[shares.indices] / np.repeat(sums, np.diff(shares.indptr))
    return np.log(sums), shares
