"""Lists that say where stations are, for counts that give only their ids."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from roadnet.counts import Covers
from roadnet.errors import InputError
from roadnet.formats.counts.site_details import describe
from roadnet.formats.files.kinds import files_in
from roadnet.formats.observations.opening import Opened, Opener, glance
from roadnet.formats.observations.pipeline import Reader
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.observations.values import labels_of
from roadnet.formats.tables import table_stem
from roadnet.support.arrays import Ints

_A_LIST = r"(?i)site|station|location|\.sta$|jawe|ubicacion"
_PLAIN_WORDS = {
    *("site", "sites", "station", "stations", "location", "locations", "count", "counts", "counter"),
    *("counters", "counting", "list", "of", "traffic", "detector", "loop", "all", "my", "meta", "metadata"),
    *("pmed", "ubicacion", "listing"),
}


@dataclass(frozen=True, eq=False)
class StationList:
    """What a `sheet` says of its `stations`. `series` holds each of the `rows`' position among them."""

    sheet: Sheet
    stations: pd.DataFrame
    rows: Ints
    series: np.ndarray

    @classmethod
    def of(cls, sheet: Sheet, roles: Roles) -> Self:
        series, labels = labels_of(sheet, roles)
        stations = describe(labels, sheet, roles)
        if not roles.annual:
            for fault in filter(None, stations["fault"].unique()):
                faulty = (stations["fault"] == fault).to_numpy()[series]
                sheet.log.report(sheet.ids[faulty], fault, caution=True)
            sheet.log.leave_out(sheet.ids, "no counts are given for this station")
        return cls(sheet, stations, sheet.ids, series)

    def use_for(self, sites: pd.DataFrame) -> pd.DataFrame:
        """The stations. The rows of those that are among these sites count as used."""
        wanted = _keys(self.stations)["station"].isin(_keys(sites)["station"])
        self.sheet.log.use(self.rows[(wanted & (self.stations["fault"] == "")).to_numpy()[self.series]])
        return self.stations


def lists_stations(roles: Roles) -> bool:
    places_loops = roles["lane"] and roles["direction"] and not roles.timed
    raw = roles.timed and roles.of("flow") and not roles.annual
    return bool(roles["site"] and not raw and (roles.locates or places_loops))


def stations_of(sheet: Sheet, roles: Roles) -> set[str]:
    return set(sheet[roles["site"]].texts.str.lstrip("0")) - {""}


def lists_beside(given: list[Path], counts: list[Opened], reader: Reader) -> list[StationList]:
    """The lists beside these files. One that was not given must say by its name that it is theirs."""
    files = {path for path in given if path.is_file()}
    wanted, lists = set().union(*(stations_of(*opened) for opened in counts)), []
    own_words = _PLAIN_WORDS.union(*map(_words, files))
    beside = {other for folder in {file.parent for file in files} for other in files_in(folder)} - files
    for file in sorted(other for other in beside if wanted and re.search(_A_LIST, other.name)):
        roles = glance(file)
        if roles and lists_stations(roles) and (roles.format.name or _words(file) <= own_words):
            with suppress(InputError):
                sheet, roles = Opener(reader).open([file])[0]
                if 2 * len(wanted & stations_of(sheet, roles)) > len(wanted):
                    lists.append(StationList.of(sheet, roles))
                    sheet.log.note(f"The sites are placed by {file.name}, which lies beside the counts.")
                sheet.log.leave_out(sheet.ids, "it lies beside the counts, but is not used")
    return lists


def filled_from(sites: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """The sites with what a station list adds: a place, a name, a cell, or the direction of a loop."""
    ours, theirs = _keys(sites), _keys(listed)
    by_region = (ours["region"] != "").any() and (theirs["region"] != "").any()
    base = ["station", "region"] if by_region else ["station"]
    sites = sites.copy()

    def fill(found: pd.DataFrame, rows: pd.Series, *columns: str) -> None:
        sites.loc[rows, list(columns)] = found.loc[rows, list(columns)]

    # From the closest match to the loosest.
    for keys in ([*base, "direction", "lane"], [*base, "lane"], [*base, "direction"], base):
        entries = listed.assign(**{f"_{key}": theirs[key] for key in keys})
        on = [f"_{key}" for key in keys]
        # Of a station's several cells or directions, none is the whole station's.
        alike = entries.groupby(on)[["cell", "direction"]].transform("nunique").max(axis=1) == 1
        entries = entries.assign(alike=alike).sort_values("lat", key=pd.isna, kind="stable")
        found = ours[keys].add_prefix("_").merge(entries.drop_duplicates(on), on=on, how="left")
        found = found.set_axis(sites.index)
        fill(found, sites["lat"].isna() & found["lat"].notna(), "lat", "lon", "origin")
        sites["name"] = sites["name"].mask(sites["name"] == "", found["name"].fillna(""))
        applies = found["alike"].eq(True) & ("lane" in keys or ~sites["is_loop"]) & (sites["cell"] == "")
        whole, same_way = sites["direction"] == "", found["direction"] == sites["direction"]
        fill(found, applies & (found["cell"] != "") & (whole | same_way), "cell", "covers")
        fill(found, sites["bearing"].isna() & ~whole & same_way, "bearing")
        one_way = found["covers"].isin([Covers.DIRECTION, Covers.APPROACH])
        fill(found, applies & whole & one_way, "direction", "bearing", "covers")
    return sites


def _keys(sites: pd.DataFrame) -> pd.DataFrame:
    """One export pads its ids with zeros and the next does not."""
    return sites[["region", "direction", "lane"]].assign(station=sites["station"].str.lstrip("0").str.lower())


def _words(file: Path) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", table_stem(file).lower()))
