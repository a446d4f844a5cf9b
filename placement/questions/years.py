"""A plan over the years: which of its sites each year's money buys and keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np

from placement.gaussian.dense import search_problem
from placement.gaussian.error import Model
from placement.gaussian.problem import Problem
from placement.questions.ordering import ordering_problem
from placement.search import Effort, best_of_all
from placement.sites import MONEY_TOLERANCE, Constraints, Installation, Sensors, Sites, cost_of
from roadnet.errors import InputError
from roadnet.support.arrays import Flags, Floats, Ints
from roadnet.support.limits import check_setting
from roadnet.support.progress import Progress, silent


@dataclass(frozen=True, kw_only=True)
class Phase:
    """One year's part of a plan.

    Attributes
    ----------
    year
        From 1; None for the sensors that no year's budget had room for.
    purchase, upkeep
        Of this year's sensors; and the year's upkeep of all the new ones so far, these included.
    error
        Once they are in.
    """

    year: int | None
    installations: tuple[Installation, ...]
    purchase: float
    upkeep: float
    error: float

    @property
    def spent(self) -> float:
        """What the year's budget pays."""
        return self.purchase + self.upkeep


def split_into_phases(
    model: Model,
    sensors: Sensors,
    budgets: Sequence[float],
    *,
    carry_over: bool = False,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Phase, ...]:
    """Share a plan's new sites among years. Each year gets those that leave the least error for its money.

    No year goes over its budget, so a site is bought only if every later year can keep it. Required sites
    are paid for first. If the dearest sites must go first for all to fit, they do.

    Parameters
    ----------
    model, sensors, constraints, progress
        As for `installation_order`.
    budgets
        One a year. It pays for that year's sensors, and for a year's upkeep of all the new ones so far.
    carry_over
        Whether money that a year leaves unspent may buy sensors in the next.
    """
    if not len(budgets):
        raise InputError("There is no yearly budget to split the plan by. Give an amount for each year.")
    for number, budget in enumerate(budgets, start=1):
        check_setting(f"The budget of year {number}", budget)
    sites, problem = ordering_problem(model, sensors, constraints, lambda one: not one.existing, progress)
    yearly, new = _YearlyMoney.of(sites, budgets), ~sites.limits.kept
    required = new & sites.reading(model.network.mask(constraints.required_cells))
    reserved = yearly.dearest_first(np.where(new, yearly.never, -1), required)
    years = yearly.best_first(reserved, sites, problem, carry_over, Effort(progress=progress).stage(0.5, 1))
    if (years == yearly.never).any() and (
        (packed := yearly.dearest_first(reserved, new)) < yearly.never
    ).all():
        years = packed
    return tuple(
        Phase(
            year=year + 1 if year < yearly.never else None,
            installations=(bought := sites.prices.in_order(chain(*compress(sites.contents, years == year)))),
            purchase=cost_of(bought, 0),
            upkeep=float(yearly.upkeep @ (years <= year)),
            error=float(problem.error(problem.select(years <= year).loss)),
        )
        for year in range(max(len(budgets), years.max(initial=0) + 1))
    )


@dataclass(frozen=True, eq=False)
class _YearlyMoney:
    """Each site's prices and each year's budget. A schedule gives each site's year, from 0; or `never`."""

    purchase: Floats
    upkeep: Floats
    budgets: Floats

    @classmethod
    def of(cls, sites: Sites, budgets: Sequence[float]) -> "_YearlyMoney":
        purchase = np.array([cost_of(site, 0) for site in sites.contents])
        upkeep = np.array([sum(one.upkeep for one in site) for site in sites.contents], dtype=float)
        return cls(purchase, upkeep, np.array(budgets, dtype=float) * (1 + MONEY_TOLERANCE))

    @property
    def never(self) -> int:
        return len(self.budgets)

    def left(self, schedule: Ints) -> Floats:
        """What the schedule leaves of each year's money."""
        years = np.arange(self.never)[:, None]
        return self.budgets - (schedule == years) @ self.purchase - (schedule <= years) @ self.upkeep

    def dearest_first(self, schedule: Ints, wanted: Flags) -> Ints:
        """Give each wanted site that has no year the first one with room."""
        schedule, waiting = schedule.copy(), np.flatnonzero(wanted & (schedule == self.never))
        for site in waiting[np.argsort(-(self.purchase + self.upkeep)[waiting], kind="stable")]:
            for year in range(self.never + 1):
                schedule[site] = year
                if (self.left(schedule) >= 0).all():
                    break
        return schedule

    def best_first(
        self, schedule: Ints, sites: Sites, problem: Problem, carry_over: bool, effort: Effort
    ) -> Ints:
        """Fill each year in turn, with the sites that lower the error most."""
        schedule = schedule.copy()
        for year in range(self.never):
            left, waiting = self.left(schedule), schedule == self.never
            usage = np.array([self.upkeep, self.purchase + self.upkeep]) * waiting
            money = left[: year + 1].sum() if carry_over else left[year]
            most = np.maximum([left[year + 1 :].min(initial=np.inf), money], 0)
            limits = replace(sites.limits, usage=usage, most=most, kept=schedule <= year)
            # A site that is reserved for a later year cannot be bought now.
            limits.usage[1, ~waiting & ~limits.kept] = 2 * most[1] + 1
            chosen = limits.kept | waiting
            if not limits.allows(chosen):
                quiet = effort.quiet(year / self.never)
                best = best_of_all(problem, limits, quiet)
                chosen = search_problem(problem, limits, quiet, annealing=0.3) if best is None else best
            schedule[chosen & waiting] = year
        return schedule
