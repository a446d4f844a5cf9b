"""From what was counted to daily volumes on a network's cells."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from flowmodel.annual import AnnualAverages, annual_averages
from flowmodel.annual.averages import aged_by_class
from flowmodel.annual.factor_tables import factor_table
from flowmodel.annual.peaks import peak_hours, station_days, station_pairs
from flowmodel.annual.vehicle_classes import heavy_shares
from flowmodel.health import Trusted
from flowmodel.hourly_counts import Days
from roadnet.counts import BAND_Z, CountRecords, Counts, Covers, own_counts
from roadnet.errors import Caution, InputError, counted, name_some
from roadnet.flows import BUSY_HOURS, most_vph
from roadnet.matching import DOUBTFUL, MATCHED, UNMATCHED, match_sites, with_counted_turns
from roadnet.matching.plausibility import most_aadt_by_class, why_by_chance
from roadnet.network import Network
from roadnet.typical_traffic import WEEKDAY_LEVELS

# Added to the relative error of a count that may be on the wrong road.
DOUBT_ERROR = 0.15
# Two counts of the same cells conflict if they differ by this factor, and by more than their errors explain.
CONFLICTING_FACTOR = 1.5
_OWN = "road file, cell "
_SPELLED_OUT, _LISTED = 10, 200


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedCounts:
    """Counts ready for the volume model, and all that was decided on the way.

    Attributes
    ----------
    counts
        The matched and the doubtful sites, and the network file's own volumes.
    network
        With the counted turns on it; the same object if there are none.
    matches
        One row a site: see `match_sites`. It also has the site's `aadt`, and the logarithm of its
        `excess` over what its road is likely to carry.
    growth
        By class of road: see `Growth.table`.
    on_weekdays
        Whether the counts are all weekday averages, and were left so. Otherwise all are annual ones.
    """

    counts: Counts
    network: Network
    annual: AnnualAverages
    matches: pd.DataFrame
    notes: tuple[str, ...] = ()
    growth: pd.DataFrame = field(default_factory=pd.DataFrame)
    on_weekdays: bool = False

    @property
    def problems(self) -> pd.DataFrame:
        """The rows of `matches` that are unmatched, and then those that are doubtful."""
        problems = self.matches[self.matches["status"] != MATCHED]
        return problems.sort_values("status", ascending=False, kind="stable")

    def require_a_match(self) -> None:
        """Refuse counts of which not one lies on the network."""
        if len(self.matches) and (self.matches["status"] == UNMATCHED).all():
            rest = " No other count lies on the network either." if len(self.matches) > 1 else ""
            raise InputError(
                f"{_sentence(self.matches.iloc[0])}{rest} Correct the file, or give that area's roads."
            )


def prepare_counts(
    records: CountRecords | None,
    network: Network,
    *,
    year: int | None = None,
    growth: float | None = None,
    trusted: Trusted = (),
) -> PreparedCounts:
    """Work out each site's annual average, and find its cells.

    Parameters
    ----------
    records
        What was counted, or None.
    network
        Any set of roads, in pieces or whole.
    year, growth
        The study's year and the yearly change of traffic: see `annual_averages`.
    trusted
        The stations' faults that the planner has overruled.
    """
    records = CountRecords() if records is None else records
    own, on_weekdays = _of_one_kind(own_counts(network), network, alone=not len(records))
    # The network's own counts are aged with the others, to the same year.
    everything = annual_averages(
        _with_own(records, own, network), year=year, growth=growth, network=network, trusted=trusted
    )
    is_own = everything.table["site"].str.startswith(_OWN)
    aadt = dict(everything.table.loc[~is_own, ["site", "aadt"]].to_numpy())
    matches = match_sites(records.sites, network, aadt=aadt)
    classes = site_classes(matches, network)
    classes |= zip(_OWN + own.sites, network.reported_class[network.positions(own.sites)], strict=True)
    everything, by_class = aged_by_class(everything, classes, growth)
    annual = replace(everything, table=everything.table[~is_own])
    matches["aadt"] = matches["site"].map(annual.table.set_index("site")["aadt"]).astype(float)
    matches = _doubting_the_impossible(matches, network)
    turned, turn_notes = with_counted_turns(network, records.turns, matches)
    counts = _counts(_matched(annual, matches), own, everything.table[is_own])
    if len(counts):
        counts = replace(counts, age_error=annual.age_error, shared_error=annual.shared_error)
    prepared = PreparedCounts(counts=counts, network=turned, annual=annual, matches=matches)
    chance = [Caution(why)] if (why := why_by_chance(records.sites, aadt, network)) else []
    match_notes = (*chance, *_conflict_notes(counts), *_match_notes(prepared.problems))
    notes = (*records.notes, *own.notes, *annual.notes, *match_notes, *turn_notes)
    return replace(prepared, notes=notes, growth=by_class, on_weekdays=on_weekdays)


@dataclass(frozen=True, eq=False)
class SiteAverages:
    """The `annual` averages at the sites of some `records`; and, with roads, as `matched` to them."""

    records: CountRecords
    annual: AnnualAverages
    matched: PreparedCounts | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        return self.matched.notes if self.matched else (*self.records.notes, *self.annual.notes)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a site, which reads back as counts."""
        return site_table(self.records, self.annual, self.matched.matches if self.matched else None)

    @property
    def peaks(self) -> pd.DataFrame:
        """Each site's 30th highest hour, K, D and weekday peaks."""
        return peak_hours(self._sound_days, self.annual, station_pairs(self.records))

    @property
    def factors(self) -> pd.DataFrame:
        """The stations' monthly and weekday factors, by class of road where that is known."""
        classes = site_classes(self.matched.matches, self.matched.network) if self.matched else {}
        return factor_table(self._sound_days, self.annual, classes)

    @cached_property
    def _sound_days(self) -> Days:
        return station_days(self.records, self.annual)


