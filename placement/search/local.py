"""Greedy choice, swaps and seeded annealing under any objective and limits."""

from dataclasses import dataclass

import numpy as np

from placement.search.effort import Effort
from placement.search.objective import Objective, SiteSelection
from placement.sites import Limits
from placement.sites.limits import OPENED
from roadnet.support.arrays import Flags, Floats, Ints

IMPROVEMENT = 1e-9
# The failures whose effect on each candidate is worked out exactly; the rest are estimated.
WATCHED_FAILURES = 3
MOST_PASSES = 12
# The sites whose swaps are screened together.
SCREENED = 12
MOVES_PER_SITE = 50
LEAST_MOVES = 200
# In multiplications, for the annealing and for the swaps. A move also has a fixed overhead.
WORK = 1.2e9
MOVE_OVERHEAD = 400_000
# Temperatures, as shares of what a typical chosen site is worth.
HOT, COLD = 0.08, 0.005
# Where types are mixed: the share of moves that trade several sites for a dearer one, and how many at most.
TRADES, MOST_TRADED = 0.3, 8


def first_best(merits: Floats) -> int:
    """The first of the largest `merits`, where round-off alone would choose by the order of a file's rows."""
    best = merits.max()
    return int((merits >= best - 1e-10 * abs(best)).argmax() if np.isfinite(best) else merits.argmax())


