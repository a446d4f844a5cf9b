"""GMNS links as streets: which are for cars, where they lie, and their attributes in our units."""

import numpy as np
import pandas as pd
import shapely

from roadnet.building.cell_columns import MAX_LANES
from roadnet.building.splitting import has_opposite
from roadnet.errors import InputError, counted
from roadnet.flows import MOST_A_LANE_VPH
from roadnet.formats import lengths
from roadnet.formats.layers import coordinates
from roadnet.formats.networks.attributes import words
from roadnet.formats.networks.attributes.access import admit_cars
from roadnet.formats.networks.attributes.columns import find_fields, heading, sides
from roadnet.formats.networks.attributes.fields import RoadField
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import ALONG, BOTH
from roadnet.formats.networks.gmns.tables import HOURLY_VOLUMES, GmnsTables
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import once_each_way
from roadnet.formats.tables import Table
from roadnet.support.arrays import Floats, Shapes

_AXES = ["x_coord", "y_coord"]
_MINUTES = ("vdf_fftt", "vdf_fftt1", "fftt", "free_flow_time")


def streets_of(tables: GmnsTables, options: ReadOptions) -> tuple[pd.DataFrame, Attributes, list[str]]:
    links = tables.links
    attributes = Attributes(links, options.fields, _stated_fields(tables), lanes_each_way=True)
    direction = attributes.directions(ALONG)
    for_cars = attributes.for_cars(direction, options.road_classes)
    if not for_cars.any():
        raise InputError(f"{links.source}: has no link open to cars. Put 'auto' or 'all' in allowed_uses.")
    notes = [] if for_cars.all() else [f"Left out {counted(int((~for_cars).sum()), 'link')} closed to cars."]
    column, unit = lengths.length_column(links.headings) or ("length", None)
    stated = attributes.amounts(column, counts=False).to_numpy()
    lines, unread = _link_lines(tables)
    placed = coordinates.place(lines, options.crs or tables.config.get("crs"), links.source, stated)
    declared = unit or lengths.unit_named(tables.config.get("long_length", ""))
    length_km, unit, found = lengths.settle_lengths(
        np.where(for_cars, stated, np.nan),
        placed.km,
        chosen=options.length_unit,
        declared=declared or lengths.unit_by_geometry(stated, _driven_km(attributes)),
        source=links.source,
        straight=bool((shapely.get_num_coordinates(lines) <= 2).all()),
    )
    if unit in ("mi", "ft"):
        attributes.assume_mph(f"since the lengths are in {lengths.UNIT_NAMES[unit]}")
    streets = pd.DataFrame(
        {
            "cell": links.text("link_id"),
            "link": links.text("link_id"),
            "from_node": links.text("from_node_id"),
            "to_node": links.text("to_node_id"),
            "direction": direction,
            "length_km": length_km,
            placed.column: placed.shapes,
        }
    )[for_cars]
    streets["direction"], doubled = once_each_way(streets, placed.shapes[for_cars], drawn=False)
    direction.loc[streets.index] = streets["direction"]
    paired = has_opposite(streets).reindex(direction.index, fill_value=False)
    streets = _with_lane_table(streets.join(attributes.values(direction, paired)), tables.lanes)
    streets, doubted = _with_capacities(streets, attributes)
    # The volume of an undirected link is for both directions.
    streets["count"] = _hourly_volumes(attributes) / np.where(direction == BOTH, 2, 1)
    if undrawn := int(shapely.is_missing(lines[for_cars]).sum()):
        notes.append(f"No geometry or node coordinates were found for {counted(undrawn, 'link')}.")
    return streets, attributes, notes + unread + found + doubled + doubted + placed.notes


def _stated_fields(tables: GmnsTables) -> dict[str, RoadField]:
    links, found, stated = tables.links, find_fields(tables.links), {}
    if directed := heading(links, "directed"):
        stated["direction"] = RoadField(directed)
    elif "direction" not in found and (links.text("dir_flag") == "0").any():
        stated["direction"] = RoadField("dir_flag", {"0": "both", "*": "along"})
    if (unit := tables.config.get("speed", "").lower()) and (speed := heading(links, "free_speed")):
        stated["speed"] = RoadField(speed, unit="mph" if unit in ("mph", "mi/h") else "km/h")
    return stated