def site_averages(
    records: CountRecords,
    network: Network | None = None,
    *,
    year: int | None = None,
    growth: float | None = None,
    trusted: Trusted = (),
) -> SiteAverages:
    """Work out the annual average, the peak hours and the factors at each count site.

    Parameters
    ----------
    records
        From `read_counts`.
    network
        Roads to match the sites to. Counts of which not one lies on them are refused.
    year, growth, trusted
        As for `annual_averages`.
    """
    if network is None:
        return SiteAverages(records, annual_averages(records, year=year, growth=growth, trusted=trusted))
    matched = prepare_counts(records, network, year=year, growth=growth, trusted=trusted)
    matched.require_a_match()
    return SiteAverages(records, matched.annual, matched)


def site_classes(matches: pd.DataFrame, network: Network) -> dict[str, str]:
    """For each of the `matches` that lies on the `network`: its road's class, in the agency's words."""
    found = zip(matches["site"], matches["cells"], strict=True)
    return {site: network.reported_class[network.index[cells[0]]] for site, cells in found if cells}


def site_table(
    records: CountRecords, annual: AnnualAverages, matches: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The annual averages as a table to save, which reads back as counts.

    Parameters
    ----------
    records, annual
        The sites, and their averages.
    matches
        If given, the table also says which cells each site counted, and any doubt.
    """
    table = annual.table.round(
        {"aadt": 1, "aadt_low": 1, "aadt_high": 1, "relative_error": 4, "age_factor": 4}
    )
    table = table.rename(columns={"year": "counted_in"}).assign(year=annual.year)
    table = table.astype({"counted_in": "Int64"})
    sites = records.sites.set_index("site").loc[table["site"]].reset_index()
    if matches is not None:
        found = sites[["site"]].merge(matches)
        # A doubtful point stays a point, so that it is as doubtful when it is read again.
        is_point = (sites["cell"] == "") & (sites["covers"] != Covers.APPROACH)
        settled = (found["status"] == MATCHED) | ((found["status"] == DOUBTFUL) & ~is_point)
        settled &= found["part_of"] == ""
        sites["cell"] = sites["cell"].mask(settled, found["cells"].map("+".join))
        sites[["lat", "lon"]] = found[["lat", "lon"]]
    sites["direction"] = sites["direction"].mask(
        (sites["covers"] == Covers.ROAD) & (sites["cell"] != ""), "both"
    )
    for column in ("name", "cell", "direction", "lat", "lon"):
        if (sites[column].notna() & (sites[column] != "")).any():
            table[column] = sites[column].to_numpy()
    if matches is not None:
        found = matches.assign(cells=matches["cells"].map(" ".join), match=matches["status"])
        table = table.merge(found[["site", "cells", "match", "distance_m", "reason"]].round(1))
    if len(shares := heavy_shares(records)):
        table["heavy"] = (table["site"].map(shares) * table["aadt"]).round(1)
    return table


def _of_one_kind(own: Counts, network: Network, *, alone: bool) -> tuple[Counts, bool]:
    """The road file's counts, and whether they are for weekdays. Beside annual ones they become annual."""
    on_weekdays = network.counted_on_weekdays[network.positions(own.sites)]
    if not on_weekdays.any() or (alone and on_weekdays.all()):
        return own, bool(on_weekdays.any())
    busier = WEEKDAY_LEVELS[:5].mean()
    note = (
        "To go with the other counts, the road file's weekday averages are made annual ones: "
        f"a weekday is assumed {busier - 1:.0%} busier than an average day."
    )
    return replace(own, aadt=own.aadt / np.where(on_weekdays, busier, 1), notes=(*own.notes, note)), False


def _with_own(records: CountRecords, own: Counts, network: Network) -> CountRecords:
    years = network.count_year[network.positions(own.sites)]
    sites = pd.DataFrame(
        {"site": _OWN + own.sites, "year": years, "aadt": own.aadt, "relative_error": own.relative_error}
    )
    return replace(
        records, sites=pd.concat([records.sites, sites]), averages=pd.concat([records.averages, sites])
    )


def _doubting_the_impossible(matches: pd.DataFrame, network: Network) -> pd.DataFrame:
    """A count that its road could not carry is on the wrong road, or is not for one day."""
    most = np.minimum(BUSY_HOURS * most_vph(network), most_aadt_by_class(network))
    limits = np.array(
        [sum(most[network.index[cell]] for cell in cells) or np.inf for cells in matches["cells"]]
    )
    # Its doubt grows with the excess, so that one wild figure cannot lift the roads around it.
    excess = np.log(np.fmax(matches["aadt"] / limits, 1))
    matches, over = matches.assign(excess=excess), matches[excess > 0]
    matches.loc[over.index, "status"] = DOUBTFUL
    matches.loc[over.index, "reason"] = [
        f"has {aadt:,.0f} vehicles a day, more than {_described(cells[0], network)} is likely to carry"
        for aadt, cells in zip(over["aadt"], over["cells"], strict=True)
    ]
    return matches


def _described(cell: str, network: Network) -> str:
    at = network.index[cell]
    lanes = f" with {counted(int(network.lanes[at]), 'lane')}" * bool(network.lanes_known[at])
    kind = f"{network.road_class[at].replace('_', ' ')} road".strip()
    return f"cell '{cell}' ({kind}{lanes})"


def _matched(annual: AnnualAverages, matches: pd.DataFrame) -> pd.DataFrame:
    """The averages that found their cells. Two directions that cannot be told apart are added up."""
    rows = matches[matches["status"] != UNMATCHED].drop(columns="aadt").merge(annual.table, on="site")
    doubt = np.maximum(DOUBT_ERROR * (rows["status"] == DOUBTFUL), rows["excess"])
    rows["relative_error"] = np.hypot(rows["relative_error"], doubt)
    is_half = rows["part_of"] != ""
    # Twice the mean, so that a direction stands for both if the other has no average.
    rows = rows.assign(site=rows["part_of"].where(is_half, rows["site"]), aadt=rows["aadt"] * (1 + is_half))
    ways = {"cells": "first", "aadt": "mean", "relative_error": "max", "source": "max"}
    return rows.groupby("site", sort=False, as_index=False).agg(ways)


def _counts(matched: pd.DataFrame, own: Counts, aged: pd.DataFrame) -> Counts:
    """The matched counts, and the network's own on the cells that those leave."""
    taken = {cell for cells in matched["cells"] for cell in cells}
    left = {
        _OWN + site: [section for section in (cells, *own.repeats.get(site, ())) if taken.isdisjoint(section)]
        for site, cells in zip(own.sites, own.cells, strict=True)
    }
    left = {site: sections for site, sections in left.items() if sections}
    aged = aged[aged["site"].isin(left)]
    rows = pd.concat([matched, aged.assign(cells=aged["site"].map(lambda site: left[site][0]))])
    return Counts(
        sites=rows["site"].to_numpy(dtype=object),
        cells=tuple(rows["cells"]),
        aadt=rows["aadt"].to_numpy(dtype=float),
        relative_error=rows["relative_error"].to_numpy(dtype=float),
        source=rows["source"].to_numpy(dtype=object),
        repeats={site: tuple(left[site][1:]) for site in aged["site"] if left[site][1:]},
    )


def _sentence(match: pd.Series) -> str:
    origin = f"{match['origin']}: " if match["origin"] else ""
    return f"{origin}{'s' if origin else 'S'}ite '{match['site']}' {match['reason']}."


def _conflict_notes(counts: Counts) -> list[str]:
    """Name the sites that count the same cells and disagree. The volume model is given them all."""
    rows = pd.DataFrame({"site": counts.sites, "aadt": counts.aadt, "error": counts.relative_error})
    rows["cells"] = ["+".join(sorted(cells)) for cells in counts.cells]
    rows = rows.sort_values("aadt")
    pairs = rows.drop_duplicates("cells").merge(rows.drop_duplicates("cells", keep="last"), on="cells")
    gap = np.log(pairs["aadt_y"] / pairs["aadt_x"])
    explained = np.maximum(BAND_Z * (pairs["error_x"] + pairs["error_y"]), np.log(CONFLICTING_FACTOR))
    if (pairs := pairs[gap > explained]).empty:
        return []
    pair = pairs.iloc[0]
    others = f", as do those of {counted(len(pairs) - 1, 'more road')}" * (len(pairs) > 1)
    note = (
        f"The counts of cell '{pair['cells']}' conflict{others}: '{pair['site_y']}' has "
        f"{pair['aadt_y']:,.0f} vehicles a day, and '{pair['site_x']}' has {pair['aadt_x']:,.0f}. "
        "Remove or move the wrong one."
    )
    return [Caution(note, sites=[*pairs["site_y"], *pairs["site_x"]])]


def _match_notes(problems: pd.DataFrame) -> list[str]:
    notes: list[str] = []
    for status, fate in ((UNMATCHED, "left out"), (DOUBTFUL, "used with a wider band")):
        rows = problems[problems["status"] == status]
        if len(rows):
            sites = counted(len(rows), "count is", "counts are")
            note = f"{sites} {status}, and {fate}: {name_some(rows['site'], most=_LISTED)}."
            notes.append(note)
            notes += [_sentence(match) for _, match in rows.head(_SPELLED_OUT).iterrows()]
    return notes
