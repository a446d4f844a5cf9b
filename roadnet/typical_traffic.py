"""Typical traffic where no data shows it: by road class, and over the day, the week and the year.

The patterns are round figures for a mixed urban road north of the tropics. All are shown as assumptions.
"""

import numpy as np

from roadnet.support.arrays import Floats, Ints, Texts, read_only

# Daytime flow a lane in veh/h, and free-flow speed in km/h, by OpenStreetMap's highway classes.
TYPICAL = {
    "motorway": (1400, 110),
    "motorway_link": (500, 60),
    "trunk": (1100, 90),
    "trunk_link": (400, 50),
    "primary": (600, 60),
    "primary_link": (300, 40),
    "secondary": (450, 50),
    "secondary_link": (250, 40),
    "tertiary": (300, 50),
    "tertiary_link": (150, 40),
    "unclassified": (120, 40),
    "residential": (60, 30),
    "living_street": (20, 15),
    "service": (20, 20),
}
UNKNOWN_CLASS = (600, 70)
# Percent of the day's traffic in each hour from midnight: Monday to Friday, Saturday, and Sunday.
_HOURS = np.array(
    [
        [0.8, 0.5, 0.4, 0.4, 0.8, 2.0, 4.4, 6.7, 6.6, 5.4, 5.1, 5.3,
         5.6, 5.8, 6.3, 7.2, 7.7, 7.6, 6.2, 4.7, 3.6, 3.0, 2.3, 1.6],
        [1.7, 1.1, 0.8, 0.6, 0.7, 1.1, 1.9, 2.9, 4.2, 5.5, 6.5, 7.1,
         7.3, 7.2, 7.1, 6.9, 6.7, 6.5, 6.0, 5.0, 4.1, 3.5, 3.1, 2.5],
        [2.3, 1.5, 1.1, 0.8, 0.7, 0.9, 1.5, 2.1, 3.1, 4.7, 6.1, 6.9,
         7.6, 7.7, 7.6, 7.4, 7.2, 6.9, 6.3, 5.4, 4.4, 3.4, 2.6, 1.8],
    ]
)  # fmt: skip
HOUR_SHARES = read_only((_HOURS / _HOURS.sum(axis=1, keepdims=True))[[0, 0, 0, 0, 0, 1, 2]])
# A day's traffic over the annual average: from Monday, and from January.
WEEKDAY_LEVELS = read_only(np.array([1.03, 1.06, 1.07, 1.09, 1.11, 0.90, 0.74]))
MONTH_LEVELS = read_only(np.array([0.92, 0.96, 1.00, 1.01, 1.03, 1.04, 1.01, 1.01, 1.03, 1.03, 1.00, 0.96]))
# The standard deviations of the logarithm by which one road's average differs from what they give.
WHOLE_DAY_ERROR = 0.17
PART_DAY_ERROR = 0.25


def typical_flow_vph(road_class: Texts, lanes: Ints) -> Floats:
    return lanes * np.array([TYPICAL.get(name, UNKNOWN_CLASS)[0] for name in road_class], dtype=float)


def typical_speed_kmh(road_class: Texts) -> Floats:
    return np.array([TYPICAL.get(name, UNKNOWN_CLASS)[1] for name in road_class], dtype=float)


def expansion_error(share_counted: float, days: float = 1) -> float:
    """The relative error of an annual average made with these figures, from so much of so many days.

    Parameters
    ----------
    share_counted
        The share of a day's traffic that the counted hours usually carry.
    days
        More days even out the days' own differences, but not the road's.
    """
    hours = PART_DAY_ERROR**2 * (1 - min(share_counted, 1)) ** 2
    return float(np.sqrt(WHOLE_DAY_ERROR**2 * (0.7 + 0.3 / days) + hours))
