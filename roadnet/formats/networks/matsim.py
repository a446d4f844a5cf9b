"""A MATSim network, with the counts file beside it."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from roadnet.building.cell_columns import as_text
from roadnet.errors import InputError, counted, name_some
from roadnet.formats.files.kinds import Kind, companions
from roadnet.formats.files.safe_xml import children, count_matches
from roadnet.formats.layers.coordinates import parse_crs
from roadnet.formats.layers.gis_files import attribute_table, record_columns
from roadnet.formats.networks.attributes.access import NOT_CARS
from roadnet.formats.networks.gmns.gmns_network import gmns_roads
from roadnet.formats.networks.gmns.tables import GmnsTables
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.observations.agencies.matsim import read_matsim_counts
from roadnet.formats.tables import Table

_AS_IN_GMNS = {
    **{"id": "link_id", "from": "from_node_id", "to": "to_node_id", "modes": "allowed_uses"},
    **{"osm:way:highway": "facility_type", "osm:way:name": "name", "osm:way:id": "osm_id"},
}
_NODES_AS_IN_GMNS = {"id": "node_id", "x": "x_coord", "y": "y_coord"}
# MATSim's own names for coordinate systems. Atlantis is its word for none.
_SYSTEMS = {
    **{"atlantis": "", "wgs84": "EPSG:4326", "gk4": "EPSG:31468", "dhdn_gk4": "EPSG:31468"},
    **{"ch1903_lv03": "EPSG:21781", "ch1903_lv03_plus": "EPSG:2056", "ch1903_lv03_gt": "EPSG:21781"},
}


def read_matsim(path: Path, options: ReadOptions) -> RoadTables:
    options.check_size(count_matches(path, rb"<link\s"), path.name)
    about: dict[str, str] = {}
    rows: dict[str, list[dict[str, str]]] = {"node": [], "link": []}
    for part in children(path, depth=2):
        if part.tag in rows:
            nested = {it.get("name", ""): (it.text or "").strip() for it in part.iter("attribute")}
            rows[part.tag].append(nested | part.attrib)
        elif part.tag == "attribute":
            about[part.get("name", "")] = (part.text or "").strip()
        elif part.tag == "links":
            about |= part.attrib
    if not rows["link"] or not all(any(name in row for row in rows["link"]) for name in ("id", "from", "to")):
        raise InputError(f"{path.name}: has no links with an id, from and to. Give MATSim's network.xml.")
    nodes, links = (attribute_table(record_columns(it), len(it), path.name) for it in rows.values())
    links = _links(links, _hours(about.get("capperiod", "1"), path))
    nodes = replace(nodes, frame=nodes.frame.rename(columns=_NODES_AS_IN_GMNS))
    banned, notes = _banned_turns(links)
    crs, unknown = _system(about.get("coordinateReferenceSystem", ""), path)
    config = {"long_length": "m", "speed": "km/h", "crs": crs}
    tables = GmnsTables(_with_counts(links, path), nodes, config, banned=banned)
    return gmns_roads(tables, options).noting(*notes, *([] if options.crs else unknown))


def _hours(period: str, path: Path) -> float:
    try:
        hours = sum(float(part) / 60**place for place, part in enumerate(period.split(":")[:3]))
    except ValueError:
        hours = 0
    if not 0 < hours < np.inf:
        raise InputError(f"{path.name}: capperiod is '{period[:40]}'. Write it as 01:00:00.")
    return hours


def _links(table: Table, period_hours: float) -> Table:
    """Speeds are in m/s, capacities and volumes for all lanes over the period, and `oneway` is always 1."""
    theirs = ["freespeed", "capacity", "volume", "permlanes"]
    speed, capacity, volume, lanes = (table.numbers(name, strict=False) for name in theirs)
    ours = {
        "free_speed": (3.6 * speed).round(1),
        "capacity_ab": capacity / period_hours,
        "volume": volume / period_hours,
        "lanes": (lanes + 0.5) // 1,
    }
    frame = table.frame.drop(columns=[*theirs, "oneway"], errors="ignore")
    frame = frame.rename(columns={old: new for old, new in _AS_IN_GMNS.items() if new not in frame})
    frame = frame.assign(
        **{name: as_text(values.where(np.isfinite(values))) for name, values in ours.items()}
    )
    if "type" in frame:
        frame["type"] = frame["type"].str.removeprefix("highway.")
    return replace(table, frame=frame)


def _banned_turns(links: Table) -> tuple[list[tuple[str, str]], list[str]]:
    banned, others = [], 0
    for link, text in zip(links.text("link_id"), links.text("disallowedNextLinks"), strict=True):
        try:
            paths = [list(map(str, path)) for path in json.loads(text).get("car", ())] if text else []
        except (ValueError, TypeError, AttributeError, RecursionError):
            paths = [[]]
        banned += [(link, path[0]) for path in paths if len(path) == 1]
        others += sum(len(path) != 1 for path in paths)
    note = f"Not applied: {counted(others, 'turn restriction')} over several links, or unreadable."
    return banned, [note] if others else []


def _system(name: str, path: Path) -> tuple[str, list[str]]:
    crs = _SYSTEMS.get(name.lower(), name)
    if zone := re.fullmatch(r"(?i)wgs84_utm(\d\d)([ns])", name):
        crs = f"EPSG:{326 if zone[2] in 'nN' else 327}{zone[1]}"
    try:
        parse_crs(crs or "4326", path.name)
    except InputError:
        return "", [f"{path.name}: the coordinate system '{name[:60]}' is not known."]
    return crs, []


def _with_counts(links: Table, path: Path) -> Table:
    """The first counts file beside the network that has a link of it. Others may be other years or modes."""
    files = companions(path, Kind.MATSIM_COUNTS)[Kind.MATSIM_COUNTS]
    for file in files:
        counts = None if NOT_CARS.search(file.name) else read_matsim_counts(file)
        if counts is None or not (known := counts.text("cell").isin(links.text("link_id"))).any():
            continue
        by_link = counts.frame[["aadt", "year"]].groupby(counts.text("cell")).first()
        values = by_link.reindex(links.text("link_id")).fillna("").set_axis(links.frame.index)
        notes = [f"Read with the network: '{file.name}'.", *counts.notes]
        if not known.all():
            notes.append(f"{file.name}: the network has no link {name_some(counts.text('cell')[~known])}.")
        if others := [other.name for other in files if other != file]:
            notes.append(f"Other counts are not read with the network: {name_some(others)}.")
        frame = links.frame.assign(counted_aadt=values["aadt"], count_year=values["year"])
        return replace(links, frame=frame, notes=tuple(notes))
    unused = f"No counts of cars on its links were found in {name_some(file.name for file in files)}."
    return replace(links, notes=(unused,)) if files else links
