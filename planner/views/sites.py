"""A plan's sites as the map shows them."""

from collections.abc import Sequence

from planner.tasks.request import PlaceRequest
from planner.tasks.sites import Site
from planner.views.layers import Pin, Sites
from planner.views.palette import EXISTING_SITE, NEW_SITE, Symbol


def site_layers(request: PlaceRequest, sites: Sequence[Site], *, miles: bool = False) -> list[Sites]:
    return [
        Sites(
            label,
            [
                Pin(str(it.number), it.cells, str(it.number), it.title)
                for it in sites
                if it.existing == existing
            ],
            Symbol("circle", colour),
        )
        for label, existing, colour in (("Existing site", True, EXISTING_SITE), ("New site", False, NEW_SITE))
    ]
