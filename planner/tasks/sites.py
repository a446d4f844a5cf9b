"""A plan as a crew gets it: numbered sites with their addresses. Maps, tables and exports all show these."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from placement import Installation, cost_of, next_best_places, split_into_phases
from placement.questions.ordering import Phase
from planner.tasks.place import Assessment
from planner.tasks.request import PlaceRequest
from roadnet import InfeasibleError
from roadnet.addresses import Address, Gazetteer

Installations = tuple[Installation, ...]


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
        From 1. New sites come first, each after the one nearest to it.
    cost
        The purchase, and the upkeep over the request's years.
    loss
        The rise in the plan's error if the site fails, in the model's unit: see `Assessment.measure`.
    year
        The year that installs it, if the request has yearly budgets and one of them has room.
    """

    number: int
    installations: Installations
    address: Address
    cost: float
    loss: float
    year: int | None = None

    @property
    def cells(self) -> tuple[str, ...]:
        return cells_of(self.installations)

    @property
    def type(self) -> str:
        """Empty without a catalogue."""
        return " + ".join(dict.fromkeys(one.type for one in self.installations if one.type))

    @property
    def existing(self) -> bool:
        return all(one.existing for one in self.installations)

    @property
    def quantity(self) -> int:
        return sum(one.quantity for one in self.installations)

    @property
    def purchase(self) -> float:
        return cost_of(self.installations, 0)

    @property
    def upkeep(self) -> float:
        """For a year."""
        return sum(one.upkeep for one in self.installations)

    @property
    def title(self) -> str:
        return self.address.text or self.cells[0]


def cells_of(installations: Installations) -> tuple[str, ...]:
    return tuple(dict.fromkeys(cell for one in installations for cell in one.cells))


@lru_cache(maxsize=8)
def site_list(request: PlaceRequest, assessment: Assessment) -> tuple[Site, ...]:
    """Number the sites of an `assessment` made for the `request`."""
    errors, gazetteer = assessment.errors, Gazetteer(request.network)
    years = {one: phase.year for phase in phases(request, assessment) for one in phase.installations}
    addresses = {site: _address(gazetteer, site) for site in errors.sites}
    old = {site: address for site, address in addresses.items() if all(one.existing for one in site)}
    new = {site: address for site, address in addresses.items() if site not in old}
    return tuple(
        Site(
            number=number,
            installations=site,
            address=addresses[site],
            cost=cost_of(site, request.constraints.years),
            loss=errors.after_losing[site[0]] - errors.error,
            year=next((years[one] for one in site if one in years), None),
        )
        for number, site in enumerate([*_as_driven(new), *_as_driven(old)], start=1)
    )


@lru_cache(maxsize=8)
def phases(request: PlaceRequest, assessment: Assessment) -> tuple[Phase, ...]:
    """The `assessment`'s new sites, shared among the `request`'s yearly budgets; none if it has none."""
    if not (budgets := request.settings.yearly_budgets):
        return ()
    return split_into_phases(
        request.error_model(), assessment.installations, budgets, constraints=request.constraints
    )


@lru_cache(maxsize=8)
def next_best(request: PlaceRequest, assessment: Assessment) -> dict[int, NextBest]:
    """By site number, for the new sites of the `assessment` that the `request` lets move nearby."""
    try:
        moves = next_best_places(
            request.error_model(), assessment.installations, constraints=request.constraints
        )
    except InfeasibleError:
        # A list made by hand may break the constraints, and then no move can keep them.
        return {}
    numbers = {one: site.number for site in site_list(request, assessment) for one in site.installations}
    gazetteer = Gazetteer(request.network)
    return {
        numbers[move.site[0]]: NextBest(
            move.instead, _address(gazetteer, move.instead), move.distance_km, move.loss, move.extra_cost
        )
        for move in moves
        if move.instead and move.site[0] in numbers
    }


def _address(gazetteer: Gazetteer, site: Installations) -> Address:
    if site[0].covers == "junction":
        return gazetteer.of_junction(site[0].where)
    return gazetteer.of_cells(cells_of(site))


def _as_driven(sites: dict[Installations, Address]) -> list[Installations]:
    """From the first in the file on to the nearest one left, so that neighbours have neighbouring numbers."""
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
