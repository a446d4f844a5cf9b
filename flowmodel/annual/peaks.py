"""Peak hours: the 30th highest hour of the year at stations, and an estimate of it on other roads.

K is that hour's share of the annual average day, and D is the busier direction's share of that hour.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowmodel.annual.averages import AnnualAverages
from flowmodel.annual.stations import whole_years
from flowmodel.health.screening import without_spikes
from flowmodel.hourly_counts import Days, lay_out
from roadnet.counts import COUNTED, SHORT_COUNT, CountRecords
from roadnet.support.arrays import Floats, Texts

DESIGN_RANK, HOURS_A_YEAR = 30, 8760
# With less of the year than this, the rank is cut in proportion: the 10th highest hour of four months.
ENOUGH_OF_THE_YEAR = 0.5
# Assumed where no station says otherwise: K, D, and K over the busiest hour's share of a mean weekday.
USUAL_K, USUAL_D, USUAL_K_OVER_WEEKDAY_PEAK = 0.10, 0.55, 1.3
# Standard deviations of log K, assumed: an area's, its slope with log volume, a class's, and a road's own.
_AREA, _SLOPE, _CLASS, _ROAD = 0.2, 0.1, 0.06, 0.12
_MIDDLING_AADT = 8000
_NOON = 12


def station_days(records: CountRecords, annual: AnnualAverages) -> Days:
    """The days behind each whole station's average. A site's number is its row in `annual.table`."""
    sites, table = pd.Index(records.sites["site"]), annual.table
    days = without_spikes(lay_out(records.slots, sites), sites)[0]
    aside = annual.set_aside
    faulty = pd.MultiIndex.from_arrays([sites.get_indexer(pd.Index(aside["site"])), aside["date"]])
    days = days.where(~pd.MultiIndex.from_arrays([days.site, days.date.astype("datetime64[s]")]).isin(faulty))
    whole = annual.whole_stations
    days = days.where(
        whole_years(days) == whole.set_index("site")["year"].reindex(sites).to_numpy()[days.site]
    )
    row = pd.Index(table["site"]).get_indexer(sites)[days.site]
    return Days(site=row, date=days.date, hours=days.hours, shaped=days.shaped)


def station_pairs(records: CountRecords) -> dict[str, str]:
    """By site: the station of each of those `records` that are one of its two directions."""
    sites = records.sites.query("station != '' and direction != ''")
    sites = sites[sites.groupby("station")["direction"].transform("nunique") == 2]
    return dict(zip(sites["site"], sites["station"], strict=True))


def peak_hours(days: Days, annual: AnnualAverages, roads: Mapping[str, str]) -> pd.DataFrame:
    """One row for each site that was counted by the hour. Volumes are those of the `year` of the count.

    A whole station has its `hour_30`, from so many `hours`, and its `k_factor`. For a short count these are
    estimated from its weekday's shape. `am_hour` and `pm_hour` start a mean weekday's busiest hours, with
    `am_volume` and `pm_volume`. Two stations on one road also have `two_way_hour_30`, `two_way_k_factor` and
    `d_factor`.

    Parameters
    ----------
    days
        From `station_days`.
    annual
        The sites' averages.
    roads
        By site: a label that the two directions of a road share.
    """
    table = annual.table.reset_index(drop=True)
    table = table[["site", "year", "source"]].assign(aadt=table["aadt"] / table["age_factor"])
    days = days.where(days.shaped)
    rows = {
        site: days.where(np.asarray(at))
        for site, at in pd.Series(days.site).groupby(days.site).indices.items()
    }
    design = {site: own.hours.flat[_design_hour(own.hours)] for site, own in rows.items()}
    table["hours"] = pd.Series({site: own.counted.sum() for site, own in rows.items()}, dtype="Int64")
    table["k_factor"] = pd.Series(design, dtype=float) / table["aadt"]
    table = table.join(_weekday_peaks(annual.hours).reindex(table["site"]).set_axis(table.index))
    sharpness = table.pop("share")
    ratio = (table["k_factor"] / sharpness).dropna()
    guess = sharpness * (ratio.median() if len(ratio) else USUAL_K_OVER_WEEKDAY_PEAK)
    table["source"] = np.where(table["k_factor"].notna(), COUNTED, SHORT_COUNT)
    table["k_factor"] = table["k_factor"].fillna(guess)
    table.insert(5, "hour_30", table["k_factor"] * table["aadt"])
    both = ["two_way_hour_30", "two_way_k_factor", "d_factor"]
    table[both] = np.nan
    for _, pair in table.loc[list(rows)].groupby(table["site"].map(roads)):
        if len(pair) == 2 and (found := _both_ways(*(rows[site] for site in pair.index))):
            table.loc[pair.index, both] = found[0], found[0] / pair["aadt"].sum(), found[1]
    return table[table[["k_factor", "am_hour", "pm_hour"]].notna().any(axis=1)].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class PeakModel:
    """How K varies with a road's volume and class: a regression on the logarithms, shrunk to `USUAL_K`.

    Attributes
    ----------
    aadt, classes, k_factors
        Of the directions that stations have counted; there may be none.
    """

    aadt: Floats
    classes: Texts
    k_factors: Floats

    def k_factors_on(self, aadt: Floats, classes: Texts) -> Floats:
        """The likely K of directions with these volumes and `classes`."""
        seen = self._design(self.aadt, self.classes)
        slopes = np.linalg.solve(self._normal(seen), seen.T @ np.log(self.k_factors / USUAL_K))
        # Nothing is known of roads far quieter or busier than the stations.
        within = aadt.clip(self.aadt.min() / 2, self.aadt.max() * 2) if len(self.aadt) else aadt.clip(1)
        return USUAL_K * np.exp(self._design(within, classes) @ slopes)

    def left_out(self) -> Floats:
        """Each station's K as the others would estimate it."""
        seen, wanted = self._design(self.aadt, self.classes), np.log(self.k_factors / USUAL_K)
        gain = np.linalg.solve(self._normal(seen), seen.T)
        misses = (wanted - seen @ (gain @ wanted)) / (1 - (seen * gain.T).sum(axis=1))
        return self.k_factors * np.exp(-misses)

    def errors_percent(self) -> tuple[float, float]:
        """The mean error at stations left out in turn: of this model, and of `USUAL_K` everywhere."""
        model, flat = (100 * np.abs(k / self.k_factors - 1).mean() for k in (self.left_out(), USUAL_K))
        return float(model), float(flat)

    def _design(self, aadt: Floats, classes: Texts) -> Floats:
        in_class = classes[:, None] == pd.unique(self.classes)
        size = np.log(aadt / _MIDDLING_AADT)
        return np.column_stack([np.full(len(aadt), _AREA), _SLOPE * size, _CLASS * in_class])

    @staticmethod
    def _normal(design: Floats) -> Floats:
        return design.T @ design + _ROAD**2 * np.eye(design.shape[1])


