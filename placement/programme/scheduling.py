"""Give each of a plan's sensors its year, each short count its day, and spend what is left on recounts."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from placement.programme.ageing import Visit, YearlyErrors
from placement.programme.count_days import LONG_AGO, CountCalendar, Diary, least_gap, near_ones_together
from placement.programme.volume_errors import VolumeErrors
from placement.questions.years import Phase
from placement.sites import MONEY_TOLERANCE, Constraints, Installation, cost_of
from placement.sites.installations import Site
from placement.sites.sites import given_sites
from roadnet.errors import Advice, InputError
from roadnet.support.arrays import Floats

MOST_YEARS = 20
MOST_COUNTS_A_YEAR = 6
# The fewest stations that clearly beat the default factors. They are paid for before any short count.
FACTOR_STATIONS = 5
# In squared percent: less is round-off.
_LEAST_GAIN = 1e-9


@dataclass(frozen=True, kw_only=True)
class Timetable:
    """The time over which a plan is carried out.

    Attributes
    ----------
    years, budgets
        How long it lasts; and any money for each of those years, as for `split_into_phases`.
    calendar
        Without one, a visit has a year but no day, counters are no limit, and a site has one count a year.
    fixed, begun
        Visits that keep their dates, if their sensors are in the plan; and counts from before the start,
        whose counters may still be out.
    """

    years: int = 1
    budgets: tuple[float, ...] = ()
    calendar: CountCalendar | None = None
    fixed: tuple[Visit, ...] = ()
    begun: tuple[Visit, ...] = ()

    def __post_init__(self) -> None:
        if self.years > MOST_YEARS:
            problem = f"A count programme of {self.years:,} years is too long to plan."
            raise InputError(Advice(f"{problem} Give {MOST_YEARS} at most.", "years"))


AT_ONCE = Timetable()


@dataclass(frozen=True, kw_only=True)
class Programme:
    """A plan over the years.

    Attributes
    ----------
    visits
        To the new sensors, by date. A short count may have several.
    phases
        One a year, with its recounts. Its error allows for the age of the counts.
    left_out
        The sensors that no year has the money or a counter for.
    unpaid_recounts
        For each short count that was due again but found no room, what that would take off `mean_square`.
    """

    visits: tuple[Visit, ...]
    phases: tuple[Phase, ...]
    left_out: tuple[Installation, ...]
    unpaid_recounts: dict[Installation, float]

    @property
    def repeats(self) -> tuple[Installation, ...]:
        """A sensor for every visit but its first, at the price of making the count again."""
        first = {visit.installation: visit for visit in reversed(self.visits)}
        again = (visit.installation for visit in self.visits if visit is not first[visit.installation])
        return tuple(replace(one, upkeep=0.0) for one in again)

    @property
    def mean_square(self) -> float:
        """Of the years' errors: what a programme is judged by."""
        return float(np.mean([phase.error**2 for phase in self.phases]))


def schedule(
    errors: VolumeErrors,
    sensors: Sequence[Installation],
    constraints: Constraints,
    timetable: Timetable,
    scores: YearlyErrors | None = None,
) -> Programme:
    """Make the most useful counts first, as early as the money and the counters allow.

    What is left of the budgets buys recounts in later years, and then more counts within each year.

    Parameters
    ----------
    errors, sensors
        From `volume_errors`, and the plan, with its existing sensors.
    constraints, timetable
        The budgets and the catalogue; and the years and days.
    scores
        For these `sensors` or more, if they are at hand.
    """
    assert constraints.catalogue is not None
    scores = scores or YearlyErrors(errors, sensors, constraints.catalogue)
    scheduler = _Scheduler(errors, scores, sensors, constraints, timetable)
    left_out = scheduler.make_first_visits()
    unpaid = scheduler.recount_year_by_year()
    scheduler.repeat_within_years()
    visits, years = scheduler.by_date(), range(1, timetable.years + 1)
    return Programme(
        visits=visits,
        phases=tuple(_phase(visits, year, scores.error([*visits, *scheduler.there], year)) for year in years),
        left_out=left_out,
        unpaid_recounts=unpaid,
    )


