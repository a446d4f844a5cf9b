"""A plan's sites in words and as pins, the same on the map, in the report and in the crew's files."""

from collections import defaultdict
from collections.abc import Sequence

import shapely

from placement import Installation, Score, VolumeErrors
from placement.sites import cells_of
from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import NextBest, Site, Status
from planner.tasks.request import PlaceRequest
from planner.views.layers import Categories, Pin, Pins, Shading, how_well_known
from planner.views.palette import EXISTING_SITE, NEW_SITE, ORANGE, SITE_SHAPES, Symbol
from planner.views.units import Units
from roadnet import Network
from roadnet.building.drawing import drawn_lines
from roadnet.errors import counted

STATUS_COLOURS: dict[Status, str] = {"new": NEW_SITE, "existing": EXISTING_SITE, "retired": ORANGE}
COVERS = {
    "lane": "One lane each",
    "direction": "One direction",
    "road": "The whole carriageway",
    "junction": "Every arm of the junction",
}


def site_layers(request: PlaceRequest, sites: Sequence[Site]) -> list[Pins]:
    """Pins for the `request`'s `sites`: a shape a type, and a colour a status. Ids are their numbers."""
    pins: dict[tuple[Status, str], list[Pin]] = defaultdict(list)
    places = junction_places(request.network, [site.installations[0] for site in sites])
    for site, at in zip(sites, places, strict=True):
        facts = [f"{name}: {text}" for name, text in site_facts(request, site).items()]
        number = str(site.number)
        # A retired site is told by more than its colour.
        text = "×" if site.status == "retired" else number
        pins[site.status, site.type].append(Pin(number, site.cells, text, site_heading(site), facts, at))
    return [
        Pins(f"{status.capitalize()} {kind or 'sensor'}", pins[status, kind], _symbol(request, kind, status))
        for status, kind in sorted(pins, key=lambda key: (list(STATUS_COLOURS).index(key[0]), key[1]))
    ]


def error_layer(ledger: Ledger) -> Categories:
    """How well each road is known under the `ledger`'s plan. A short count measures only daily volumes."""
    request, measure = ledger.request, ledger.measure
    measured = request.network.mask(ledger.sensors if request.method.daily else ledger.live_sensors)
    if isinstance(model := request.error_model(), VolumeErrors):
        measured = measured | model.volumes.counted
    percent = measure.percent_by_cell(ledger.errors.standard_error)
    return how_well_known(percent, measured, title=measure.name.capitalize())


def score_layer(score: Score) -> Shading:
    """Each cell's standard error under the paper's `score`."""
    return Shading("Standard error", score.standard_error, "σ", missing="Unobservable")


def site_heading(site: Site) -> str:
    return f"Site {site.number}: {site.title}"


def site_facts(request: PlaceRequest, site: Site) -> dict[str, str]:
    """What a `site` costs and is worth under the `request`, by heading."""
    money, measure = request.constraints.money, request.measure
    if site.status == "retired":
        return {}
    facts = {}
    if not site.existing:
        upkeep = f" to buy, {money(site.upkeep)} a year to keep" if site.upkeep else ""
        facts["Cost"] = money(site.purchase) + upkeep
        if site.year:
            facts["Phase"] = f"Year {site.year}"
        if site.first_days:
            facts["First day"] = ", ".join(site.first_days)
    facts["If it fails"] = f"The plan's error {_moves(measure.percent(site.loss))}"
    return facts


def equipment(site: Site) -> str:
    """Such as "2 × loop" or "tube, for 2 days"."""
    if not site.type:
        return counted(site.quantity, "sensor")
    return f"{site.quantity} × " * (site.quantity > 1) + site.type + lasting(site.installations[0])


def lasting(sensor: Installation) -> str:
    """Such as ", for 2 days"; empty if the `sensor` stays in."""
    return f", for {sensor.days:g} day{'s' * (sensor.days != 1)}" if sensor.days else ""


def next_best_sentence(request: PlaceRequest, instead: NextBest | None, units: Units) -> str:
    """Where to go `instead` of a site, and what that changes under the `request`; distances in `units`."""
    if instead is None:
        return "No other allowed place is near enough."
    place = instead.address.text or cells_of(instead.installations)[0]
    change = request.measure.percent(instead.loss)
    cost = request.constraints.money(abs(instead.extra_cost))
    price = f" It costs {cost} {'more' if instead.extra_cost > 0 else 'less'}." * bool(instead.extra_cost)
    kind = f" ({kind})" if (kind := instead.installations[0].type) else ""
    return (
        f"{place}, {units.length(instead.distance_km)} away{kind}. The plan's error {_moves(change)}.{price}"
    )


def junction_places(network: Network, sensors: Sequence[Installation]) -> list[tuple[float, float] | None]:
    """Where each of the `sensors` stands on the `network`'s map, if that is at a junction."""
    if not any(one.covers == "junction" for one in sensors):
        return [None] * len(sensors)
    lines = drawn_lines(network)

    def place(one: Installation) -> tuple[float, float] | None:
        arm = network.index[one.cells[0]]
        if one.covers != "junction" or lines[arm] is None:
            return None
        x, y = shapely.get_coordinates(lines[arm])[0 if network.from_nodes[arm] == one.where else -1]
        return x, y

    return list(map(place, sensors))


def _moves(points: float) -> str:
    """A change in an error that is itself in percent."""
    if abs(points) < 0.005:
        return "hardly changes"
    return f"{'falls' if points < 0 else 'rises'} by {abs(points):,.2f} points"


def _symbol(request: PlaceRequest, kind: str, status: Status) -> Symbol:
    """A type keeps its shape from plan to plan. Existing sites are hollow, which shows in grey too."""
    catalogue = request.constraints.catalogue
    names = [listed.type for listed in catalogue.types] if catalogue else [""]
    shape = SITE_SHAPES[(names.index(kind) if kind in names else -1) % len(SITE_SHAPES)]
    return Symbol(shape, STATUS_COLOURS[status], 20, hollow=status != "new")
