"""Three cells of two lanes, heading east, each about 790 m long."""

import pandas as pd
import shapely

from roadnet import build_network

ROAD = build_network(
    pd.DataFrame(
        {
            "cell": ["007", "B", "400"],
            "from_node": ["a", "b", "c"],
            "to_node": ["b", "c", "d"],
            "lanes": 2,
            "group": ["west", "west", ""],
            "geometry": [shapely.LineString([(x, 45), (x + 0.01, 45)]) for x in (5, 5.01, 5.02)],
        }
    )
)


def problems(readings):
    return {(issue.cell, issue.problem): issue.readings for issue in readings.health}


def clock(readings):
    return [str(time)[11:16] for time in readings.times]