def _design_hour(hours: Floats) -> int:
    """Where the 30th highest hour lies in the flattened array. Of equal hours, the earlier ranks higher."""
    share = np.isfinite(hours).sum() / HOURS_A_YEAR
    rank = DESIGN_RANK if share >= ENOUGH_OF_THE_YEAR else max(round(DESIGN_RANK * share), 1)
    return int(np.argsort(-hours.ravel(), kind="stable")[rank - 1])


def _both_ways(one: Days, other: Days) -> tuple[float, float] | None:
    """The design hour of their sum and its D, if they have counted enough of the same days."""
    _, mine, theirs = np.intersect1d(one.date, other.date, return_indices=True)
    total = one.hours[mine] + other.hours[theirs]
    if np.isfinite(total).sum() < HOURS_A_YEAR / 12:
        return None
    at = _design_hour(total)
    share = one.hours[mine].flat[at] / total.flat[at]
    return float(total.flat[at]), float(max(share, 1 - share))


def _weekday_peaks(hours: pd.DataFrame) -> pd.DataFrame:
    """By site. A peak is given only if the hours in which it usually falls were all counted."""
    day = hours.pivot(index="site", columns="hour", values="weekday").reindex(columns=range(24))
    peaks = {"share": day.max(axis=1) / day.sum(axis=1, skipna=False)}
    for name, half, usual in (("am", day.iloc[:, :_NOON], [7, 8]), ("pm", day.iloc[:, _NOON:], [16, 17])):
        half = half[day[usual].notna().all(axis=1)]
        peaks |= {f"{name}_hour": half.idxmax(axis=1).astype("Int64"), f"{name}_volume": half.max(axis=1)}
    return pd.DataFrame(peaks)
