"""Greedy choice, swaps and seeded annealing over the sites of a problem."""

from dataclasses import dataclass

import numpy as np

from placement.robust.clock import Clock
from placement.robust.problem import Problem, Rules
from placement.robust.selection import Selection
from roadnet.support.arrays import Flags, Floats

IMPROVEMENT = 1e-9
# The failures whose effect on each candidate is worked out exactly; the rest are estimated.
WATCHED_FAILURES = 3
MOST_PASSES = 12
MOVES_PER_SITE = 50
LEAST_MOVES = 200
# In multiplications, for the annealing and for the swaps. A move also has a fixed overhead.
WORK = 1.2e9
MOVE_OVERHEAD = 400_000
# Temperatures, as shares of what a typical chosen site is worth.
HOT, COLD = 0.08, 0.005


@dataclass(frozen=True, eq=False)
class Search:
    """Local search. Its effort is a fixed count of moves, so the same input gives the same plan."""

    problem: Problem
    rules: Rules

    def run(self, start: Flags, clock: Clock, *, effort: float = 1.0) -> Selection:
        """Improve on an allowed set of sites. `effort` scales the annealing."""
        selection = self.fill(Selection.of(self.problem, start), clock.stage(0, 0.2))
        if self.rules.limits_moves:
            selection = self.descend(selection, clock.quiet(0.2))
        selection = self.polish(selection, clock.stage(0.2, 0.4))
        if not effort:
            return selection
        annealed = self.anneal(selection, clock.stage(0.4, 0.9), effort)
        return min(selection, self.polish(annealed, clock.stage(0.9, 1)), key=self.value)

    def value(self, selection: Selection) -> float:
        """What is minimised: the error, perhaps after the worst failure, perhaps plus the cost."""
        loss = selection.loss + (selection.rises.max(initial=0) if self.rules.survive_failure else 0)
        return float(np.sqrt(max(loss, 0)) + self.rules.price @ selection.chosen)

    def fill(self, selection: Selection, clock: Clock | None = None) -> Selection:
        """Add the site that gives most for its share of the budget, until none fits or pays."""
        while (site := self.best_buy(selection)) is not None:
            if clock:
                spent = float(self.rules.burden @ selection.chosen)
                clock.progress(spent / (1 + spent), "Choosing sites")
            selection = selection.add(site)
        return selection

    def best_buy(self, selection: Selection) -> int | None:
        if not (affordable := self.rules.affordable(selection.chosen)).any():
            return None
        now = self.value(selection)
        benefit = now - self._values_if_added(selection)
        if self.rules.survive_failure and not self.rules.priced and not (benefit[affordable] > 0).any():
            # No one site lowers the worst case, as with the very first; a second one will.
            benefit, now = selection.gains, selection.loss
        worthwhile = affordable & (benefit > IMPROVEMENT**2 * now) & (selection.gains > self._round_off)
        return (
            int(np.where(worthwhile, benefit / self.rules.burden, -1).argmax()) if worthwhile.any() else None
        )

    def descend(self, selection: Selection, clock: Clock) -> Selection:
        """Make the best swap of all, again and again: slower than `polish`, but it wastes no move."""
        for _ in range(int(min(self.rules.limits[2], MOST_PASSES))):
            best = selection
            for site in np.flatnonzero(selection.chosen & ~self.problem.kept):
                if clock.allows(0, "Moving sites") and self._better(
                    trial := self._swap(selection, int(site)), best
                ):
                    best = trial
            if best is selection:
                break
            selection = best
        return selection

    def polish(self, selection: Selection, clock: Clock, *, most_passes: int = MOST_PASSES) -> Selection:
        """Replace each site in turn by the best other, until a whole pass changes nothing."""
        selection = Selection.of(self.problem, selection.chosen)
        movable = int((selection.chosen & ~self.problem.kept).sum())
        passes = int(np.clip(2 * self._affordable_moves(selection) / max(movable, 1), 1, most_passes))
        for done in range(passes):
            trial = selection
            for site in np.flatnonzero(selection.chosen & ~self.problem.kept):
                if not clock.allows(done / passes, "Swapping sites"):
                    break
                swapped = self._swap(trial, int(site))
                trial = swapped if self._better(swapped, trial) else trial
            if trial is selection or not self._better(trial := self._afresh(trial), selection):
                break
            selection = trial
        return selection

    def anneal(self, selection: Selection, clock: Clock, effort: float) -> Selection:
        """Swap at random, taking worse plans less and less often, and return the best plan seen."""
        movable = selection.chosen & ~self.problem.kept
        if not movable.any() or selection.chosen.all():
            return selection
        moves = int(
            effort * min(LEAST_MOVES + MOVES_PER_SITE * movable.sum(), self._affordable_moves(selection))
        )
        loss = max(selection.loss, 0)
        worth = np.median(np.sqrt(loss + selection.rises[movable]) - np.sqrt(loss))
        random, best = np.random.default_rng(0), selection
        for move, temperature in enumerate(worth * np.geomspace(HOT, COLD, moves)):
            if not clock.allows(move / moves, "Trying other plans"):
                break
            trial = self._shake(selection, temperature, random)
            if self.rules.allows(trial.chosen) and (
                self.value(trial) <= self.value(selection) + temperature * random.exponential()
            ):
                selection = trial
            if move % 100 == 99:
                selection = self._afresh(selection)
            if self._better(selection, best):
                best = selection
        return best

    def _swap(self, selection: Selection, site: int) -> Selection:
        without = selection.drop(site)
        affordable = self.rules.affordable(without.chosen)
        values = np.where(affordable, self._values_if_added(without), np.inf)
        options = [without] if self.rules.priced else []
        if affordable.any():
            # The best single site, and the best for its price, which may leave room for another.
            picks = {int(values.argmin()), self.best_buy(without)} - {site}
            options += [self.fill(without.add(pick)) for pick in sorted(p for p in picks if p is not None)]
        return min(options, key=self.value, default=selection)

    def _shake(self, selection: Selection, temperature: float, random: np.random.Generator) -> Selection:
        """Drop a random site, or now and then two or three, and put others in, the better the likelier."""
        movable = np.flatnonzero(selection.chosen & ~self.problem.kept)
        dropped = random.permutation(movable)[: random.geometric(0.8)]
        for site in dropped:
            selection = selection.drop(site)
        for turn in range(max(len(dropped), 1)):
            affordable = self.rules.affordable(selection.chosen)
            if not turn:
                affordable[dropped] = False
            if not affordable.any():
                break
            values = self._values_if_added(selection) - temperature * random.gumbel(size=len(affordable))
            site = int(np.where(affordable, values, np.inf).argmin())
            if turn and self.rules.priced and values[site] > self.value(selection):
                break
            selection = selection.add(site)
        return self.fill(selection)

    def _values_if_added(self, selection: Selection) -> Floats:
        losses = selection.loss - selection.gains
        if self.rules.survive_failure:
            ranked = np.argsort(-selection.rises, kind="stable")[: selection.chosen.sum()]
            unwatched = selection.rises[ranked[WATCHED_FAILURES:]].max(initial=0)
            losses = np.maximum(losses + unwatched, selection.loss)
            for site in ranked[:WATCHED_FAILURES]:
                if selection.chosen[site]:
                    failed = selection.drop(site)
                    losses = np.maximum(losses, failed.loss - failed.gains)
        return np.sqrt(np.maximum(losses, 0)) + self.rules.price + self.rules.price @ selection.chosen

    def _better(self, trial: Selection, than: Selection) -> bool:
        return self.value(trial) < self.value(than) * (1 - IMPROVEMENT) and self.rules.allows(trial.chosen)

    def _afresh(self, selection: Selection) -> Selection:
        return Selection.of(self.problem, selection.chosen)

    @property
    def _round_off(self) -> float:
        return 1e-14 * self.problem.prior

    def _affordable_moves(self, selection: Selection) -> float:
        read, readings = len(selection.read), len(self.problem.noise)
        width = max(read / max(selection.chosen.sum(), 1), 1)
        work = width * (MOVE_OVERHEAD + read * readings)
        if self.rules.survive_failure:
            work = 2 * work + read**3 / 8
        return WORK / work
