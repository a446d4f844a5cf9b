"""Which site each row belongs to, and what the row or a station list says about that site."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import Covers
from roadnet.formats.counts.directions import direction_of
from roadnet.formats.counts.mapping import CountMapping
from roadnet.formats.counts.places import PLACE_HEADINGS, read_places
from roadnet.formats.tables import Table, column_key, table_stem
from roadnet.geometry import compass_point
from roadnet.support.arrays import Ints

FACILITY = ("facility_type", "faciltype", "facility_t")
TURN_HEADINGS = ("movement", "turn")
REGION = "state_code"
# A line between named nodes is one direction.
_UPSTREAM = ("iu_nd_amont", "identifiant_noeud_amont", "from_node")
_ARM = r"(?i)^(.+) ([NSEW]|[NS][EW]) of "
_ALL_LANES = ("", "0", "all", "total", "sum")


def describe(
    table: Table, mapping: CountMapping, crs: str | None, notes: list[str]
) -> tuple[pd.DataFrame, Ints]:
    """Each distinct description in the table, and for each row the position of its own.

    The columns are those of `CountRecords.sites` but for the id, and `region`, `lane` and `is_loop`.
    """
    roles = ("site", "cell", "lat", "lon", "x", "y", "direction", "name", "lane")
    named = [getattr(mapping, role) for role in roles]
    headings = [
        name
        for name in (*named, *PLACE_HEADINGS, *FACILITY, REGION, *TURN_HEADINGS)
        if name and name in table
    ]
    codes = np.zeros(len(table), dtype=np.int64)
    for heading in headings:
        values, distinct = pd.factorize(table.text(heading))
        codes = pd.factorize(codes * len(distinct) + values)[0]
    table = table.where(~pd.Index(codes).duplicated())
    sites = read_places(table, mapping, crs, notes)
    for column, role in (("station", "site"), ("cell", "cell"), ("name", "name"), ("lane", "lane")):
        sites[column] = table.text(getattr(mapping, role) or "")
    sites["station"] = sites["station"].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    sites["lane"] = sites["lane"].str.lstrip("0").mask(sites["lane"].str.lower().isin(_ALL_LANES), "")
    sites["region"] = table.text(REGION).str.lstrip("0")
    sites["is_loop"] = column_key(mapping.lane or "") == "nbdetector"
    sites["origin"] = [f"{table.source}, row {row}" for row in table.frame.index]
    if (
        column_key(mapping.cell or "") not in ("cell", "cellid")
        and mapping.cell
        and sites["lat"].notna().any()
    ):
        # Beside coordinates, a link's id is likely to be from the agency's own network.
        sites["station"], sites["cell"] = sites["station"].mask(sites["station"] == "", sites["cell"]), ""
    _add_directions(sites, table, mapping)
    return sites.drop(columns="along").reset_index(drop=True), codes


def with_direction(sites: pd.DataFrame, label: str, *, turning: bool) -> pd.DataFrame:
    """The sites as a column for one direction, or one turn, counts them."""
    if label:
        direction, bearing = direction_of(label, "")
        sites = sites.assign(direction=direction or label, bearing=bearing, covers=Covers.DIRECTION.value)
    return sites.assign(covers=Covers.APPROACH.value) if turning else sites


def filled_from(sites: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """The sites with what a station list adds: a place, a name, a cell, or the direction of a loop."""
    ours, theirs = _keys(sites), _keys(listed)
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
        turned = applies & whole & (found["covers"] == Covers.DIRECTION)
        sites.loc[turned, ["direction", "bearing", "covers"]] = found.loc[
            turned, ["direction", "bearing", "covers"]
        ]
    return sites


def identified(sites: pd.DataFrame, source: str) -> pd.DataFrame:
    """Give a station to rows that name none, and add the `site` key that tells sites apart."""
    sites = sites.copy()
    coordinates = pd.Series(
        [f"{lat:.5f} {lon:.5f}" for lat, lon in zip(sites["lat"], sites["lon"], strict=True)], dtype="str"
    ).where(sites["lat"].notna(), "")
    file, _, sheet = source.partition(", sheet ")
    for stand_in in (sites["cell"], coordinates, sites["name"], sheet.strip("'") or table_stem(Path(file))):
        sites["station"] = sites["station"].mask(sites["station"] == "", stand_in)
    # A signal's loop is on some arm of the junction. Unless a list says which, it cannot be added to others.
    loops = sites["is_loop"] & (sites["cell"] == "")
    sites.loc[loops, "covers"] = Covers.APPROACH.value
    alone = loops & (sites["direction"] == "")
    sites["direction"] = sites["direction"].mask(alone, "loop " + sites["lane"])
    return sites.assign(site=sites["region"].str.cat(sites[["station", "direction", "cell"]], sep="\n"))


def readable_ids(sites: pd.DataFrame) -> pd.Series:
    """The shortest ids that tell the sites apart: the station's, then its region, direction and cell."""
    shared = sites.groupby("station")["region"].transform("nunique") > 1
    stations = sites["station"].mask(shared, sites["region"] + "-" + sites["station"])
    ids = stations
    for detail in ("direction", "cell"):
        differs = sites[detail].groupby(ids).transform("nunique") > 1
        ids = ids.mask(differs, (ids + " " + sites[detail]).str.strip())
    repeat = ids.groupby(ids).cumcount() + 1
    return ids.mask(repeat > 1, ids + " (" + repeat.astype("str") + ")")


