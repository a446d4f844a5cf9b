"""Which site each series of counts belongs to, and what its rows or a station list say about that site."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import Covers
from roadnet.formats.counts.directions import ARMS, direction_of
from roadnet.formats.counts.places import read_places
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import PARTS, Observations
from roadnet.formats.observations.spreadsheets import plain_ids
from roadnet.formats.tables import column_key, table_stem
from roadnet.geometry import compass_point

_ARM = r"(?i)^(.+) ([NSEW]|[NS][EW]) of "
# One road has no more loops than this in all; a station with more watches a junction.
_LOOPS_ON_A_ROAD = 4


def describe(labels: pd.DataFrame, roles: Roles, job: ReadingJob, source: str) -> pd.DataFrame:
    """The labels with the columns of `CountRecords.sites` but the id, and with `is_loop` and any `fault`."""
    places = read_places(labels, roles, job, source)
    sites = labels.assign(**{str(name): column for name, column in places.items()})
    sites["station"] = plain_ids(labels["site"])
    sites["name"] = labels["name"].str.replace(r"\s+", " ", regex=True)
    sites["region"] = labels["region"].str.lstrip("0")
    ends = (
        (labels["stretch_from"] + " to " + labels["stretch_to"])
        .str.removeprefix(" to ")
        .str.removesuffix(" to ")
    )
    sites["stretch"] = (ends + " " + labels["stretch"]).str.strip()
    sites["origin"] = pd.Series([job.ledger.where(row) for row in labels["row"].tolist()], dtype="str")
    if column_key(roles["cell"]) not in ("", "cell", "cellid") and sites["lat"].notna().any():
        # Beside coordinates, a link's id is likely to be from the agency's own network.
        sites["station"], sites["cell"] = sites["station"].mask(sites["station"] == "", sites["cell"]), ""
    _add_directions(sites, roles)
    sites["is_loop"] = _at_junctions(sites, roles)
    return sites.drop(columns="along")


def filled_from(sites: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """The sites with what a station list adds: a place, a name, a cell, or the direction of a loop."""
    ours, theirs = listed_keys(sites), listed_keys(listed)
    base = (
        ["station", "region"]
        if (ours["region"] != "").any() and (theirs["region"] != "").any()
        else ["station"]
    )
    sites = sites.copy()
    for keys in ([*base, "direction", "lane"], [*base, "lane"], [*base, "direction"], base):
        entries = listed.assign(**{f"_{key}": theirs[key] for key in keys})
        on = [f"_{key}" for key in keys]
        # Of a station's several cells or directions, none is the whole station's.
        alike = entries.groupby(on)[["cell", "direction"]].transform("nunique").max(axis=1) == 1
        entries = (
            entries.assign(alike=alike).sort_values("lat", key=pd.isna, kind="stable").drop_duplicates(on)
        )
        found = ours[keys].add_prefix("_").merge(entries, on=on, how="left").set_axis(sites.index)
        unplaced = sites["lat"].isna() & found["lat"].notna()
        sites.loc[unplaced, ["lat", "lon", "origin"]] = found.loc[unplaced, ["lat", "lon", "origin"]]
        sites["name"] = sites["name"].mask(sites["name"] == "", found["name"].fillna(""))
        applies = found["alike"].eq(True) & ("lane" in keys or ~sites["is_loop"]) & (sites["cell"] == "")
        whole = sites["direction"] == ""
        tied = applies & (found["cell"] != "") & (whole | (found["direction"] == sites["direction"]))
        sites.loc[tied, ["cell", "covers"]] = found.loc[tied, ["cell", "covers"]]
        aimed = sites["bearing"].isna() & ~whole & (found["direction"] == sites["direction"])
        sites.loc[aimed, "bearing"] = found.loc[aimed, "bearing"]
        turned = applies & whole & found["covers"].isin([Covers.DIRECTION, Covers.APPROACH])
        sites.loc[turned, ["direction", "bearing", "covers"]] = found.loc[
            turned, ["direction", "bearing", "covers"]
        ]
    return sites


def identified(sites: pd.DataFrame, job: ReadingJob) -> pd.DataFrame:
    """Give a station to rows that name none, and add the `place` that tells sites apart."""
    sites = sites.copy()
    coordinates = pd.Series(
        [f"{lat:.5f} {lon:.5f}" for lat, lon in zip(sites["lat"], sites["lon"], strict=True)], dtype="str"
    ).where(sites["lat"].notna(), "")
    # A street is no site: only its stretch says where it was counted.
    sites["by_name"] = sites["station"] + sites["cell"] + coordinates == ""
    files = sites["file"].map({file: _stem(job.ledger.files[file].file) for file in sites["file"].unique()})
    for stand_in in (sites["cell"], coordinates, sites["name"], files.astype("str")):
        sites["station"] = sites["station"].mask(sites["station"] == "", stand_in)
    # A signal's loop is on some arm of the junction. Unless a list says which, it cannot be added to others.
    loops = sites["is_loop"] & (sites["cell"] == "")
    sites.loc[loops, "covers"] = Covers.APPROACH.value
    sites["direction"] = sites["direction"].mask(loops & (sites["direction"] == ""), "loop " + sites["lane"])
    parts = [
        sites["station"],
        sites["direction"],
        sites["cell"],
        sites["stretch"].where(sites["by_name"], ""),
    ]
    return sites.assign(place=sites["region"].str.cat(pd.concat(parts, axis=1), sep="\n"))


def part_namesakes(sites: pd.DataFrame, observations: Observations) -> None:
    """One id at several spots in the same year, such as a route's, is several sites. So is one street."""
    entries = pd.DataFrame({"series": observations.series, "year": observations.time.view(np.int64)})
    sites["latest"] = entries.groupby("series")["year"].max()
    spot = sites["lat"].astype("str").fillna("") + sites["lon"].astype("str").fillna("") + sites["stretch"]
    keys = pd.factorize(sites["place"].str.cat(sites[list(PARTS)]))[0][entries["series"]]
    spots = (
        pd.Series(pd.factorize(spot)[0][entries["series"]])
        .groupby([keys, entries["year"]])
        .transform("nunique")
    )
    shared = sites["place"].isin(sites["place"].iloc[entries["series"][spots > 1]])
    sites["place"] = sites["place"].mask(shared, sites["place"] + spot)


