"""The monthly and weekday factors by which an agency expands short counts, for each group of stations."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from flowmodel.annual.averages import AnnualAverages
from flowmodel.hourly_counts import Days

ALL_STATIONS = "All stations"
CONFIDENCE = 0.95
_MONTHS = list(pd.date_range("2001-01-01", periods=12, freq="MS").month_name())
_WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
_COLUMNS = ["group", "period", "factor", "precision_percent", "stations"]


def factor_table(days: Days, annual: AnnualAverages, groups: Mapping[str, str]) -> pd.DataFrame:
    """One row a `group` and `period`. A day's count times its month's and its weekday's `factor` is the AADT.

    A factor is the mean of so many `stations`. `precision_percent` is half the width of its 95% interval by
    Student's t, and is unknown for one station alone.

    Parameters
    ----------
    days
        From `station_days`.
    annual
        The sites' averages.
    groups
        By site, such as its road's class. The first group of the table is that of all stations.
    """
    whole = days.where(days.counted.sum(axis=1) == 24)
    means = pd.Series(whole.total).groupby([whole.site, whole.month, whole.weekday]).mean()
    # A month counts only with each of its weekdays, so that a gap weighs on neither factor.
    weeks = means.unstack().reindex(columns=range(7)).dropna()
    if weeks.empty:
        return pd.DataFrame(columns=_COLUMNS)
    table = annual.table.reset_index(drop=True)
    by_month = weeks.mean(axis=1).unstack().reindex(columns=range(12))
    by_weekday = weeks.groupby(level=0).mean()
    monthly = by_month.rdiv((table["aadt"] / table["age_factor"])[by_month.index], axis=0)
    daily = by_weekday.rdiv(by_weekday.mean(axis=1), axis=0)
    factors = pd.concat([monthly, daily], axis=1).set_axis([*_MONTHS, *_WEEKDAYS], axis=1)
    factors = factors.where(np.isfinite(factors))
    parts = list(factors.groupby(table["site"].map(groups)))
    parts = [(ALL_STATIONS, factors), *(parts if len(parts) > 1 else [])]
    return pd.concat([_summary(str(name), part) for name, part in parts], ignore_index=True)


def _summary(group: str, factors: pd.DataFrame) -> pd.DataFrame:
    stations, mean = factors.count(), factors.mean()
    reach = stdtrit(stations - 1, (1 + CONFIDENCE) / 2) * factors.sem()
    columns = group, factors.columns, mean, 100 * reach / mean, stations
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))[stations > 0]
