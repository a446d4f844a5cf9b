"""Small street plans, drawn in metres east and north of one point."""

import numpy as np
import pandas as pd
import shapely

from roadnet import CountRecords, build_network

ORIGIN = np.array([-80.0, 37.0])
METRES = 111_195 * np.array([np.cos(np.radians(37)), 1])


def place(x, y):
    lon, lat = ORIGIN + np.array([x, y]) / METRES
    return {"lat": lat, "lon": lon}


def road(cell, start, end, name="", road_class="", *, both=False, lanes=1):
    """One cell, or with `both` also its reverse, whose id ends in an apostrophe."""
    line = shapely.LineString(ORIGIN + np.array([start, end]) / METRES)
    row = {"cell": cell, "from_node": str(start), "to_node": str(end), "geometry": line}
    rows = [row | {"name": name, "road_class": road_class, "lanes": lanes}]
    return rows + road(cell + "'", end, start, name, road_class, lanes=lanes) if both else rows


def town(*roads):
    return build_network(pd.DataFrame([row for rows in roads for row in rows]))


def crossroads():
    """Each arm's plain id leads into the junction."""
    arms = {"s": (0, -200), "n": (0, 200), "w": (-200, 0), "e": (200, 0)}
    names = {"s": "Main Street", "n": "Main Street", "w": "Oak Avenue", "e": "Oak Avenue"}
    return town(*(road(arm, end, (0, 0), names[arm], both=True) for arm, end in arms.items()))


def freeway():
    """Two carriageways 40 m apart, and a two-way frontage road 25 m south of the eastbound one."""
    return town(
        road("east", (0, 0), (900, 0), "I-81", "motorway", lanes=2),
        road("west", (900, 40), (0, 40), "I-81", "motorway", lanes=2),
        road("front", (0, -25), (900, -25), "I-81 Frontage Road", "tertiary", both=True),
    )


def sites(*rows):
    table = pd.DataFrame(
        [{"site": f"P{number}", "covers": "road"} | row for number, row in enumerate(rows, 1)]
    )
    return CountRecords(sites=table).sites
