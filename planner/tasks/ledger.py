"""A plan as a change from what is installed, with its money and its error. Every surface shows this one."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

from placement import Constraints, Phase, Plan, cost_of, next_best_places, split_into_phases
from placement.programme.ageing import Visit
from placement.programme.scheduling import Programme
from placement.sites import MONEY_TOLERANCE, Sensors, cells_of
from placement.sites.installations import Installations
from placement.sites.resolving import ILLUSTRATIVE_PRICES
from placement.sites.sites import given_sites
from planner.studies.project import NamedPlan, SiteNumbers
from planner.studies.sensor_lists import SensorList, is_cnir
from planner.tasks.assessment import (
    Assessment,
    assess_sensors,
    errors_of,
    existing_sensors,
    installations_for,
)
from planner.tasks.measure import Measure
from planner.tasks.numbered_sites import (
    NextBest,
    Site,
    Status,
    address_of,
    in_words,
    number_sites,
    numbers_of,
    site_reasons,
)
from planner.tasks.programme import Change, Earlier, as_listed, for_listed, programme_notes, programme_of
from planner.tasks.request import PlaceRequest
from roadnet import InfeasibleError
from roadnet.addresses import Gazetteer
from roadnet.errors import Caution, counted, name_some
from roadnet.formats.cell_lists import ListedVisits


@dataclass(frozen=True, eq=False, kw_only=True)
class Ledger(Assessment):
    """Any plan, whether searched for, listed or edited. Its `installations` are those `kept` and `bought`.

    Attributes
    ----------
    request
        What it is priced and scored under, and what is installed today.
    plan
        The search's own record, with its bound and its notes; None if no search made it.
    retired, unfunded
        The existing sensors that it does without; and new ones that were listed, but that no year pays for.
        Neither are in its cost or its error.
    phases
        One for each of the request's yearly budgets, or for each year of a programme.
    programme
        The years, days and recounts of a plan with short counts. The cost takes in the recounts.
    earlier_numbers, listed_visits
        The numbers of the plan that it was edited from; and the rows of a programme that it was read from.
    command
        What makes it again, for its report to print.
    """

    request: PlaceRequest
    name: str = ""
    plan: Plan | None = None
    retired: Installations = ()
    unfunded: Installations = ()
    phases: tuple[Phase, ...] = ()
    programme: Programme | None = None
    earlier_numbers: SiteNumbers = ()
    listed_visits: ListedVisits = ()
    command: str = ""

    @property
    def repeats(self) -> Installations:
        """The short counts that are made again, once for each further time."""
        return self.programme.repeats if self.programme else ()

    @property
    def purchase(self) -> float:
        return cost_of([*self.installations, *self.repeats], 0)

    @cached_property
    def dated_counts(self) -> list[tuple[Site, Visit]]:
        """By their first days."""
        pairs = ((site, visit) for site in self.sites for visit in site.visits if visit.first_day is not None)
        return sorted(pairs, key=lambda pair: str(pair[1].first_day))

    @cached_property
    def changes(self) -> dict[Visit, Change]:
        """What replanning did to each dated count."""
        return Earlier(self.request).changes(self.programme) if self.programme else {}

    @property
    def assessment(self) -> Self:
        """Itself, for programs written when `place` gave a plan and its assessment apart."""
        return self

    @property
    def kept(self) -> Installations:
        return tuple(one for one in self.installations if one.existing)

    @property
    def new_sensors(self) -> tuple[str, ...]:
        """The cells that had no sensor."""
        existing = set(self.existing)
        return tuple(cell for cell in self.sensors if cell not in existing)

    @cached_property
    def approximate(self) -> bool:
        """Whether these are the built-in CNIR loops, under whatever name."""
        return is_cnir(self.request.network, self.sensors)

    @property
    def label(self) -> str:
        unsaid = self.approximate and "approximate" not in self.name
        return f"{self.name} (approximate CNIR positions)" if unsaid else self.name

    @property
    def title(self) -> str:
        """The heading of a file that holds it."""
        return f"Sensor plan for {self.name or self.request.network.name}"

    @property
    def constraints(self) -> Constraints:
        """The request's, for a question about this plan: what it retires stays retired."""
        return self.request.constraints.retiring(self.retired)

    @property
    def left_each_year(self) -> tuple[float, ...]:
        """What it leaves of each yearly budget."""
        years = zip(self.request.settings.yearly_budgets, self.phases, strict=False)
        return tuple(max(budget - phase.spent, 0) for budget, phase in years)

    @cached_property
    def all_sites(self) -> tuple[Site, ...]:
        """New, kept and retired, by number."""
        request, errors = self.request, self.errors
        gone = given_sites(request.network, self.retired, request.constraints, request.settings.sensor_model)
        statuses: dict[Installations, Status] = {
            site: "existing" if all(one.existing for one in site) else "new" for site in errors.sites
        }
        statuses |= dict.fromkeys(gone.contents, "retired")
        gazetteer = Gazetteer(request.network)
        addresses = {site: address_of(gazetteer, site) for site in statuses}
        numbers = number_sites(request.network, addresses, self.earlier_numbers)
        years = {one: phase.year for phase in reversed(self.phases) for one in phase.installations}
        visits, again = defaultdict(list), defaultdict[tuple[str, str], float](float)
        for visit in self.programme.visits if self.programme else ():
            visits[visit.installation].append(visit)
        for one in self.repeats:
            again[one.key] += one.purchase
        return tuple(
            Site(
                number=numbers[site],
                status=statuses[site],
                installations=site,
                address=addresses[site],
                cost=cost_of(site, request.constraints.years) + sum(again[one.key] for one in site),
                visits=tuple(visit for one in site for visit in visits[one]),
                loss=errors.after_losing.get(site[0], errors.error) - errors.error,
                year=next((years[one] for one in site if one in years), None),
            )
            for site in sorted(statuses, key=numbers.__getitem__)
        )

    @property
    def sites(self) -> tuple[Site, ...]:
        """Those in service, by number."""
        return tuple(site for site in self.all_sites if site.status != "retired")

    def site(self, number: int | None) -> Site | None:
        return next((site for site in self.all_sites if site.number == number), None)

    @property
    def numbers(self) -> SiteNumbers:
        """For an edited plan to keep. Those of sites that are gone stay in it, and so are not used again."""
        now = {site.number: site.installations for site in self.all_sites}
        return (*(entry for entry in self.earlier_numbers if entry[2] not in now), *numbers_of(now.items()))

    def numbers_after(self, site: Site, move: NextBest) -> SiteNumbers:
        """The `numbers` once a `site` has made its `move`. It takes its own along."""
        others = (entry for entry in self.numbers if entry[2] != site.number)
        return (*numbers_of([(site.number, move.installations)]), *others)

    @cached_property
    def reasons(self) -> dict[int, str]:
        """By site number: what is unknown there, and which roads it informs."""
        return site_reasons(self.request, self, self.all_sites)

    @cached_property
    def next_best(self) -> dict[int, NextBest]:
        """By site number, for the new sites that could move nearby."""
        model = self.request.error_model()
        try:
            moves = next_best_places(model, self.installations, constraints=self.constraints)
        except InfeasibleError:
            # A list made by hand may break the constraints, and then no move can keep them.
            return {}
        numbers = {one: site.number for site in self.sites for one in site.installations}
        gazetteer = Gazetteer(self.request.network)
        return {
            numbers[move.site[0]]: NextBest(
                move.instead,
                address_of(gazetteer, move.instead),
                move.distance_km,
                move.loss,
                move.extra_cost,
            )
            for move in moves
            if move.instead and move.site[0] in numbers
        }

    @cached_property
    def measure(self) -> Measure:
        """Puts the errors, which are in the model's unit, in percent and in vehicles."""
        return self.request.measure

    @cached_property
    def error_with_none(self) -> float:
        return errors_of(self.request, ()).error

    @cached_property
    def error_today(self) -> float | None:
        """With the sensors that are installed; None if there are none."""
        if not (there := (*self.kept, *self.retired)):
            return None
        return errors_of(self.request, there).error

    @property
    def error_before(self) -> float:
        return self.error_with_none if self.error_today is None else self.error_today

    @property
    def baseline(self) -> str:
        """What `error_before` is, in words."""
        if self.error_today is not None:
            return "with today's sensors"
        return "with no new counts" if self.measure.relative else "with no sensors"

    @property
    def action(self) -> str:
        """Such as "Install 8 sensors", or "Keep 18 sensors, retire 35 and add none"."""
        if not (self.kept or self.retired):
            return f"Install {counted(len(self.bought), 'sensor')}"
        retire = [f"retire {len(self.retired):,}"] * bool(self.retired)
        add = f"add {len(self.bought):,}" if self.bought else "add none"
        return in_words([f"Keep {counted(len(self.kept), 'sensor')}", *retire, add])

    @property
    def gain_sentence(self) -> str:
        text = self.measure.text
        return (
            f"The {self.measure.name} in the {self.measure.subject} goes from {text(self.error_before)} "
            f"{self.baseline} to {text(self.error)}."
        )

    @property
    def cost_sentence(self) -> str:
        """What the new sensors cost, with purchase and upkeep apart."""
        money = self.request.constraints.money
        if not self.upkeep:
            return f"It costs {money(self.cost)}."
        return (
            f"It costs {money(self.cost)} {self.request.cost_span}: "
            f"{money(self.purchase)} to buy, and {money(self.upkeep)} a year to keep."
        )

    @property
    def notes(self) -> list[str]:
        """What whoever shows its figures should say with them."""
        notes = list(self.plan.notes if self.plan else ())
        notes += programme_notes(self.request, self.programme) if self.programme else ()
        may_buy = self.request.settings.yearly_budgets and self.request.constraints.budget != 0
        if self.plan and may_buy and not self.bought:
            notes.append(Caution("No year's money buys a new site.", "yearly_budgets"))
        notes += self._money_notes()
        if self.unfunded:
            counters = ", or no counter is free," * bool(self.request.settings.calendar)
            unpaid = (
                f"No year's money pays{counters} for "
                f"{counted(len(self.unfunded), 'listed sensor')}, left out of the "
                f"cost and the error: {name_some(one.where for one in self.unfunded)}."
            )
            notes.insert(0, Caution(unpaid, "yearly_budgets", cells=cells_of(self.unfunded)))
        return list(dict.fromkeys([*notes, *[ILLUSTRATIVE_PRICES] * self.illustrative]))

    def _money_notes(self) -> Iterator[str]:
        money, years = self.request.constraints.money, self.request.constraints.years
        budgets, spent = self.request.settings.yearly_budgets, sum(phase.spent for phase in self.phases)
        if self.listed_visits and not self.programme:
            once = "The list is a count programme, but is taken here with no years and no recounts."
            yield Caution(once, "method=volume", "catalogue")
        for budget, phase in zip(budgets, self.phases, strict=False):
            if phase.spent > budget * (1 + MONEY_TOLERANCE):
                over = f"Year {phase.year} of the listed programme spends {money(phase.spent)}"
                yield Caution(f"{over}, which is over its budget of {money(budget)}.", "yearly_budgets")
        if self.phases and not math.isclose(spent, self.cost):
            yield (
                f"The cost of {money(self.cost)} has {years:g} year{'s' * (years != 1)} of upkeep for each "
                f"sensor. With the upkeep as it falls due, the years add up to {money(spent)}."
            )

    @property
    def illustrative(self) -> bool:
        """Whether its prices are examples, not quotes."""
        catalogue = self.request.constraints.catalogue
        return catalogue is not None and catalogue.illustrative

    def saved(self, name: str = "", origin: str = "") -> NamedPlan:
        """Its stored form, under another `name` if one is given. `origin` says how it was made."""
        visits = as_listed(self.programme.visits) if self.programme else self.listed_visits
        return NamedPlan(name or self.name, self.sensors, origin, self.installations, self.numbers, visits)

    def edited(self, sensors: Sensors, name: str = "") -> "Ledger":
        """The ledger of other `sensors` under the same request. The sites that stay keep their numbers."""
        return ledger_of(self.request, sensors, name=name or self.name, numbers=self.numbers)


