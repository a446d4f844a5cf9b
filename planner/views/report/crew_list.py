"""What a crew takes out: each week's counts, with a map."""

from collections import defaultdict

import pandas as pd

from placement.programme.count_days import days_of, monday_of
from planner.tasks.ledger import Ledger
from planner.tasks.numbered_sites import Site
from planner.views.file_formats import filled_columns
from planner.views.layers import Categories, Widths
from planner.views.report.atlas import Atlas
from planner.views.report.document import TEMPLATES
from planner.views.site_labels import site_layers
from planner.views.units import Units


def crew_table(ledger: Ledger) -> pd.DataFrame:
    """One row for each of the `ledger`'s dated counts, by week, headed for people."""
    rows = [
        {
            "Week of": str(monday_of(visit.first_day)),
            "First day": f"{visit.first_day.item():%a %Y-%m-%d}",
            "Last day": f"{days_of(visit.first_day, visit.installation.days or 1)[-1].item():%a %Y-%m-%d}",
            "Site": site.number,
            "Type": visit.installation.type + " (recount)" * visit.recount,
            "Where": site.title,
            "Place": "" if site.address.lat is None else f"{site.address.lat:.5f}, {site.address.lon:.5f}",
            "Change": ledger.changes.get(visit, ""),
        }
        for site, visit in ledger.dated_counts
        if visit.first_day is not None
    ]
    return filled_columns(pd.DataFrame(rows))


def crew_list(ledger: Ledger, units: Units) -> str:
    """The `ledger`'s weeks as HTML to print, with the maps' scales in `units`."""
    request, network, measure = ledger.request, ledger.request.network, ledger.measure
    atlas = Atlas(network, Widths("Traffic", measure.traffic, measure.unit), units)
    plain = Categories("", [""] * len(network), {"": "#b3bac4"})
    sites: dict[str, dict[int, Site]] = defaultdict(dict)
    for site, visit in ledger.dated_counts:
        if visit.first_day is not None:
            sites[str(monday_of(visit.first_day))][site.number] = site
    table, weeks = crew_table(ledger), []
    for monday, its in sites.items():
        cells = network.positions(cell for site in its.values() for cell in site.cells)
        drawing = atlas.close_up(plain, site_layers(request, list(its.values())), cells)
        weeks.append((monday, table[table["Week of"] == monday].drop(columns="Week of"), drawing))
    return TEMPLATES.get_template("crew_list.html").render(title=ledger.name or network.name, weeks=weeks)
