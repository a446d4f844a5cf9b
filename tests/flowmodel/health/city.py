"""Made-up stations, and ways to spoil them."""

import numpy as np
import pandas as pd

from tests.flowmodel.annual.made_up_counts import HOURS, year_of

DATES = pd.date_range("2023-01-02", "2023-07-30")


def stations(names="ABCDEF", *, dates=DATES, **options):
    return pd.concat(
        [
            year_of(name, 6000 + 900 * at, dates=dates, noise=0.03, seed=at, **options)
            for at, name in enumerate(names)
        ],
        ignore_index=True,
    )


def two_ways(first="X north", second="X south"):
    """Equal totals, of which one peaks in the morning and the other in the evening."""
    tide = 0.4 * np.sin((14 - np.arange(24)) * np.pi / 12)
    shapes = {first: HOURS * (1 + tide), second: HOURS * (1 - tide)}
    return pd.concat(
        [
            year_of(site, 8000, dates=DATES, shape=it / it.sum(), noise=0.03, seed=len(site) + at)
            for at, (site, it) in enumerate(shapes.items())
        ]
    )


def during(slots, sites, first, last="2099"):
    sites = [sites] if isinstance(sites, str) else sites
    return slots["site"].isin(sites) & slots["time"].dt.normalize().between(first, last)


def scaled(slots, sites, factor, first, last="2099"):
    """A pair of factors is that of the first day and that of the last."""
    rows, counts = during(slots, sites, first, last).to_numpy(), slots["count"].to_numpy(copy=True)
    counts[rows] *= np.linspace(*np.resize(factor, 2), rows.sum())
    return slots.assign(count=counts)