def readable_ids(sites: pd.DataFrame) -> pd.Series:
    """The shortest ids that tell sites apart: the station's, then region, stretch, direction and cell."""
    shared = sites.groupby("station")["region"].transform("nunique") > 1
    stations = sites["station"].mask(shared, sites["region"] + "-" + sites["station"])
    ids = stations
    for detail in ("stretch", "direction", "cell"):
        differs = sites[detail].groupby(ids).transform("nunique") > 1
        ids = ids.mask(differs, (ids + " " + sites[detail]).str.strip())
    repeat = ids.groupby(ids).cumcount() + 1
    return ids.mask(repeat > 1, ids + " (" + repeat.astype("str") + ")")


def listed_keys(sites: pd.DataFrame) -> pd.DataFrame:
    """One export pads its ids with zeros and the next does not."""
    return sites[["region", "direction", "lane"]].assign(station=sites["station"].str.lstrip("0").str.lower())


def _stem(source: str) -> str:
    file, _, sheet = source.partition(", sheet ")
    return sheet.strip("'") or table_stem(Path(file))


def _at_junctions(sites: pd.DataFrame, roles: Roles) -> pd.Series:
    """Which series are single loops round a junction, and not the lanes of one road."""
    are_loops = re.search("(?i)detector|loop", roles["lane"]) and "two_way" not in roles.said
    junctions = roles.said.get("at_junctions") or column_key(roles["site"]).startswith(("int", "junction"))
    many = (
        sites["lane"].groupby([sites["station"], sites["direction"]]).transform("nunique") > _LOOPS_ON_A_ROAD
    )
    return (sites["lane"] != "") & bool(are_loops) & (bool(junctions) | (many & (sites["direction"] == "")))


def _add_directions(sites: pd.DataFrame, roles: Roles) -> None:
    texts = sites["direction"]
    if not roles["direction"]:
        texts = sites["movement"].str.extract(r"(?i)^([nsew]b)")[0].fillna("")
    arms = sites["name"].str.extract(_ARM)[1]
    # One id with names like "High St N of Main St" on several sides is a junction, counted on each arm.
    by_arm = (
        (texts == "") & (sites["station"] != "") & (arms.groupby(sites["station"]).transform("nunique") > 1)
    )
    texts = texts.mask(by_arm & arms.notna(), "from " + arms)
    direction, bearing = _meanings(texts, roles["direction"])
    in_column = sites.get("column_direction", pd.Series("", index=sites.index, dtype="str"))
    own = in_column != ""
    direction, bearing = (
        old.mask(own, new) for old, new in zip((direction, bearing), _meanings(in_column, ""), strict=True)
    )
    bearing = bearing.fillna(_meanings(sites["bearing"], "bearing")[1])
    two_way = roles.said.get("two_way")
    if two_way is None:
        stated = sites["two_way"].str.lower()
        both = stated.isin(["yes", "true", "1"]) & ~own
        one = ((direction != "") | stated.isin(["no", "false", "0"]) | roles.profile.one_way) & ~both
    else:
        both = pd.Series(two_way, index=sites.index) & ~own
        one = ~both
    sites["direction"] = direction.where(one, "")
    # A route signed "northbound" may run east here; its line knows better, unless it is drawn backwards.
    agrees = ~(np.cos(np.radians(sites["along"] - bearing)) < -0.5)
    sites["bearing"] = sites["along"].where(agrees | ~one).fillna(bearing.where(one))
    unlabelled = one & (sites["direction"] == "") & sites["bearing"].notna()
    sites.loc[unlabelled, "direction"] = [compass_point(bearing) for bearing in sites["bearing"][unlabelled]]
    arrives = by_arm | (sites["turn"] != "") | (one & (column_key(roles["direction"]) in ARMS))
    said_both = both | ((texts != "") & ~one)
    sites["covers"] = np.select(
        [sites["turn"] != "", (sites["cell"] != "") & ~said_both & ~own, arrives, one],
        [Covers.APPROACH.value, Covers.CELL.value, Covers.APPROACH.value, Covers.DIRECTION.value],
        Covers.ROAD.value,
    )


def _meanings(texts: pd.Series, heading: str) -> tuple[pd.Series, pd.Series]:
    meanings = {text: direction_of(text, heading) for text in texts.unique()}
    labels, bearings = ({text: meaning[at] for text, meaning in meanings.items()} for at in (0, 1))
    return texts.map(labels).astype("str"), texts.map(bearings).astype(float)
