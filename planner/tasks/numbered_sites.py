"""A plan as a crew gets it: numbered sites, with their addresses and why each is there."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from placement import cost_of
from placement.programme.ageing import Visit
from placement.questions.ordering import missed_variances
from placement.sites import cells_of
from placement.sites.installations import Installations
from placement.sites.road_order import in_road_order
from planner.studies.project import SiteNumbers
from planner.tasks.assessment import Assessment
from planner.tasks.request import PlaceRequest
from roadnet import Network
from roadnet.addresses import Address, Gazetteer
from roadnet.errors import counted
from roadnet.support.arrays import Floats, Ints

Status = Literal["new", "existing", "retired"]
# A site informs a cell if losing it would raise that cell's error by this factor.
_INFORMS = 1.02
_ROADS_NAMED = 2
# Past these, tracing every site over the whole network would take longer than the search did.
_MOST_READINGS, _MOST_READINGS_BY_CELLS = 2500, 6e7


@dataclass(frozen=True)
class NextBest:
    """The best other place nearby for a site. `loss` is the rise in the plan's error, in the model's unit."""

    installations: Installations
    address: Address
    distance_km: float
    loss: float
    extra_cost: float


@dataclass(frozen=True, kw_only=True)
class Site:
    """Sensors that are installed, and fail, together.

    Attributes
    ----------
    number
        From 1. It lasts when the plan is edited, so there may be gaps.
    cost
        The purchase, and the upkeep over the request's years.
    loss
        The rise in the plan's error if the site fails, in the model's unit; zero for a retired one.
    year
        The year that installs it, if the request has yearly budgets.
    visits
        In a count programme: when each of its sensors goes in, and goes in again.
    """

    number: int
    status: Status
    installations: Installations
    address: Address
    cost: float
    loss: float
    year: int | None = None
    visits: tuple[Visit, ...] = ()

    @property
    def cells(self) -> tuple[str, ...]:
        return cells_of(self.installations)

    @property
    def type(self) -> str:
        """Empty without a catalogue."""
        return " + ".join(dict.fromkeys(one.type for one in self.installations if one.type))

    @property
    def existing(self) -> bool:
        """Whether it is there today, be it kept or retired."""
        return self.status != "new"

    @property
    def quantity(self) -> int:
        return sum(one.quantity for one in self.installations)

    @property
    def purchase(self) -> float:
        """With its recounts."""
        return cost_of([visit.installation for visit in self.visits] or self.installations, 0)

    @property
    def upkeep(self) -> float:
        """For a year."""
        return sum(one.upkeep for one in self.installations)

    @property
    def first_days(self) -> list[str]:
        """Of its short counts, if there is a calendar."""
        return sorted({str(visit.first_day) for visit in self.visits if visit.first_day is not None})

    @property
    def title(self) -> str:
        return self.address.text or self.cells[0]


def address_of(gazetteer: Gazetteer, site: Installations) -> Address:
    if site[0].covers == "junction":
        return gazetteer.of_junction(site[0].where)
    return gazetteer.of_cells(cells_of(site))


def numbers_of(sites: Iterable[tuple[int, Installations]]) -> SiteNumbers:
    """The stored form of some numbered sites."""
    return tuple((cell, one.type, number) for number, site in sites for one in site for cell in one.cells)


def number_sites(
    network: Network, addresses: Mapping[Installations, Address], earlier: SiteNumbers
) -> dict[Installations, int]:
    """A site keeps its `earlier` number. The others follow the highest: new ones first, as a crew drives."""
    known = defaultdict(list)
    for cell, kind, number in earlier:
        known[cell, kind].append(number)
    # Two cameras may share an arm, so each number goes to the site that has most of its cells.
    claims = Counter(
        (site, number)
        for site in addresses
        for one in site
        for cell in one.cells
        for number in dict.fromkeys(known[cell, one.type])
    )
    # A programme lists a site once for each visit.
    sizes = Counter(number for *_, number in set(earlier))
    numbers, taken = dict[Installations, int](), set[int]()
    for (site, number), shared in claims.most_common():
        if site not in numbers and number not in taken and 2 * shared >= sizes[number]:
            numbers[site] = number
            taken.add(number)
    waiting = in_road_order(network, (site for site in addresses if site not in numbers))
    last = max(sizes, default=0)
    for there in (False, True):
        alike = {site: addresses[site] for site in waiting if all(one.existing for one in site) == there}
        numbers |= {site: number for number, site in enumerate(_as_driven(alike), start=last + 1)}
        last += len(alike)
    return numbers


def _as_driven(sites: dict[Installations, Address]) -> list[Installations]:
    """From the first on to the nearest one left, so that neighbours have neighbouring numbers."""
    places = np.array([(it.lat, it.lon) for it in sites.values()], dtype=float).reshape(-1, 2)
    if not sites or np.isnan(places).any():
        return list(sites)
    points = places[:, 0] + 1j * places[:, 1] * np.cos(np.radians(places[0, 0]))
    order, left = [0], np.arange(1, len(points))
    while len(left):
        order.append(int(left[np.abs(points[left] - points[order[-1]]).argmin()]))
        left = left[left != order[-1]]
    listed = list(sites)
    return [listed[at] for at in order]


def site_reasons(request: PlaceRequest, plan: Assessment, all_sites: Sequence[Site]) -> dict[int, str]:
    """For `all_sites` of a `request`'s `plan`, by number: what is unknown there, and what it informs."""
    network, measure, model = request.network, request.measure, request.error_model()
    sites = [site for site in all_sites if site.status != "retired"]
    variance, subject = np.square(plan.errors.standard_error), measure.subject.removesuffix("s")
    required, reasons = request.constraints.required_cells, {}

    def within(site: Site, errors: Floats) -> str:
        cells = network.positions(site.cells)
        return f"about {max(measure.percent_by_cell(np.sqrt(errors))[cells].max(), 1):,.0f}%"

    def opening(site: Site) -> str:
        return "Without it" if required.isdisjoint(site.cells) else "You required it; without it"

    for site in (site for site in all_sites if site.status == "retired"):
        still_known = f"is still known to within {within(site, variance)}"
        reasons[site.number] = f"Without it, the {subject} here {still_known}."
    readings = sum(len(site.cells) for site in sites)
    if readings > min(_MOST_READINGS, _MOST_READINGS_BY_CELLS / len(network)):
        for site in sites:
            points = measure.percent(site.loss)
            reasons[site.number] = f"{opening(site)}, the plan's error rises by {points:.2g} points."
        return reasons
    by_sensors = {site.installations: site for site in sites}
    for sensors, missed in missed_variances(model, plan.installations, constraints=request.constraints):
        site = by_sensors[sensors]
        informed = missed > (_INFORMS**2 - 1) * variance + 1e-12
        informed[network.positions(site.cells)] = False
        reasons[site.number] = (
            f"{opening(site)}, the {subject} here is uncertain by {within(site, variance + missed)}, and it "
            f"informs {_roads(network, site, np.flatnonzero(informed), model.weights * missed)}."
        )
    return reasons


def _roads(network: Network, site: Site, cells: Ints, gains: Floats) -> str:
    """Such as "more of High Street, Mill Lane and 3 other roads", those that gain most first."""
    if not len(cells):
        return "no other road much"
    names = np.where(network.names[cells] == "", network.cells[cells], network.names[cells]).astype(str)
    roads, which = np.unique(names, return_inverse=True)
    by_road = np.bincount(which, gains[cells])
    ranked = roads[np.argsort(-(by_road / (by_road.max() or 1)).round(6), kind="stable")]
    own = set(network.names[network.positions(site.cells)])
    said = [f"more of {road}" if road in own else str(road) for road in ranked[:_ROADS_NAMED]]
    if others := len(ranked) - len(said):
        said.append(counted(others, "other road"))
    return in_words(said)


def in_words(items: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), items[-1])))
