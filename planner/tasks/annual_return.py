"""All that an agency reports of a year's traffic. Every file and table of volumes is drawn from it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from flowmodel.annual.factor_tables import factor_table
from flowmodel.annual.peaks import USUAL_D, USUAL_K, PeakModel, peak_hours, station_days, station_pairs
from flowmodel.volumes.heavy import ASSUMED
from flowmodel.volumes.result import ESTIMATED
from planner.tasks.counts import PreparedCounts, site_classes
from planner.tasks.estimate import Estimate
from planner.tasks.totals import Breakdown, by_class, road_numbers, totals
from roadnet.counts import COUNTED, CountRecords
from roadnet.errors import counted
from roadnet.matching import MATCHED
from roadnet.snapping import carriageways
from roadnet.support.arrays import Texts
from roadnet.typical_traffic import HOUR_SHARES, WEEKDAY_LEVELS

_LEAST_TO_CHECK = 5


@dataclass(frozen=True, eq=False)
class PeakTraffic:
    """The peaks of the count `sites` (see `peak_hours`) and their `factors` (see `factor_table`).

    Attributes
    ----------
    cells
        One row a cell. In its own direction: the `k_factor`, the year's 30th highest hour as `peak_hour`, and
        a mean weekday's `am_peak` and `pm_peak`. For its road: `two_way_k_factor` and `d_factor`. The
        `peak_source` is "counted", "short count", "estimated" or, with no station, "assumed".
    note
        How the other roads' peaks were found, and how well.
    """

    sites: pd.DataFrame
    factors: pd.DataFrame
    cells: pd.DataFrame
    note: str


@dataclass(frozen=True, eq=False)
class AnnualReturn:
    """A year's volumes, totals and peaks. Each part is worked out when it is first asked for.

    Parameters
    ----------
    estimate
        From `estimate`.
    records
        The counts to take peak hours and factors from. By default, those that the estimate was made from.
    breakdowns
        What to total by, beside the road class: see `by_attribute` and `by_district`.
    """

    estimate: Estimate
    records: CountRecords | None = None
    breakdowns: tuple[Breakdown, ...] = ()

    def __post_init__(self) -> None:
        if self.records is None:
            object.__setattr__(self, "records", self.estimate.records)

    @property
    def year(self) -> int | None:
        """None if no count is dated and no year was given."""
        return self.estimate.counts.annual.year

    @property
    def average(self) -> str:
        """Whether the volumes are "annual" averages, of all days, or "weekday" ones."""
        return "weekday" if self.estimate.counts.on_weekdays else "annual"

    @property
    def basis(self) -> str:
        """What the volumes are: "Annual average daily traffic (AADT), 2023"."""
        on_weekdays = self.estimate.counts.on_weekdays
        kind = "Average weekday traffic (AAWDT)" if on_weekdays else "Annual average daily traffic (AADT)"
        return f"{kind}, {self.year or 'year not stated'}"

    @cached_property
    def rests_on(self) -> Texts:
        """Each cell's source, but that of its count where a count takes it in with others, as both ways."""
        volumes, counts = self.estimate.volumes, self.estimate.counts.counts
        kinds = volumes.source.copy()
        for cells, source in zip(counts.cells, counts.source, strict=True):
            at = volumes.network.positions(cells)
            kinds[at[kinds[at] == ESTIMATED]] = source
        return kinds

    @property
    def peaks(self) -> PeakTraffic:
        return _peak_traffic(self.estimate, self.records)

    @cached_property
    def totals(self) -> dict[str, pd.DataFrame]:
        """The tables of `totals` by their breakdown's title, that by class first."""
        volumes, heavy = self.estimate.volumes, self.estimate.heavy.share
        parts: dict[str, Breakdown] = {}
        for part in (by_class(volumes.network), *self.breakdowns):
            # A column may be called District, as the totals by polygons are.
            other = parts.get(part.title, part)
            is_taken = other.labels != part.labels or (other.shares - part.shares).count_nonzero()
            parts[f"{part.title} (2)" if is_taken else part.title] = part
        return {title: totals(volumes, part, heavy, self.rests_on) for title, part in parts.items()}

    @property
    def notes_on_totals(self) -> tuple[str, ...]:
        """What was assumed, left out or found doubtful in the volumes and their totals, a sentence each."""
        return tuple(dict.fromkeys([*self.estimate.notes, *self.estimate.heavy.notes]))

    @property
    def notes(self) -> tuple[str, ...]:
        """The same for the whole return, with its peak hours."""
        return (*self.notes_on_totals, self.peaks.note)


