"""Traffic counts: what was counted, and the daily volumes that it gives on a network's cells."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.network import Network
from roadnet.receipt import Receipt
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays, Texts

COUNTED, SHORT_COUNT = "counted", "short count"
# The busiest roads in the world carry about 500,000 vehicles a day.
MOST_AADT = 600_000
# In a heading, these mean an average of weekdays only.
WEEKDAY_AVERAGES = r"aawdt|aawt|awdt|dtvw|tmjo"
# A 90% band reaches this many standard deviations to each side.
BAND_Z = 1.645
# A volume field does not say how it was counted, and most such figures come from short counts.
FIELD_ERROR = 0.12
# Two sites with one id are not the same site if they are this many degrees apart: about 2 km.
_SAME_SITE_DEGREES = 0.02
# A volume that so many separate roads share, and a tenth of all, was filled in.
_DEFAULT_USES, _DEFAULT_ERROR = 10, 0.5

COLUMNS: Mapping[str, Mapping[str, Any]] = {
    "sites": {
        "site": str,
        "station": str,
        "direction": str,
        "name": str,
        "cell": str,
        "lat": float,
        "lon": float,
        "bearing": float,
        "covers": str,
        "origin": str,
    },
    "slots": {"site": str, "time": "datetime64[s]", "minutes": float, "count": float},
    "averages": {"site": str, "year": float, "aadt": float, "relative_error": float, "source": str},
    "turns": {"site": str, "turn": str, "count": float},
    "classes": {"site": str, "year": float, "date": "datetime64[s]", "vehicle_class": str, "count": float},
}


class Covers(StrEnum):
    """How much of the road a site's count takes in."""

    CELL = "cell"
    DIRECTION = "direction"
    APPROACH = "approach"
    ROAD = "road"


@dataclass(frozen=True, eq=False, kw_only=True)
class CountRecords:
    """What was counted, as plain tables with the columns of `COLUMNS`. It needs no network.

    A column that is left out is empty. Treat the tables as read-only: the methods return new records.

    Attributes
    ----------
    sites
        One row a site, which is a `station` or one `direction` of it. `covers` is a `Covers` value: just
        that `cell`, all lanes of a direction, a direction as it arrives at the junction at `lat, lon`, or
        both directions. `bearing` is in degrees from north: the way of travel, or either way along a whole
        road. `origin` is the file and row.
    slots
        Vehicles counted in so many `minutes` from `time`, on the local clock. Slots shorter than an hour
        are added up by the hour.
    averages
        Published annual averages. `year` and `relative_error` are NaN where not stated. `source` is
        "short count" for one that the publisher expanded from a short count.
    turns
        The vehicles of an approach that went "left", "through", "right" or "back".
    classes
        The vehicles of each class, in the file's own word for it: in the counted slots of a `date`, or with
        no date on a published average day. They are part of `slots` and `averages`, and may not be all.
    receipt
        What became of the rows of each file.
    """

    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    slots: pd.DataFrame = field(default_factory=pd.DataFrame)
    averages: pd.DataFrame = field(default_factory=pd.DataFrame)
    turns: pd.DataFrame = field(default_factory=pd.DataFrame)
    classes: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()
    receipt: Receipt = ()

    def __post_init__(self) -> None:
        for name, columns in COLUMNS.items():
            table = getattr(self, name).reindex(columns=list(columns)).reset_index(drop=True)
            texts = [column for column, kind in columns.items() if kind is str]
            object.__setattr__(self, name, table.astype(columns).fillna(dict.fromkeys(texts, "")))

    def __len__(self) -> int:
        return len(self.sites)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by name: `CountRecords(**tables, notes=notes)` makes the records again."""
        return {name: getattr(self, name) for name in COLUMNS}

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the whole content, for cache keys."""
        digest = hashlib.sha256(repr(self.notes).encode())
        for table in self.tables.values():
            digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
        return digest.hexdigest()

    def day_profile(self) -> Floats:
        """The mean vehicles at a site in each hour from midnight; NaN where none was counted by the hour."""
        hourly = self.slots[self.slots["minutes"] <= 60]
        sums = hourly.groupby(hourly["time"].dt.hour)[["count", "minutes"]].sum().reindex(range(24))
        return (60 * sums["count"] / sums["minutes"]).to_numpy()

    def moved(self, site: str, *, lat: float, lon: float) -> Self:
        """The records with a site at another place, and no longer pinned.

        Parameters
        ----------
        site
            Its id. The station's other directions move with it.
        lat, lon
            The new place, in degrees.
        """
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(f"lat {lat:g}, lon {lon:g} is no place on Earth. Give degrees (WGS 84).")
        sites, at = self.sites.copy(), self._row_of(site)
        station = sites["station"][at]
        together = (sites.index == at) | (
            (sites["station"] == station) & (sites["cell"] == "") & bool(station)
        )
        sites.loc[together, ["lat", "lon", "cell"]] = lat, lon, ""
        sites.loc[together & (sites["covers"] == Covers.CELL), "covers"] = Covers.DIRECTION.value
        return replace(self, sites=sites)

    def pinned(self, site: str, cell: str) -> Self:
        """The records with a site tied to a cell, wherever its point lies.

        Parameters
        ----------
        site
            Its id.
        cell
            The site takes in this cell's other lanes too, and the opposite direction if it counted both.
        """
        sites = self.sites.copy()
        sites.loc[self._row_of(site), "cell"] = cell
        return replace(self, sites=sites)

    def without(self, sites: Iterable[str]) -> Self:
        """The records without some sites.

        Parameters
        ----------
        sites
            Their ids.
        """
        gone = list(sites)
        kept: dict[str, Any] = {name: table[~table["site"].isin(gone)] for name, table in self.tables.items()}
        return replace(self, **kept)

    def _row_of(self, site: str) -> int:
        rows = np.flatnonzero(self.sites["site"] == site)
        if not len(rows):
            known = name_some(self.sites["site"], most=3)
            raise InputError(f"There is no count site '{site}'. Use an id such as {known}.")
        return int(rows[0])


