"""Lists that say where stations are, for counts that give only their ids."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.counts.site_details import describe, listed_keys
from roadnet.formats.files.kinds import files_in
from roadnet.formats.observations import glance
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.opening import Opened, Opener
from roadnet.formats.observations.pipeline import labels_of
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.sheet import Sheet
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
    def of(cls, sheet: Sheet, roles: Roles, job: ReadingJob) -> Self:
        series, labels = labels_of(sheet, roles)
        stations = describe(labels, roles, job, sheet.source)
        if not roles.annual:
            for fault in set(stations["fault"]) - {""}:
                job.ledger.report(
                    sheet.ids[(stations["fault"] == fault).to_numpy()[series]], fault, grave=True
                )
            job.ledger.leave_out(sheet.ids, "no counts are given for this station")
        return cls(sheet, stations, sheet.ids, series)

    def use_for(self, sites: pd.DataFrame, job: ReadingJob) -> pd.DataFrame:
        """The stations. The rows of those that are among these sites count as used."""
        wanted = listed_keys(self.stations)["station"].isin(listed_keys(sites)["station"])
        job.ledger.use(self.rows[(wanted & (self.stations["fault"] == "")).to_numpy()[self.series]])
        return self.stations


def lists_stations(roles: Roles) -> bool:
    places_loops = roles["lane"] and roles["direction"] and not roles.timed
    raw = roles.timed and roles.of("flow") and not roles.annual
    return bool(roles["site"] and not raw and (roles.locates or places_loops))


def stations_of(sheet: Sheet, roles: Roles) -> set[str]:
    return set(sheet[roles["site"]].texts.str.lstrip("0")) - {""}


def lists_beside(given: list[Path], counts: list[Opened], job: ReadingJob) -> list[StationList]:
    """The lists beside these files. One that was not given must say by its name that it is theirs."""
    files = {path for path in given if path.is_file()}
    wanted, lists = set().union(*(stations_of(*opened) for opened in counts)), []
    own_words = _PLAIN_WORDS.union(*map(_words, files))
    beside = sorted(
        {other for folder in {file.parent for file in files} for other in files_in(folder)} - files
    )
    for file in (other for other in beside if wanted and re.search(_A_LIST, other.name)):
        roles = glance(file)
        if roles and lists_stations(roles) and (roles.profile.name or _words(file) <= own_words):
            with suppress(InputError):
                sheet, roles = Opener(job).open([file])[0]
                if 2 * len(wanted & stations_of(sheet, roles)) > len(wanted):
                    lists.append(StationList.of(sheet, roles, job))
                    job.ledger.remarks.append(
                        f"The sites are placed by {file.name}, which lies beside the counts."
                    )
                job.ledger.leave_out(sheet.ids, "it lies beside the counts, but is not used")
    return lists


def _words(file: Path) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", table_stem(file).lower()))
