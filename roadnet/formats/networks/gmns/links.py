"""GMNS links as streets: which are for cars, where they lie, and their attributes in our units."""

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import InputError, counted
from roadnet.formats import lengths
from roadnet.formats.layers import coordinates
from roadnet.formats.networks import road_tags
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import BOTH, FORWARD
from roadnet.formats.tables import Table
from roadnet.support.arrays import Shapes

VOLUME_COLUMNS = ("volume", "count", "obs_volume")
_CAR_USES = r"(?i)(?:^|[^a-z])(?:all|auto|car|sov|hov\d?|motor\w*|vehicles?|drive)(?:$|[^a-z])|^$"
_AXES = ["x_coord", "y_coord"]
_MOST_A_LANE_VPH = 3_000


def for_cars(links: Table, options: ReadOptions) -> tuple[Table, list[str]]:
    other_classes = road_tags.NOT_FOR_CARS - (options.road_classes or set())
    kept = links.text("allowed_uses").str.contains(_CAR_USES) & ~_classes(links).isin(other_classes)
    if not kept.any():
        raise InputError(f"{links.source}: has no link open to cars. Put 'auto' or 'all' in allowed_uses.")
    left_out = int((~kept).sum())
    return links.where(kept), [f"Left out {counted(left_out, 'link')} closed to cars."] if left_out else []


def streets_of(
    links: Table, lines: Shapes, config: dict[str, str], options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    stated = links.numbers("length")
    links.refuse((stated < 0) | np.isinf(stated), "length", "is not a length. Make it zero or more.")
    lines, geographic = coordinates.place(
        lines, options.crs or config["crs"], links.source, stated.to_numpy()
    )
    length_km, notes = lengths.settle_lengths(
        stated.to_numpy(),
        coordinates.drawn_km(lines, geographic),
        chosen=options.length_unit,
        declared=lengths.unit_named(config["long_length"]),
        source=links.source,
    )
    lanes = links.numbers("lanes").replace(0, np.nan)
    speed_kmh, speed_notes = _speeds(links, config)
    capacity_vph, capacity_notes = _capacities(links, lanes)
    streets = pd.DataFrame(
        {
            "cell": links.text("link_id"),
            "link": links.text("link_id"),
            "from_node": links.text("from_node_id"),
            "to_node": links.text("to_node_id"),
            "direction": np.where(links.flags("directed").fillna(True), FORWARD, BOTH),
            "name": links.text("name"),
            "road_class": _classes(links),
            "length_km": length_km,
            "lanes": lanes,
            "speed_kmh": speed_kmh,
            "capacity_vph": capacity_vph,
            "count": volumes(links),
            coordinates.line_column(geographic): lines,
        }
    )
    if undrawn := int(shapely.is_missing(lines).sum()):
        notes.append(f"No geometry or node coordinates were found for {counted(undrawn, 'link')}.")
    # The volume of an undirected link is for both directions.
    streets["count"] /= np.where(streets["direction"] == BOTH, 2, 1)
    return streets, notes + speed_notes + capacity_notes + coordinates.sketch_notes(lines, geographic)


def volumes(table: Table) -> pd.Series:
    name = table.find(*VOLUME_COLUMNS) or VOLUME_COLUMNS[0]
    values = table.numbers(name, counts=True)
    table.refuse(~values.fillna(0).between(0, 1e12), name, "is not a count. Make it zero or more.")
    return values


def link_lines(links: Table, nodes: Table | None, shapes: Table | None) -> Shapes:
    """Each link's own line, else the one it shares in geometry.csv, else a straight one between its nodes."""
    lines = _lines(links)
    if shapes is not None:
        shared = dict(zip(shapes.text("geometry_id"), _lines(shapes), strict=True))
        missing = shapely.is_missing(lines)
        lines[missing] = [shared.get(name) for name in links.text("geometry_id")[missing]]
    points = pd.DataFrame(columns=_AXES, dtype=float)
    if nodes is not None:
        points = (
            pd.DataFrame({axis: nodes.numbers(axis) for axis in _AXES}).groupby(nodes.text("node_id")).first()
        )
    starts, ends = (points.reindex(links.text(end)).to_numpy() for end in ("from_node_id", "to_node_id"))
    return coordinates.from_start_to_end(lines, starts, ends, (links.numbers("dir_flag") == -1).to_numpy())[0]


def _lines(table: Table) -> Shapes:
    name = table.find("geometry", "wkt") or "geometry"
    lines = coordinates.lines_from_wkt(texts := table.text(name))
    unread = shapely.is_missing(lines) & ~texts.str.fullmatch("(?i)|null|none|.* empty")
    table.refuse(unread, name, "is not a line. Write it as LINESTRING (x y, x y), or leave it empty.")
    return lines


def _classes(links: Table) -> pd.Series:
    column = links.find("facility_type", "link_type_name", "link_type") or "facility_type"
    return road_tags.parsed(links.text(column), road_tags.road_class)


def _speeds(links: Table, config: dict[str, str]) -> tuple[pd.Series, list[str]]:
    texts = links.text("free_speed")
    factor = road_tags.MPH if config["speed"].lower() in ("mph", "mi/h") else 1.0
    speeds = road_tags.parsed(texts, lambda text: road_tags.speed_kmh(text, factor))
    if config["speed"] or speeds.isna().all():
        return speeds, []
    return speeds, [
        "free_speed is taken to be in km/h. For mph, add a config.csv that says so under 'speed'."
    ]


def _capacities(links: Table, lanes: pd.Series) -> tuple[pd.Series, list[str]]:
    per_lane = links.numbers("capacity", counts=True).replace(0, np.nan)
    if per_lane.notna().any() and per_lane.median() > _MOST_A_LANE_VPH:
        return per_lane * np.nan, [
            "The capacities are too high to be for one lane and hour, and are not used."
        ]
    return per_lane * lanes.fillna(1), []