def combined(parts: Iterable[CountRecords]) -> CountRecords:
    """Several sets of records as one. A site is known by its id, and a repeated slot is taken once.

    Parameters
    ----------
    parts
        Where two disagree, the first wins. An id that a later part uses for another place or direction
        gets that part's number, as in "7 (2)".
    """
    parts = list(parts)
    tables = CountRecords().tables
    for number, part in enumerate(parts, start=1):
        sites, known = part.sites, part.sites[["site"]].merge(tables["sites"], how="left")
        differs = (sites["direction"] != known["direction"].fillna(sites["direction"])) | (
            (sites["cell"] != "") & (known["cell"].fillna("") != "") & (sites["cell"] != known["cell"])
        )
        renamed = {
            site: f"{site} ({number})" for site in sites["site"][differs | lie_apart(sites, tables["sites"])]
        }
        for name, table in part.tables.items():
            tables[name] = pd.concat([tables[name], table.replace({"site": renamed}) if renamed else table])
        tables["sites"] = (
            tables["sites"].replace("", None).groupby("site", sort=False, as_index=False).first()
        )
        tables["sites"] = CountRecords(sites=tables["sites"]).sites
    return CountRecords(
        sites=tables["sites"],
        slots=tables["slots"].drop_duplicates(["site", "time"]),
        averages=tables["averages"].drop_duplicates(),
        turns=tables["turns"].drop_duplicates(),
        classes=tables["classes"].drop_duplicates(["site", "year", "date", "vehicle_class"]),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        receipt=tuple(file for part in parts for file in part.receipt),
    )


def lie_apart(sites: pd.DataFrame, known: pd.DataFrame) -> Flags:
    """Flag the sites whose id is known already, but at another place.

    Parameters
    ----------
    sites, known
        Tables with `site`, `lat` and `lon`.
    """
    there = sites[["site"]].merge(known[["site", "lat", "lon"]].drop_duplicates("site"), how="left")
    gaps = there[["lat", "lon"]].to_numpy(dtype=float) - sites[["lat", "lon"]].to_numpy(dtype=float)
    return np.hypot(*gaps.T) > _SAME_SITE_DEGREES


@dataclass(frozen=True, eq=False, kw_only=True)
class Counts(ReadOnlyArrays):
    """Annual average daily traffic (AADT) at count sites. Every array has one value a site.

    Attributes
    ----------
    cells
        The ids of the cells whose traffic the site adds up: one for a direction, two for a two-way total.
    relative_error
        The standard deviation of the logarithm of `aadt`.
    source
        "counted" or "short count".
    repeats
        Where one count is published on many sections: by site, the `cells` of each of the other sections.
        They are known as well as the site is, but are no further evidence.
    age_error, shared_error
        The part of `relative_error` that the years since the counts have added, on average; and the part of
        that which all roads have in common.
    """

    sites: Texts
    cells: tuple[tuple[str, ...], ...]
    aadt: Floats
    relative_error: Floats
    source: Texts
    repeats: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    age_error: float = 0.0
    shared_error: float = 0.0

    def __len__(self) -> int:
        return len(self.sites)


def own_counts(network: Network) -> Counts:
    """The counts in a network's own volume field; perhaps none.

    Parameters
    ----------
    network
        A figure that it gives for several adjoining cells is one count.
    """
    cells_by_site: dict[str, list[tuple[str]]] = {}
    for site, cell in zip(network.count_site, network.cells, strict=True):
        if site:
            cells_by_site.setdefault(site, []).append((cell,))
    aadt = network.counted_aadt[network.positions(cells_by_site)]
    _, value, uses = np.unique(aadt, return_inverse=True, return_counts=True)
    is_default = uses[value] >= max(_DEFAULT_USES, len(aadt) / 10)
    note = (
        f"{int(is_default.sum()):,} separate roads of {network.name} share a few volumes. "
        "Those look like defaults rather than counts, and are trusted less."
    )
    return Counts(
        sites=np.array(list(cells_by_site), dtype=object),
        cells=tuple(cells[0] for cells in cells_by_site.values()),
        aadt=aadt,
        relative_error=np.where(is_default, _DEFAULT_ERROR, FIELD_ERROR),
        source=np.full(len(cells_by_site), COUNTED, dtype=object),
        repeats={site: tuple(cells[1:]) for site, cells in cells_by_site.items() if cells[1:]},
        notes=(note,) if is_default.any() else (),
    )
