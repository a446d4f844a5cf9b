"""Why each site is in a plan, in a sentence: what is unknown there, and which roads it informs."""

from collections.abc import Sequence

import numpy as np

from placement.questions.ordering import missed_variances
from planner.tasks.assessment import Assessment
from planner.tasks.numbered_sites import Site
from planner.tasks.request import PlaceRequest
from roadnet import Network
from roadnet.errors import counted
from roadnet.support.arrays import Floats, Ints

# A site informs a cell if losing it would raise that cell's error by this factor.
_INFORMS = 1.02
_ROADS_NAMED = 2
# Past these, tracing every site over the whole network would take longer than the search did.
_MOST_READINGS, _MOST_READINGS_BY_CELLS = 2500, 6e7


def site_reasons(request: PlaceRequest, plan: Assessment, all_sites: Sequence[Site]) -> dict[int, str]:
    """By number, for `all_sites` of a `plan` for the `request`, the retired ones too."""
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
