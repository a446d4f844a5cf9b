"""A plan as a crew gets it: numbered sites with their addresses."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from placement import Installation, cost_of
from placement.programme.ageing import Visit
from placement.sites import cells_of
from placement.sites.road_order import in_road_order
from planner.studies.project import SiteNumbers
from roadnet import Network
from roadnet.addresses import Address, Gazetteer

Installations = tuple[Installation, ...]
Status = Literal["new", "existing", "retired"]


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
    sizes = Counter(number for *_, number in earlier)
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
