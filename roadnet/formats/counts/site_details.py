"""Which site each series of counts belongs to, and what its rows say about that site."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import Covers
from roadnet.formats.counts.places import add_directions, read_places
from roadnet.formats.observations.columns.headings import OUR_CELL_KEYS
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import PARTS, Observations
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import column_key, table_stem
from roadnet.formats.tables.numbers import plain_ids
from roadnet.receipt import RowLog

# One road has no more loops than this in all; a station with more watches a junction.
_LOOPS_ON_A_ROAD = 4


def describe(labels: pd.DataFrame, sheet: Sheet, roles: Roles) -> pd.DataFrame:
    """The labels with the columns of `CountRecords.sites` but the id, and with `is_loop` and any `fault`."""
    places = read_places(labels, sheet, roles)
    sites = labels.assign(**{str(name): column for name, column in places.items()})
    sites["station"] = plain_ids(labels["site"])
    sites["name"] = labels["name"].str.replace(r"\s+", " ", regex=True)
    sites["region"] = labels["region"].str.lstrip("0")
    ends = labels["stretch_from"] + " to " + labels["stretch_to"]
    ends = ends.str.removeprefix(" to ").str.removesuffix(" to ")
    sites["stretch"] = (ends + " " + labels["stretch"]).str.strip()
    sites["origin"] = pd.Series([sheet.log.where(row) for row in labels["row"].tolist()], dtype="str")
    if column_key(roles["cell"]) not in ("", *OUR_CELL_KEYS) and sites["lat"].notna().any():
        # Beside coordinates, a link's id is likely to be from the agency's own network.
        sites["station"], sites["cell"] = sites["station"].mask(sites["station"] == "", sites["cell"]), ""
    add_directions(sites, roles)
    sites["is_loop"] = _at_junctions(sites, roles)
    return sites.drop(columns="along")


def identified(sites: pd.DataFrame, log: RowLog) -> pd.DataFrame:
    """Give a station to rows that name none, and add the `place` that tells sites apart."""
    sites = sites.copy()
    points = [f"{lat:.5f} {lon:.5f}" for lat, lon in zip(sites["lat"], sites["lon"], strict=True)]
    coordinates = pd.Series(points, dtype="str").where(sites["lat"].notna(), "")
    # A street is no site: only its stretch says where it was counted.
    stretch = sites["stretch"].where(sites["station"] + sites["cell"] + coordinates == "", "")
    files = sites["file"].map({file: _stem(log.files[file].file) for file in sites["file"].unique()})
    for stand_in in (sites["cell"], coordinates, sites["name"], files.astype("str")):
        sites["station"] = sites["station"].mask(sites["station"] == "", stand_in)
    # A signal's loop is on some arm of the junction. Unless a list says which, it cannot be added to others.
    loops = sites["is_loop"] & (sites["cell"] == "")
    sites.loc[loops, "covers"] = Covers.APPROACH.value
    sites["direction"] = sites["direction"].mask(loops & (sites["direction"] == ""), "loop " + sites["lane"])
    details = sites[["station", "direction", "cell"]].assign(stretch=stretch)
    return sites.assign(place=sites["region"].str.cat(details, sep="\n"))


def separate_shared_ids(sites: pd.DataFrame, observations: Observations) -> None:
    """One id at several spots in the same year, such as a route's, is several sites. So is one street."""
    entries = pd.DataFrame({"series": observations.series, "year": observations.time.view(np.int64)})
    sites["latest"] = entries.groupby("series")["year"].max()
    spot = sites["lat"].astype("str").fillna("") + sites["lon"].astype("str").fillna("") + sites["stretch"]
    entries["stream"] = pd.factorize(sites["place"].str.cat(sites[list(PARTS)]))[0][observations.series]
    entries["spot"] = pd.factorize(spot)[0][observations.series]
    spots = entries.groupby(["stream", "year"])["spot"].transform("nunique")
    shared = sites["place"].isin(sites["place"].iloc[entries["series"][spots > 1]])
    sites["place"] = sites["place"].mask(shared, sites["place"] + spot)


def _stem(source: str) -> str:
    file, _, sheet = source.partition(", sheet ")
    return sheet.strip("'") or table_stem(Path(file))


def _at_junctions(sites: pd.DataFrame, roles: Roles) -> pd.Series:
    """Which series are single loops round a junction, and not the lanes of one road."""
    are_loops = re.search("(?i)detector|loop", roles["lane"]) and "two_way" not in roles.mapping
    junctions = roles.mapping.get("at_junctions") or column_key(roles["site"]).startswith(("int", "junction"))
    many = sites.groupby(["station", "direction"])["lane"].transform("nunique") > _LOOPS_ON_A_ROAD
    return (sites["lane"] != "") & bool(are_loops) & (bool(junctions) | (many & (sites["direction"] == "")))