@dataclass(frozen=True, eq=False)
class Search:
    """Local search. Its work is a fixed count of moves, so the same input gives the same plan."""

    objective: Objective
    limits: Limits

    def run(self, start: Flags, effort: Effort, *, annealing: float = 1.0) -> SiteSelection:
        """Improve on an allowed set of sites. `annealing` scales the number of random moves."""
        selection = self.fill(self.objective.select(start), effort.stage(0, 0.2))
        if self.limits.counts_moves:
            selection = self.descend(selection, effort.quiet(0.2))
        selection = self.polish(selection, effort.stage(0.2, 0.4))
        if not annealing:
            return selection
        annealed = self.anneal(selection, effort.stage(0.4, 0.9), annealing)
        return self._least([selection, self.polish(annealed, effort.stage(0.9, 1))])

    def value(self, selection: SiteSelection) -> float:
        """What is minimised: the error, perhaps after the worst failure, perhaps plus the cost."""
        loss = selection.loss + (selection.rises.max(initial=0) if self.limits.survive_failure else 0)
        return float(self.objective.error(loss) + self.limits.price @ selection.chosen)

    def fill(
        self, selection: SiteSelection, effort: Effort | None = None, *, target: float = -np.inf
    ) -> SiteSelection:
        """Add the best buy, until none fits or pays, or the loss is down to `target`."""
        while selection.loss > target and (site := self.best_buy(selection)) is not None:
            if effort:
                self._charge(selection, effort, 0.3)
                spent = float(self.limits.burden @ selection.chosen)
                effort.report(spent / (1 + spent), "Choosing sites")
            selection = selection.add(site)
        return selection

    def shed(self, selection: SiteSelection, spare: Flags) -> SiteSelection:
        """Drop the sites that are missed least, `spare` ones last, until the budgets hold or none can go."""
        while (over := self.limits.room(selection.chosen)[: self.limits.budgets] < 0).any():
            saving = self.limits.usage[over.argmax()]
            droppable = selection.chosen & (saving > 0) & np.isfinite(selection.rises)
            sites = np.flatnonzero(droppable & ~spare if (droppable & ~spare).any() else droppable)
            if not len(sites):
                break
            selection = selection.drop(int(sites[first_best(-selection.rises[sites] / saving[sites])]))
        return selection

    def best_buy(self, selection: SiteSelection) -> int | None:
        """The site that gives most for its share of the budget, if any fits and pays."""
        if not (affordable := self.limits.affordable(selection.chosen)).any():
            return None
        now = self.value(selection)
        benefit = now - self._values_if_added(selection)
        if self.limits.survive_failure and not self.limits.priced and not (benefit[affordable] > 0).any():
            # No one site lowers the worst case, as with the very first; a second one will.
            benefit, now = selection.gains, selection.loss
        worthwhile = (
            affordable & (benefit > IMPROVEMENT**2 * now) & (selection.gains > self.objective.least_gain)
        )
        merit = np.where(worthwhile, benefit / self.limits.burden, -1)
        return first_best(merit) if worthwhile.any() else None

    def descend(self, selection: SiteSelection, effort: Effort) -> SiteSelection:
        """Make the best swap of all, again and again: slower than `polish`, but it wastes no move."""
        for _ in range(int(min(self.limits.most[OPENED], MOST_PASSES))):
            best = selection
            for site in np.flatnonzero(selection.chosen & ~self.limits.kept):
                if effort.allows(0, "Moving sites"):
                    trial = self._swap(selection, int(site))
                    best = trial if self._better(trial, best) else best
            if best is selection:
                break
            selection = best
        return selection

    def polish(
        self, selection: SiteSelection, effort: Effort, *, most_passes: int = MOST_PASSES
    ) -> SiteSelection:
        """Replace each site in turn by the best other, until a whole pass changes nothing."""
        selection = self._afresh(selection)
        movable = int((selection.chosen & ~self.limits.kept).sum())
        passes = int(np.clip(2 * self._affordable_moves(selection) / max(movable, 1), 1, most_passes))
        for done in range(passes):
            trial, sites = selection, np.flatnonzero(selection.chosen & ~self.limits.kept)
            for batch in np.split(sites, range(SCREENED, len(sites), SCREENED)):
                if effort.allows(done / passes, "Swapping sites"):
                    trial = self._swap_each(trial, batch, effort)
            if trial is selection or not self._better(trial := self._afresh(trial), selection):
                break
            selection = trial
        return selection

    def anneal(self, selection: SiteSelection, effort: Effort, length: float) -> SiteSelection:
        """Swap at random, taking worse plans less and less often, and return the best plan seen."""
        movable = selection.chosen & ~self.limits.kept
        if not movable.any() or selection.chosen.all():
            return selection
        moves = int(
            length * min(LEAST_MOVES + MOVES_PER_SITE * movable.sum(), self._affordable_moves(selection))
        )
        loss, error = max(selection.loss, 0), self.objective.error
        rises = np.nan_to_num(selection.rises[movable], posinf=loss / movable.sum())
        typical_rise = np.median(error(loss + rises) - error(loss))
        random, best, owed, mixed = np.random.default_rng(0), selection, 0, self.limits.rivals is not None
        now = least = self.value(selection)
        for move, temperature in enumerate(typical_rise * np.geomspace(HOT, COLD, moves)):
            if not effort.allows(move / moves, "Trying other plans"):
                break
            if (owed := owed - 1) > 0:
                continue
            self._charge(selection, effort)
            if mixed and random.random() < TRADES:
                trial = self._trade_up(selection, random)
            else:
                trial = self._shake(selection, temperature, random)
            # Many cheap sites in place of a dear one are the work of several moves.
            owed = mixed * int((trial.chosen ^ selection.chosen).sum()) // 2
            if self.limits.allows(trial.chosen) and (
                (value := self.value(trial)) <= now + temperature * random.exponential()
            ):
                selection, now = trial, value
            if move % 100 == 99:
                now = self.value(selection := self._afresh(selection))
            if now < least * (1 - IMPROVEMENT) and self.limits.allows(selection.chosen):
                best, least = selection, now
        return best

    def _swap_each(self, selection: SiteSelection, sites: Ints, effort: Effort) -> SiteSelection:
        """Most swaps gain nothing. Those that are known not to are passed over.

        Where a swap is cheap to try, that ends with the first one that gains.
        """
        start, promising = selection, np.ones(len(sites), dtype=bool)
        dear = selection.move_work[1] > MOVE_OVERHEAD
        if self.limits.one_for_one and not self.limits.affordable(selection.chosen).any():
            promising = selection.replaceable(sites)
        elif dear and len(sites) and not (self.limits.priced or self.limits.survive_failure):
            promising = self._promising(selection, sites)
        for site, may_gain in zip(sites.tolist(), promising, strict=True):
            if effort.out_of_time():
                break
            self._charge(selection, effort, 0.5)
            if may_gain or not (dear or selection is start):
                swapped = self._swap(selection, site)
                selection = swapped if self._better(swapped, selection) else selection
        return selection

    def _promising(self, selection: SiteSelection, sites: Ints) -> Flags:
        """The sites that one other could beat, or that would leave room for two."""
        limits, without = self.limits, selection.chosen & (np.arange(len(self.limits)) != sites[:, None])
        among = np.array([limits.affordable(chosen) for chosen in without])
        least = np.array([limits.usage[:, row].min(axis=1, initial=np.inf) for row in among])
        return (limits.room(without) >= 2 * least).all(axis=1) | selection.replaceable(sites, among)

    def _swap(self, selection: SiteSelection, site: int) -> SiteSelection:
        """The best plan with others in place of this site; it may be worse than the one given."""
        without = selection.drop(site)
        affordable = self.limits.affordable(without.chosen)
        values = np.where(affordable, self._values_if_added(without), np.inf)
        options = [without] if self.limits.priced else []
        if affordable.any():
            # The best single site, and the best for its price, which may leave room for another.
            picks = {first_best(-values), self.best_buy(without)} - {site}
            options += [self.fill(without.add(pick)) for pick in sorted(p for p in picks if p is not None)]
        return self._least(options or [selection])

    def _shake(
        self, selection: SiteSelection, temperature: float, random: np.random.Generator
    ) -> SiteSelection:
        """Drop a random site, or now and then two or three, and put others in, the better the likelier."""
        movable = np.flatnonzero(selection.chosen & ~self.limits.kept)
        dropped = random.permutation(movable)[: random.geometric(0.8)]
        for site in dropped:
            selection = selection.drop(site)
        for turn in range(max(len(dropped), 1)):
            affordable = self.limits.affordable(selection.chosen)
            if not turn:
                affordable[dropped] = False
            if not affordable.any():
                break
            values = self._values_if_added(selection) - temperature * random.gumbel(size=len(affordable))
            site = int(np.where(affordable, values, np.inf).argmin())
            if turn and self.limits.priced and values[site] > self.value(selection):
                break
            selection = selection.add(site)
        return self.fill(selection)

    def _trade_up(self, selection: SiteSelection, random: np.random.Generator) -> SiteSelection:
        """Put in a site that does not fit, and give up its rivals and the sites that are missed least."""
        limits, burden = self.limits, self.limits.burden
        usual = np.median(burden[movable]) if (movable := selection.chosen & ~limits.kept).any() else np.inf
        merit = selection.gains / burden ** random.random() * np.exp(0.3 * random.gumbel(size=len(limits)))
        site = int(np.where(burden <= MOST_TRADED * usual, merit, 0).argmax())
        if selection.chosen[site]:
            return selection
        new = np.arange(len(limits)) == site
        for rival in np.flatnonzero(limits.blocked(new) & selection.chosen).tolist():
            selection = selection.drop(rival)
        return self.fill(self.shed(selection.add(site), spare=new))

    def _values_if_added(self, selection: SiteSelection) -> Floats:
        losses = selection.loss - selection.gains
        if self.limits.survive_failure:
            ranked = np.argsort(-selection.rises, kind="stable")[: selection.chosen.sum()]
            unwatched = selection.rises[ranked[WATCHED_FAILURES:]].max(initial=0)
            losses = np.maximum(losses + unwatched, selection.loss)
            for site in ranked[:WATCHED_FAILURES]:
                if selection.chosen[site]:
                    failed = selection.drop(site)
                    losses = np.maximum(losses, failed.loss - failed.gains)
        return self.objective.error(losses) + self.limits.price + self.limits.price @ selection.chosen

    def _least(self, options: list[SiteSelection]) -> SiteSelection:
        return options[first_best(-np.array(list(map(self.value, options))))] if options[1:] else options[0]

    def _better(self, trial: SiteSelection, than: SiteSelection) -> bool:
        return self.value(trial) < self.value(than) * (1 - IMPROVEMENT) and self.limits.allows(trial.chosen)

    def _afresh(self, selection: SiteSelection) -> SiteSelection:
        return self.objective.select(selection.chosen)

    def _affordable_moves(self, selection: SiteSelection) -> float:
        """How many swaps fit in `WORK`."""
        width, multiplications = selection.move_work
        work = width * (MOVE_OVERHEAD + multiplications)
        if self.limits.survive_failure:
            work = 2 * work + (width * selection.chosen.sum()) ** 3 / 8
        return WORK / work

    def _charge(self, selection: SiteSelection, effort: Effort, moves: float = 1) -> None:
        if effort.allowance_s < np.inf:
            effort.spend(steps=0, values=moves * WORK / self._affordable_moves(selection) / 5)