def ledger_of(
    request: PlaceRequest,
    sensors: Sensors,
    *,
    name: str = "",
    numbers: SiteNumbers = (),
    plan: Plan | None = None,
    visits: ListedVisits = (),
) -> Ledger:
    """Work out a plan of exactly these sensors, as far as any yearly budgets pay for them.

    Parameters
    ----------
    request
        Its existing sensors are kept if they are listed, and retired if not.
    sensors
        Cell ids, pairs of a cell and a type, or installations.
    name, numbers, plan
        What it is called, the site numbers to keep, and the record of the search that made it.
    visits
        Those of an exported or saved programme, which is then taken as it stands.
    """
    listed, request = installations_for(request, sensors), for_listed(request, visits)
    if programme := programme_of(request, listed, visits):
        funded, phases = tuple(one for one in listed if one not in programme.left_out), programme.phases
    else:
        funded, phases = _funded(request, listed)
    there, scores = set(funded), assess_sensors(request, funded)
    recounts = cost_of(programme.repeats, 0) if programme else 0
    return Ledger(
        **vars(replace(scores, cost=scores.cost + recounts)),
        programme=programme,
        request=request,
        name=name,
        plan=plan,
        retired=_not_among(existing_sensors(request), funded),
        unfunded=tuple(one for one in listed if one not in there),
        phases=phases,
        earlier_numbers=numbers,
        listed_visits=visits,
    )