@lru_cache(maxsize=4)
def _peak_traffic(estimate: Estimate, records: CountRecords | None) -> PeakTraffic:
    """Peak hours on every road: as the `records` counted them at the sites, and estimated elsewhere."""
    prepared, volumes = estimate.counts, estimate.volumes
    records = CountRecords() if records is None else records
    network, annual, aadt = volumes.network, prepared.annual, volumes.aadt
    places, days = _sure_places(prepared), station_days(records, annual)
    facing = places[~places["two_way"]].drop_duplicates(["site"]).drop_duplicates("carriageway")
    roads = dict(zip(facing["site"], "road " + facing["road"].astype(str), strict=True))
    sites = peak_hours(days, annual, roads | station_pairs(records))

    usual_d = sites["d_factor"].median() if sites["d_factor"].notna().any() else USUAL_D
    # A whole station comes before a short count of the same cell.
    seen = sites.merge(places).sort_values("source", kind="stable")
    ways = np.where(seen["two_way"], 2, 1)
    seen["two_way_k_factor"] = seen["two_way_k_factor"].mask(seen["two_way"], seen["k_factor"])
    # The busier direction has D of a two-way hour, on half of the day's vehicles.
    seen["k_factor"] *= np.where(seen["two_way"], 2 * usual_d, 1)
    seen = seen.assign(am=seen["am_volume"] / seen["aadt"], pm=seen["pm_volume"] / seen["aadt"])
    stations = seen.assign(aadt=seen["aadt"] / ways)[seen["source"] == COUNTED].drop_duplicates("site")
    classes = network.reported_class
    model = PeakModel(stations["aadt"].to_numpy(), classes[stations["at"]], stations["k_factor"].to_numpy())

    own = seen.dropna(subset="k_factor").drop_duplicates("at").set_index("at").reindex(range(len(network)))
    k = own["k_factor"].fillna(pd.Series(model.k_factors_on(aadt, classes)))
    weekday = HOUR_SHARES[0] * (1 if prepared.on_weekdays else WEEKDAY_LEVELS[:5].mean())
    cells = pd.DataFrame({"k_factor": k, "peak_hour": k * aadt})
    for half, hours in zip(("am", "pm"), np.split(weekday, 2), strict=True):
        known = seen.drop_duplicates("site")[half].dropna()
        share = seen.groupby("at")[half].first().reindex(cells.index)
        cells[f"{half}_peak"] = share.fillna(known.median() if len(known) else hours.max()) * aadt
    cells["peak_source"] = own["source"].astype(object).fillna(ESTIMATED if len(stations) else ASSUMED)

    road, way = road_numbers(network), pd.Series(carriageways(network))
    two_way = way.groupby(road).transform("nunique") > 1
    of_road = own[["two_way_k_factor", "d_factor"]].groupby(road).transform("first").astype(float)
    busier = (cells["peak_hour"].groupby(way).transform("sum")).groupby(road).transform("max")
    cells["d_factor"] = of_road["d_factor"].fillna(usual_d).where(two_way, 1.0)
    implied = busier / cells["d_factor"] / pd.Series(aadt).groupby(road).transform("sum")
    cells["two_way_k_factor"] = of_road["two_way_k_factor"].fillna(implied).where(two_way, k)
    factors = factor_table(days, annual, site_classes(prepared.matches, network))
    return PeakTraffic(sites, factors, cells, _peak_note(model))


def _sure_places(prepared: PreparedCounts) -> pd.DataFrame:
    """One row for each cell of each site whose road is in no doubt."""
    network, matches = prepared.network, prepared.matches
    rows = matches.loc[matches["status"] == MATCHED, ["site", "cells", "part_of"]].explode("cells")
    at = network.positions(rows["cells"])
    rows = rows.assign(at=at, road=road_numbers(network)[at], carriageway=carriageways(network)[at])
    # A direction that could not be told from the other has the cells of both.
    two_way = (rows.groupby("site")["carriageway"].transform("nunique") > 1) & (rows["part_of"] == "")
    return rows.drop(columns=["cells", "part_of"]).assign(two_way=two_way)


def _peak_note(model: PeakModel) -> str:
    if not (stations := len(model.aadt)):
        return (
            "No station on these roads has a year of hourly counts, so a direction's peak hour is assumed "
            f"to carry {USUAL_K:.0%} of its day."
        )
    note = (
        f"Peak hours on other roads are estimated from {counted(stations, 'station')}, by class and volume."
    )
    if stations < _LEAST_TO_CHECK:
        return note
    ours, flat = model.errors_percent()
    return (
        f"{note} A station left out is missed by {ours:.0f}% on average, "
        f"against {flat:.0f}% for a flat {USUAL_K:.0%} of the day."
    )