def without_room(
    errors: VolumeErrors, sensors: Sequence[Installation], constraints: Constraints, timetable: Timetable
) -> tuple[tuple[Installation, ...], float]:
    """The sensors that `schedule` leaves out, and the most money that a year has left before any recount.

    Parameters
    ----------
    errors, sensors, constraints, timetable
        As for `schedule`.
    """
    assert constraints.catalogue is not None
    scores = YearlyErrors(errors, sensors, constraints.catalogue)
    scheduler = _Scheduler(errors, scores, sensors, constraints, timetable)
    return scheduler.make_first_visits(), scheduler.left.max()


class _Scheduler:
    """The visits so far, and what they leave of the money and the counters."""

    def __init__(
        self,
        errors: VolumeErrors,
        scores: YearlyErrors,
        sensors: Sequence[Installation],
        constraints: Constraints,
        timetable: Timetable,
    ) -> None:
        self.errors, self.scores, self.sensors, self.constraints = errors, scores, sensors, constraints
        self.years, self.budgets = timetable.years, timetable.budgets
        self.there = [Visit(one, 1) for one in sensors if one.existing]
        planned = set(sensors)
        self.fixed = [visit for visit in timetable.fixed if visit.installation in planned]
        self.diary = timetable.calendar and Diary(timetable.calendar, self.fixed, timetable.begun)
        self.limited = bool(self.budgets) or (constraints.max_cost, constraints.budget) != (None, None)
        self.left = np.array(self.budgets or [np.inf] * self.years) * (1 + MONEY_TOLERANCE)
        self.spare = np.inf if constraints.max_cost is None else constraints.max_cost * (1 + MONEY_TOLERANCE)
        self.visits, self.times = list[Visit](), Counter[Installation]()
        for visit in self.fixed:
            self._pay(visit)
        if (self.left < 0).any():
            message = (
                f"The dates already fixed cost more than the money of year {self.left.argmin() + 1}. "
                "Raise that year's budget, or clear some of those dates."
            )
            raise InputError(Advice(message, "yearly_budgets"))

    def make_first_visits(self) -> tuple[Installation, ...]:
        """Gives the sensors that found no room. Roads counted before take turns, the neediest first."""
        waiting = [one for one in self.sensors if not (one.existing or self.times[one])]
        given = given_sites(self.errors.network, waiting, self.constraints, self.errors.sensor_model)
        sites, years, left_out = self._by_urgency(given.contents), np.arange(1, self.years + 1), list[Site]()
        cycle = [site for site in sites if self._was_counted(site[0]) and not self._is_required(site)]
        wait = {site: at * self.years // len(cycle) for at, site in enumerate(cycle)}
        for site in sites:
            if not any(self._enter(site, year) for year in np.roll(years, -wait.get(site, 0)).tolist()):
                left_out.append(site)
        return tuple(chain(*left_out))

    def recount_year_by_year(self) -> dict[Installation, float]:
        """Gives `Programme.unpaid_recounts`. A year's dates are settled before the next one's recounts."""
        unpaid = dict[Installation, float]()
        for year in range(1, self.years + 1):
            booked = {visit.installation for visit in self.visits if visit.year >= year}
            due = [one for one in self.times if self.limited and one.days and one not in booked]
            gains, money, dates = self._gains(due, year), self._money_for(year), self._dates()
            earliest = {one: max(dates[one]) + least_gap(one.days or 0) for one in due if dates[one]}
            for one in sorted(gains, key=lambda one: -gains[one] / (one.purchase or 1)):
                if self._may_add(one, money) and self._enter((one,), year, earliest.get(one, LONG_AGO)):
                    money -= one.purchase
                else:
                    unpaid[one] = max(unpaid.get(one, 0), gains[one] * (self.years + 1 - year) / self.years)
            free = self.visits[len(self.fixed) :]
            dealt = near_ones_together(self.errors.network, [it for it in free if it.year == year], earliest)
            self.visits = [*self.fixed, *(it for it in free if it.year != year), *dealt]
        return unpaid

    def repeat_within_years(self) -> None:
        """Counts in other seasons even out each other's errors."""
        for year in range(1, self.years + 1) if self.limited and self.diary else ():
            made = Counter(it.installation for it in self.visits if it.year == year and it.installation.days)
            dates = self._dates()
            for one, times in self._repeats_wanted(made.copy(), year).items():
                for _ in range(times - made[one]):
                    assert self.diary and one.days
                    if (day := self.diary.book_again(one.days, year, dates[one], times)) is not None:
                        dates[one].append(day)
                        self._pay(Visit(one, year, day))

    def by_date(self) -> tuple[Visit, ...]:
        """The visits, with those that are recounts marked."""
        seen, visits = set[Installation](), []
        for visit in sorted(
            self.visits, key=lambda it: (it.year, str(it.first_day or ""), it.installation.key)
        ):
            one = visit.installation
            visits.append(replace(visit, recount=one in seen or self._was_counted(one)))
            seen.add(one)
        return tuple(visits)

    def _dates(self) -> dict[Installation, list[np.datetime64]]:
        dates = defaultdict(list)
        for visit in self.visits:
            if visit.first_day is not None:
                dates[visit.installation].append(visit.first_day)
        return dates

    def _repeats_wanted(self, wanted: Counter[Installation], year: int) -> Counter[Installation]:
        """Add to the counts that are `wanted` at each site in the `year`, as far as its money goes."""
        money, more = self._money_for(year), 0
        offers = [
            # The mean of n counts has 1/n of their variance, so the next takes off 1/(n (n + 1)).
            (gain * times * (times + 1) / (n * (n + 1)) / (one.purchase or 1), one)
            for one, gain in self._gains([one for one in wanted if self._may_add(one, money)], year).items()
            for times in [self.times[one]]
            for n in range(times, times + MOST_COUNTS_A_YEAR - wanted[one])
        ]
        for _, one in sorted(offers, key=lambda offer: -offer[0]):
            if self._may_add(one, money, more):
                wanted[one], money, more = wanted[one] + 1, money - one.purchase, more + 1
        return wanted

    def _by_urgency(self, sites: Sequence[Site]) -> list[Site]:
        worth = self.scores.losses(self.sensors)
        ranked = sorted(sites, key=lambda site: -sum(worth[one] for one in site) / (cost_of(site) or 1e-9))
        stations = [site for site in ranked if site[0].days is None][:FACTOR_STATIONS]
        return sorted(ranked, key=lambda site: (not self._is_required(site), site not in stations))

    def _gains(self, counts: Sequence[Installation], year: int) -> dict[Installation, float]:
        gains = self.scores.gains([*self.visits, *self.there], counts, year) if counts else {}
        return {one: gain for one, gain in gains.items() if gain > _LEAST_GAIN}

    def _money_for(self, year: int) -> float:
        """For recounts. Where the years share one budget, the later ones need their part of it too."""
        return min(self.left[year - 1], self.spare) if self.budgets else self.spare / (self.years + 1 - year)

    def _may_add(self, count: Installation, money: float, promised: int = 0) -> bool:
        budget = self.constraints.budget
        return count.purchase <= money and (budget is None or len(self.visits) + promised < budget)

    def _enter(self, site: Site, year: int, earliest: np.datetime64 = LONG_AGO) -> bool:
        """Add visits to the `site` in that `year`, if there is room."""
        if (sum(self._yearly_costs(one, year) for one in site) > self.left).any():
            return False
        lengths = [one.days for one in site if one.days]
        days = self.diary.book(lengths, year, earliest) if self.diary else []
        if days is None:
            return False
        for one in site:
            self._pay(Visit(one, year, days.pop(0) if days and one.days else None))
        return True

    def _pay(self, visit: Visit) -> None:
        one = visit.installation
        self.left -= self._yearly_costs(one, visit.year)
        self.spare -= one.cost(0 if self.times[one] else self.constraints.years)
        self.visits.append(visit)
        self.times[one] += 1

    def _yearly_costs(self, one: Installation, year: int) -> Floats:
        years = np.arange(1, self.years + 1)
        return (years == year) * one.purchase + (years >= year) * (0 if self.times[one] else one.upkeep)

    def _was_counted(self, one: Installation) -> bool:
        return bool(one.days) and self.errors.has_counted(one)

    def _is_required(self, site: Site) -> bool:
        return any(not self.constraints.required_cells.isdisjoint(one.cells) for one in site)


def _phase(visits: Sequence[Visit], year: int, error: float) -> Phase:
    made = tuple(visit.installation for visit in visits if visit.year == year)
    so_far = dict.fromkeys(visit.installation for visit in visits if visit.year <= year)
    upkeep = float(sum(one.upkeep for one in so_far))
    return Phase(year=year, installations=made, purchase=cost_of(made, 0), upkeep=upkeep, error=error)
