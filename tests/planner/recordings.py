"""A small corridor and two days of its readings, as objects and as files."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from reconstruction.simulation import simulate
from tests.reconstruction.small_roads import line

ROAD = line(6, lanes=2, speed_kmh=100.0, road_class="motorway", inflow_vph=[3000] + [np.nan] * 5)
SENSORS = ("c0", "c3", "c5")
START = np.datetime64("2025-01-07T00:00:00")
STATIONS = "station,position_km,lanes\n" + "".join(f"c{cell},{cell},2\n" for cell in range(6))


@cache
def recording():
    """Readings and probe speeds at 10-minute slots, passed off as real."""
    days = simulate(ROAD, slot_seconds=600)
    return replace(days.readings, simulated=False), replace(days.speeds, simulated=False)


def detector_table():
    readings, _ = recording()
    return pd.DataFrame(
        {
            "time": np.repeat(readings.times, len(ROAD)),
            "cell": np.tile(ROAD.cells, len(readings.times)),
            "flow_vph": readings.flow_vph.ravel(),
            "density_vpkm": readings.density_vpkm.ravel().round(2),
        }
    )


def speed_table():
    _, speeds = recording()
    by_cell = pd.DataFrame(speeds.held(speeds.times, ROAD.cells).round(1), speeds.times, ROAD.cells)
    return by_cell.rename_axis(index="time", columns="cell").stack().rename("speed_kmh").reset_index()


def foreign_table():
    """The detector table under headings and units that no reader knows."""
    table = detector_table()
    return pd.DataFrame({"Quand": table["time"], "Boucle": table["cell"], "Débit": table["flow_vph"] / 6})
