"""Tie readings that are keyed by a station, and perhaps its lane or direction, to the network's cells."""

from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.examples import assets_folder
from roadnet.formats.networks.stations import is_retired
from roadnet.formats.observations.agencies import LINKS
from roadnet.formats.observations.opening import Opened, Opener, glance
from roadnet.formats.observations.pipeline import Reader
from roadnet.formats.observations.values import labels_of
from roadnet.formats.tables import tables_in
from roadnet.formats.tables.companions import MOST_LOOKED_AT
from roadnet.formats.tables.numbers import as_known
from roadnet.network import Network


class Tied(NamedTuple):
    """Each series' cell, or its own id if it has none, and its lane; and the `loops` that a table lists."""

    cell: pd.Series
    lane: pd.Series
    loops: set[tuple[str, str]]


def tables_beside(reader: Reader) -> list[Opened]:
    """The station tables in the readings' folders."""
    found = []
    for file in [file for folder in reader.folders for file in tables_in(folder)][:MOST_LOOKED_AT]:
        if (roles := glance(file)) and roles.is_station_table and roles.format is not LINKS:
            with suppress(InputError):
                found += Opener(reader).open([file])
    return found


def tie(keys: pd.DataFrame, tables: list[Opened], network: Network) -> Tied:
    """`keys` has each series' `id`, `lane` and `direction`. A table comes first, then the ids themselves."""
    cell, lane, loops = as_known(keys["id"], network.index), keys["lane"], set[tuple[str, str]]()
    for sheet, roles in tables:
        series, listed = labels_of(sheet, roles)
        listed["id"] = listed["site"].mask(listed["site"] == "", listed["name"])
        listed["cell"] = as_known(listed["cell"], network.index)
        on = ["id", *(part for part in ("lane", "direction") if roles[part] and (keys[part] != "").any())]
        ours, theirs = _key(keys.assign(id=as_known(keys["id"], set(listed["id"]))), on), _key(listed, on)
        reports = theirs.isin(ours)
        if (twice := reports & (listed["cell"].groupby(theirs).transform("nunique") > 1)).any():
            raise InputError(
                f"{sheet.source}: {name_some(listed['id'][twice].unique())} is on several cells. Give the "
                "table, and the readings, a column for the lane or the direction."
            )
        sheet.log.use(sheet.ids[reports.to_numpy()[series]])
        sheet.log.leave_out(sheet.ids, "no readings are given for this station")
        retired = np.bincount(series, is_retired(sheet.table(slice(None)))) > 0
        listed = listed[reports | ~retired].assign(key=theirs).drop_duplicates("key")
        listed["loop"] = _loop_names(listed, sheet.source, network)
        found = listed.set_index("key").reindex(ours).set_axis(keys.index)
        cell = found["cell"].fillna(cell)
        own_lanes = "lane" not in on and (keys["lane"] != "").any()
        lane = lane if own_lanes else found["loop"].fillna(lane)
        loops |= set() if own_lanes else set(zip(listed["cell"], listed["loop"], strict=True))
    # Where each lane is a cell, it is known by its section and its name, or by the Rocade's own table.
    key = _key(keys, ["id", "lane"])
    for own in (keys["id"] + "-" + keys["lane"], key.map(_rocade_loops()), key.map(_numbered_lanes(network))):
        fits = ~cell.isin(network.cells) & own.isin(network.cells)
        cell, lane = cell.mask(fits, own), lane.mask(fits, "")
    return Tied(cell.astype("str"), lane, loops)


def _key(table: pd.DataFrame, on: list[str]) -> pd.Series:
    parts = [table[name] if name == "id" else table[name].str.lower() for name in on]
    return parts[0].str.cat(pd.concat(parts[1:], axis=1), sep="\n") if parts[1:] else parts[0]


def _loop_names(listed: pd.DataFrame, source: str, network: Network) -> pd.Series:
    """Entries that share a cell are its lanes, and are added up."""
    names = listed["lane"].mask(listed["lane"] == "", listed["id"])
    loops = names.groupby(listed["cell"]).transform("nunique")
    lanes = listed["cell"].map(pd.Series(network.lanes, network.cells)[network.lanes_known])
    if (crowded := (listed["lane"] == "") & (loops > lanes)).any():
        raise InputError(
            f"{source}: {name_some(listed['id'][crowded], most=3)} are more than the lanes of cell "
            f"'{listed['cell'][crowded].iloc[0]}'. Keep one station for each cell, or give each loop's lane."
        )
    return names.where((loops > 1) | (listed["lane"] != ""), "")


def _numbered_lanes(network: Network) -> dict[str, str]:
    numbered = zip(network.groups, network.lane, network.cells, strict=True)
    return {f"{group}\n{lane}": cell for group, lane, cell in numbered if group and lane}


@cache
def _rocade_loops() -> dict[str, str]:
    loops = pd.read_csv(assets_folder() / "rocade-loops.csv")
    return dict(zip(loops["location"] + "\n" + loops["lane"], loops["cell"], strict=True))
