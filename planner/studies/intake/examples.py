"""The examples as the app opens them: with a budget, and with the method left to the data.

One is the town with permanent stations: half a year of simulated hours, with a fault of each kind.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from placement import Constraints
from planner.studies.intake.new_project import open_project
from planner.studies.project import Project
from roadnet import CountRecords, Network, cnir_sensors
from roadnet.counts import Covers, combined
from roadnet.errors import Caution
from roadnet.matching import match_sites
from roadnet.typical_traffic import HOUR_SHARES, MONTH_LEVELS, WEEKDAY_LEVELS

STATIONS_EXAMPLE = "stations"
SIMULATED = Caution("Stations P1 to P8 are simulated, with their faults, holidays and three days of snow.")
_EXAMPLE_BUDGET = 10
_STATIONS = 8
_DAYS = pd.date_range("2025-01-01", "2025-06-30")
_SNOW = ["2025-02-11", "2025-02-12", "2025-02-13"]
_HOLIDAYS = ["2025-01-01", "2025-04-18", "2025-04-21", "2025-05-26"]


def example_project(name: str) -> Project:
    """An example with its counts. On the Rocade the budget is the number of CNIR loops, to compare fairly."""
    project = open_project("town" if name == STATIONS_EXAMPLE else name)
    if name == STATIONS_EXAMPLE and project.counts:
        project = replace(project, counts=_with_stations(project.network, project.counts))
    budget = len(cnir_sensors(project.network)) or min(_EXAMPLE_BUDGET, len(project.network) // 4)
    return replace(project, constraints=Constraints(budget=budget), suit_method=True)


def _with_stations(town: Network, counts: CountRecords) -> CountRecords:
    """The `town`'s `counts`, with a station in both directions in place of each of the busiest."""
    busiest = counts.averages.nlargest(_STATIONS, "aadt").merge(match_sites(counts.sites, town), on="site")
    sites = pd.DataFrame(
        {
            "site": f"P{number} {way}",
            "station": f"P{number}",
            "name": road["name"],
            "cell": cell,
            "aadt": road["aadt"] / 2,
        }
        for number, road in enumerate(busiest.to_dict("records"), start=1)
        for way, cell in zip("AB", road["cells"], strict=True)
    )
    hours = _with_faults(_traffic(sites["aadt"].to_numpy()))
    times = pd.date_range(_DAYS[0], periods=24 * len(_DAYS), freq="h")
    slots = pd.DataFrame({"site": sites["site"].repeat(len(times)), "time": np.tile(times, len(sites))})
    slots = slots.assign(minutes=60, count=hours.round().ravel()).dropna()
    stations = CountRecords(sites=sites.assign(covers=Covers.CELL.value), slots=slots)
    return replace(
        combined([stations, counts.without([*busiest["site"], *counts.slots["site"].unique()])]),
        notes=(SIMULATED,),
    )


def _traffic(aadt: np.ndarray) -> np.ndarray:
    """Sites by days by hours. One direction has the morning's peak, and the other the evening's."""
    random, weekday = np.random.default_rng(0), _DAYS.day_of_week.to_numpy()
    is_quiet = _DAYS.isin(pd.to_datetime(_SNOW + _HOLIDAYS))
    day = WEEKDAY_LEVELS[weekday] * MONTH_LEVELS[_DAYS.month - 1] * np.where(is_quiet, 0.6, 1)
    tide = 0.35 * np.resize([1, -1], len(aadt))[:, None, None] * np.sin((14 - np.arange(24)) * np.pi / 12)
    totals = aadt[:, None] * day * random.lognormal(0, 0.03, (len(aadt), len(_DAYS)))
    return random.poisson(totals[..., None] * HOUR_SHARES[weekday] * (1 + tide)).astype(float)


def _with_faults(hours: np.ndarray) -> np.ndarray:
    hours[0, 150:] *= 0.5
    hours[3, 60:88] *= 1.35
    hours[4, 110:] *= np.linspace(0.95, 0.55, len(_DAYS) - 110)[:, None]
    hours[[6, 7], 95:125] = hours[[7, 6], 95:125]
    hours[9, 48:53] = 212
    hours[12, 172:] = np.nan
    return hours