def _driven_km(attributes: Attributes) -> Floats:
    """Speed times free-flow time, where the file gives both and the speed's unit."""
    speed = attributes.fields.get("speed", RoadField(""))
    minutes = attributes.table.numbers(attributes.table.find(*_MINUTES) or _MINUTES[0], strict=False)
    factor = {"mph": words.MPH, "km/h": 1}.get(speed.unit, np.nan)
    kmh = attributes.table.numbers(speed.column, strict=False) * factor
    return (kmh * minutes / 60).to_numpy()


def _hourly_volumes(attributes: Attributes) -> pd.Series:
    """A column that the user has called daily is not hourly too."""
    daily = {field.column for field in attributes.fields.values()}
    found = (heading(attributes.table, name) for name in HOURLY_VOLUMES)
    return attributes.amounts(next((name for name in found if name and name not in daily), ""))


def _link_lines(tables: GmnsTables) -> tuple[Shapes, list[str]]:
    """Each link's own line, else the one it shares in geometry.csv, else a straight one between its nodes."""
    links, nodes = tables.links, tables.nodes
    lines, notes = _lines(links)
    if tables.shapes is not None:
        shapes, unread = _lines(tables.shapes)
        shared = dict(zip(tables.shapes.text("geometry_id"), shapes, strict=True))
        missing = shapely.is_missing(lines)
        lines[missing] = [shared.get(name) for name in links.text("geometry_id")[missing]]
        notes += unread
    points = pd.DataFrame(columns=_AXES, dtype=float)
    if nodes is not None:
        places = pd.DataFrame({axis: nodes.numbers(axis, strict=False) for axis in _AXES})
        points = places.groupby(nodes.text("node_id")).first()
    starts, ends = (points.reindex(links.text(end)).to_numpy() for end in ("from_node_id", "to_node_id"))
    flagged = (links.numbers("dir_flag", strict=False) == -1).to_numpy()
    return coordinates.from_start_to_end(lines, starts, ends, flagged)[0], notes


def _lines(table: Table) -> tuple[Shapes, list[str]]:
    name = table.find("geometry", "wkt") or "geometry"
    lines = coordinates.lines_from_wkt(texts := table.text(name))
    unread = shapely.is_missing(lines) & ~texts.str.fullmatch("(?i)|null|none|.* empty")
    if not unread.any():
        return lines, []
    return lines, [
        f"{table.source}, row {texts.index[unread][0]}: the geometry is no line, and is not used "
        f"({counted(int(unread.sum()), 'row')} in all). Write it as LINESTRING (x y, x y)."
    ]


def _with_lane_table(streets: pd.DataFrame, lanes: Table | None) -> pd.DataFrame:
    """lane.csv gives the lanes where link.csv does not, and says which of them are closed to cars."""
    if not lanes:
        return streets
    through = lanes.numbers("lane_num", strict=False) > 0
    by_link = admit_cars(lanes.text("allowed_uses"))[through].groupby(lanes.text("link_id")[through])
    for_cars = streets["link"].map(by_link.sum().clip(1, MAX_LANES)).astype(float)
    most = for_cars.where(streets["link"].map(~by_link.all()).eq(True))
    return streets.assign(
        **{side: streets[side].fillna(for_cars).clip(upper=most) for side in ("lanes", "lanes_backward")}
    )


def _with_capacities(streets: pd.DataFrame, attributes: Attributes) -> tuple[pd.DataFrame, list[str]]:
    """GMNS's `capacity` is for one lane. Those given by direction, as in AequilibraE, are for all lanes."""
    whole, ahead, behind = (
        attributes.amounts(column or "").replace(0, np.nan).reindex(streets.index)
        for column in sides(attributes.table, "capacity")
    )
    notes = []
    if whole.notna().any() and whole.median() > MOST_A_LANE_VPH:
        whole *= np.nan
        notes.append("The capacities are too high to be for one lane and hour, and are not used.")
    return streets.assign(
        capacity_vph=ahead.fillna(whole * streets["lanes"].fillna(1)),
        capacity_vph_backward=behind.fillna(whole * streets["lanes_backward"].fillna(1)),
    ), notes