@lru_cache(maxsize=32)
def ledger_of_list(
    request: PlaceRequest, listed: SensorList | NamedPlan, *, beside_existing: bool = False
) -> Ledger:
    """The ledger of a file's list or a saved plan. What the list itself has in place costs nothing.

    Parameters
    ----------
    request, listed
        As for `ledger_of`. The CNIR loops count as in place.
    beside_existing
        Whether the list is an addition: the existing sensors stay unless it retires them by name.
    """
    listed = SensorList.of(listed) if isinstance(listed, NamedPlan) else listed
    cnir = is_cnir(request.network, listed.sensors) and not beside_existing
    own = request.with_existing(
        [*(listed.sensors if cnir else listed.existing), *dict(listed.retired)],
        [*listed.existing_types, *(pair for pair in listed.retired if pair[1])],
    )
    staying = (
        set(existing_sensors(own)) - set(installations_for(own, listed.retired)) if beside_existing else ()
    )
    sensors = [*staying, *listed.listed]
    return ledger_of(own, sensors, name=listed.name, numbers=listed.numbers, visits=listed.visits)


def score(request: PlaceRequest, listed: SensorList | NamedPlan) -> Ledger:
    """Price and score the `listed` sensors under a `request`, together with its existing ones."""
    return ledger_of_list(request, listed, beside_existing=True)


def as_ledger(request: PlaceRequest, assessment: Assessment) -> Ledger:
    """For the released functions that take a bare `assessment` with its `request`. That retires nothing."""
    if isinstance(assessment, Ledger):
        return assessment
    return replace(ledger_of(request, assessment.installations or assessment.sensors), retired=())


def _funded(request: PlaceRequest, sensors: Installations) -> tuple[Installations, tuple[Phase, ...]]:
    """The years are shared out afresh after each cut, so the same sensors always get the same years."""
    if not (budgets := request.settings.yearly_budgets):
        return sensors, ()
    constraints = replace(request.for_search().constraints, years=request.constraints.years)
    while True:
        phases = split_into_phases(request.error_model(), sensors, budgets, constraints=constraints)
        if phases[-1].year is not None:
            return sensors, phases
        sensors = tuple(one for one in sensors if one not in phases[-1].installations)


def _not_among(existing: Installations, listed: Installations) -> Installations:
    """A list may give a type to an existing sensor that had none."""
    keys, read = {one.key for one in listed}, set(cells_of(one for one in listed if one.existing))
    return tuple(one for one in existing if one.key not in keys and (one.type or one.where not in read))
