"""A small plan with every type of sensor, on a crossroads whose names are awkward."""

from dataclasses import replace

import pandas as pd
import shapely

from placement import Catalogue, Constraints, SensorType
from planner.studies.project import Settings
from planner.tasks.ledger import ledger_of
from planner.tasks.request import PlaceRequest
from roadnet import build_network

FORMULA, MARKUP = '=HYPERLINK("x")', "<b>{{ a b }}</b> & $[name]"
CATALOGUE = Catalogue(
    (
        SensorType("loop", "lane", 1000, 100, 0.02),
        SensorType("radar", "road", 5000, 200, 0.04),
        SensorType("camera", "junction", 20_000, 1000, 0.05),
        SensorType("tube", "road", 300, 0, 0.05, days=2),
    ),
    currency="EUR",
)
# West to east 1-2-3-4-5-6, crossed at 3 by a street from 7 to 8. A step is 0.004 degrees.
_PLACES = {**{str(n): (n, 0) for n in range(1, 7)}, "7": (3, 1), "8": (3, -1)}
_STREETS = {**dict.fromkeys(("12", "23", "34", "45", "56"), FORMULA), "73": MARKUP, "38": "Bell\x07Lane"}


def crossroads():
    rows = [
        (f"c{a}{b}", a, b, name, 2, shapely.LineString([_place(a), _place(b)]))
        for ends, name in _STREETS.items()
        for a, b in (ends, ends[::-1])
    ]
    columns = ["cell", "from_node", "to_node", "name", "lanes", "geometry"]
    return replace(build_network(pd.DataFrame(rows, columns=columns)), name=MARKUP)


def _place(node):
    return 5 + 0.004 * _PLACES[node][0], 45 + 0.004 * _PLACES[node][1]


def mixed_plan(method="robust", **settings):
    """A camera, two loops and a tube and an old radar: 22,300 to buy, and 1,200 for each of 5 years."""
    constraints = Constraints(catalogue=CATALOGUE, years=5, existing_types=(("c56", "radar"),))
    request = PlaceRequest(crossroads(), constraints, Settings(method=method, **settings))
    arms = [(f"c{ends}", "camera") for ends in ("23", "32", "34", "43", "73", "37", "38", "83")]
    return ledger_of(request, [*arms, ("c12", "loop"), ("c45", "tube"), ("c56", "radar")])