def _keys(sites: pd.DataFrame) -> pd.DataFrame:
    """One export pads its ids with zeros and the next does not."""
    return sites[["region", "direction", "lane"]].assign(station=sites["station"].str.lstrip("0").str.lower())


def _add_directions(sites: pd.DataFrame, table: Table, mapping: CountMapping) -> None:
    texts = table.text(mapping.direction or "")
    if not mapping.direction:
        texts = table.text(table.find(*TURN_HEADINGS) or "").str.extract(r"(?i)^([nsew]b)")[0].fillna("")
    arms = sites["name"].str.extract(_ARM)[1]
    # One id with names like "High St N of Main St" on several sides is a junction, counted on each arm.
    by_arm = (
        (texts == "") & (sites["station"] != "") & (arms.groupby(sites["station"]).transform("nunique") > 1)
    )
    texts = texts.mask(by_arm & arms.notna(), "from " + arms)
    meanings = {text: direction_of(text, mapping.direction or "") for text in texts.unique()}
    sites["direction"] = texts.map({text: label for text, (label, _) in meanings.items()}).astype("str")
    sites["bearing"] = texts.map({text: bearing for text, (_, bearing) in meanings.items()}).astype(float)
    facility = table.numbers(table.find(*FACILITY) or "", strict=False)
    per_direction = "unidir" in column_key(mapping.aadt or "")
    if mapping.two_way is None:
        both = (facility == 2) & (not per_direction)
        one = (
            (sites["direction"] != "") | facility.isin([1, 4]) | bool(table.find(*_UPSTREAM) or per_direction)
        )
    else:
        both = pd.Series(mapping.two_way, index=sites.index)
        one = ~both
    one &= ~both
    sites["direction"] = sites["direction"].where(one, "")
    # A route signed "northbound" may run east here; its line knows better, unless it is drawn backwards.
    agrees = ~(np.cos(np.radians(sites["along"] - sites["bearing"])) < -0.5)
    sites["bearing"] = sites["along"].where(agrees | ~one).fillna(sites["bearing"].where(one))
    unlabelled = one & (sites["direction"] == "") & sites["bearing"].notna()
    sites.loc[unlabelled, "direction"] = [compass_point(bearing) for bearing in sites["bearing"][unlabelled]]
    said_both = both | ((texts != "") & ~one)
    sites["covers"] = np.select(
        [(sites["cell"] != "") & ~said_both, by_arm, one],
        [Covers.CELL.value, Covers.APPROACH.value, Covers.DIRECTION.value],
        Covers.ROAD.value,
    )
