"""Made-up counts whose annual average is known."""

import numpy as np
import pandas as pd

from roadnet import CountRecords

DATES = pd.date_range("2023-01-01", "2023-12-31")
WEEK = np.array([1.1, 1.1, 1.1, 1.15, 1.25, 0.8, 0.5])
MONTHS = 1 + 0.25 * np.sin(np.arange(12) * np.pi / 6)
HOURS = np.array([2, 1, 1, 1, 2, 4, 9, 15, 16, 11, 10, 11, 12, 11, 12, 14, 17, 18, 13, 9, 7, 5, 4, 3]) / 208


def year_of(site, aadt, *, dates=DATES, week=WEEK, shape=HOURS, noise=0.0, seed=0):
    """Hourly slots. Without noise, the mean over months and weekdays is exactly `aadt`."""
    days = aadt * week[dates.day_of_week] * MONTHS[dates.month - 1]
    days = days * np.random.default_rng(seed).lognormal(0, noise, len(dates))
    times = dates.repeat(24) + pd.to_timedelta(np.tile(np.arange(24), len(dates)), "h")
    return pd.DataFrame({"site": site, "time": times, "minutes": 60, "count": np.outer(days, shape).ravel()})


def between(slots, start, end):
    return slots[(slots["time"] >= start) & (slots["time"] < end)]


def on(slots, date):
    return slots["time"].dt.normalize() == date


def records(*slots, averages=()):
    slots = pd.concat(slots) if slots else pd.DataFrame({"site": []})
    averages = pd.DataFrame(averages, columns=["site", "year", "aadt"])
    sites = pd.DataFrame({"site": [*slots["site"].unique(), *averages["site"]]}).drop_duplicates()
    return CountRecords(sites=sites, slots=slots, averages=averages)
