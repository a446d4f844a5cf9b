"""A plan as tables: by cell, by site, by type of sensor and by year."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from placement import Installation, variance_after_loss
from placement.programme.ageing import Visit
from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import Site
from planner.tasks.request import PlaceRequest
from planner.views.file_formats import filled_columns
from planner.views.site_labels import COVERS, lasting, next_best_sentence
from planner.views.units import Units
from roadnet.addresses import Gazetteer
from roadnet.agency_attributes import with_attributes
from roadnet.formats.layers.geopackages import RESERVED_COLUMNS

# Programs may rely on the order of the first nine.
_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(("cell", "name", "group"), str),
    **dict.fromkeys(("lat", "lon"), float),
    "status": str,
    **dict.fromkeys(("cost", "error_rise_if_lost_vph", "variance_rise_if_lost"), float),
    "site": int,
    **dict.fromkeys(("type", "heading", "from_street", "to_street"), str),
    **dict.fromkeys(("purchase", "yearly_cost", "days"), float),
    "year": "Int64",
    "error_rise_if_lost_percent": float,
    **dict.fromkeys(("reason", "prices"), str),
}
_PROGRAMME_COLUMNS: dict[str, Any] = {"first_day": str, "recount": bool, "change": str}


def sensor_rows(ledger: Ledger) -> pd.DataFrame:
    """One row for each cell that each sensor of the `ledger` reads, in the order of the sites.

    A sensor's money stands on the first of its rows, so that each column adds up to the plan's.
    The rises in error are for the loss of the whole site. A retired site has none. The agency's own columns
    of each cell come last. A count programme has rows for each recount too.
    """
    request, network = ledger.request, ledger.request.network
    flows, variance_rises, gazetteer = ledger.flow_error, _variance_rises(ledger), Gazetteer(network)
    rows: list[dict[str, object]] = []
    for site in ledger.all_sites:
        for one, visit, again in _visits(site):
            for cell in one.cells:
                address, pays = asdict(gazetteer.of_cell(cell)), cell == one.cells[0]
                if one.covers == "junction":
                    address |= {"lat": site.address.lat, "lon": site.address.lon}
                rows.append(
                    {
                        **address,
                        "cell": cell,
                        "site": site.number,
                        "type": one.type,
                        "name": address["street"],
                        "group": network.groups[network.index[cell]],
                        "status": "existing" if one.existing and site.status == "new" else site.status,
                        "cost": pays * one.cost(0 if again else request.constraints.years),
                        "purchase": pays * one.purchase,
                        "yearly_cost": pays * one.upkeep * (not again),
                        "days": one.days,
                        "year": visit.year if visit else site.year,
                        "first_day": str(visit.first_day) if visit and visit.first_day is not None else "",
                        "recount": bool(visit and visit.recount),
                        "change": ledger.changes.get(visit, "") if visit else "",
                        "reason": ledger.reasons[site.number],
                        "prices": "illustrative" * (ledger.illustrative and not one.existing),
                    }
                )
                if site.status != "retired":
                    rows[-1] |= {
                        "error_rise_if_lost_percent": ledger.measure.percent(site.loss),
                        "error_rise_if_lost_vph": flows and flows.after_losing[one] - flows.error,
                        "variance_rise_if_lost": variance_rises.get(cell),
                    }
    columns = _COLUMNS | (_PROGRAMME_COLUMNS if ledger.programme else {})
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns)
    table = table.round({name: 4 for name in _COLUMNS if "if_lost" in name})
    return with_attributes(
        table, network.attributes[network.positions(table["cell"])], avoid=RESERVED_COLUMNS
    )


def _visits(site: Site) -> Iterator[tuple[Installation, Visit | None, bool]]:
    """Each sensor, once for each of its visits if it has any, and whether that is a further one."""
    for one in site.installations:
        visits: list[Visit | None] = [visit for visit in site.visits if visit.installation == one]
        for number, visit in enumerate(visits or [None]):
            yield one, visit, number > 0


def headed_sites(ledger: Ledger, units: Units) -> pd.DataFrame:
    """One row for each site of the `ledger`, by number, headed for people. Distances are in `units`."""
    request, measure, others = ledger.request, ledger.measure, ledger.next_best
    rows = [
        {
            "Site": site.number,
            "Status": site.status,
            "Type": site.type,
            "Quantity": site.quantity,
            "Street": site.address.street,
            "Heading": site.address.heading,
            "From": site.address.from_street,
            "To": site.address.to_street,
            "Latitude": site.address.lat,
            "Longitude": site.address.lon,
            "Purchase": site.purchase,
            "Upkeep a year": site.upkeep,
            cost_heading(request): site.cost,
            "Year": site.year,
            "First day": ", ".join(site.first_days),
            "Rise in error if it fails, points": None
            if site.status == "retired"
            else round(measure.percent(site.loss), 4),
            "Reason": ledger.reasons[site.number],
            "Next best place": ""
            if site.existing
            else next_best_sentence(request, others.get(site.number), units),
            "Covers": ", ".join(site.cells),
        }
        for site in ledger.all_sites
    ]
    return filled_columns(pd.DataFrame(rows, dtype=object))


def bill_table(ledger: Ledger) -> pd.DataFrame:
    """The `ledger`'s bill of quantities: a row for each type and price that it buys, then the total."""
    items: Counter[tuple[str, str, float, float]] = Counter()
    for one in (*ledger.bought, *ledger.repeats):
        covers = COVERS[one.covers] + lasting(one) if one.type else "One cell"
        item = one.type or "Sensor", covers, one.purchase / one.quantity, one.upkeep / one.quantity
        items[item] += one.quantity
    years = ledger.request.constraints.years
    rows: list[tuple[object, ...]] = [
        (kind, covers, count, price, count * price, count * upkeep, count * (price + years * upkeep))
        for (kind, covers, price, upkeep), count in sorted(items.items())
    ]
    rows.append(("Total", "", items.total(), None, ledger.purchase, ledger.upkeep, ledger.cost))
    headings = ["Item", "Covers", "Quantity", "Unit price", "Purchase", "Upkeep a year"]
    return pd.DataFrame(rows, columns=[*headings, cost_heading(ledger.request)], dtype=object)


def year_table(ledger: Ledger) -> pd.DataFrame:
    """One row for each yearly budget, with its part of the `ledger`; maybe none."""
    rows = [
        {
            "Year": phase.year,
            "Sites": ", ".join(str(site.number) for site in ledger.sites if site.year == phase.year),
            **({"Recounts": _recounted(ledger, phase.year)} if ledger.repeats else {}),
            "Purchase": phase.purchase,
            "Upkeep that year": phase.upkeep,
            "Spent": phase.spent,
            f"{ledger.measure.name.capitalize()} after": ledger.measure.text(phase.error),
        }
        for phase in ledger.phases
    ]
    return pd.DataFrame(rows, dtype=object)


def _recounted(ledger: Ledger, year: int | None) -> str:
    times = {site.number: sum(it.recount and it.year == year for it in site.visits) for site in ledger.sites}
    return ", ".join(
        f"{site} (×{count})" if count > 1 else str(site) for site, count in times.items() if count
    )


def cost_heading(request: PlaceRequest) -> str:
    return f"Cost {request.cost_span}" if request.constraints.catalogue else "Cost"


def is_money(heading: str) -> bool:
    return heading.startswith(("Unit price", "Purchase", "Upkeep", "Cost", "Spent"))


def _variance_rises(ledger: Ledger) -> dict[str, float]:
    if ledger.variance is None:
        return {}
    request, live = ledger.request, set(ledger.live_sensors)
    sites = [[cell for cell in site.cells if cell in live] for site in ledger.sites]
    together = replace(request.constraints, groups=tuple(tuple(cells) for cells in sites if len(cells) > 1))
    after = variance_after_loss(request.traffic(), live, together, sensor_model=request.settings.sensor_model)
    return {cell: variance - ledger.variance for cell, variance in after.items()}
