"""A GIS layer of road centre lines as cells."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import Advice, InputError, counted
from roadnet.formats import lengths
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.layer import Layer
from roadnet.formats.layers.opening import read_layer
from roadnet.formats.networks import attributes
from roadnet.formats.networks.cell_tables import typed_cells
from roadnet.formats.networks.geojson import is_cell_layer, read_cell_layer
from roadnet.formats.networks.gis import noding
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.road_tags import NOT_FOR_CARS, OSM_CREDIT
from roadnet.formats.networks.roads import BOTH, FORWARD, RoadTables, directed_cells, lanes_each_way
from roadnet.formats.tables import Table, column_key
from roadnet.support.arrays import Ints, Shapes

_IDS = ("cell", "link_id", "id", "road_id", "segment_id", "osm_id", "feature_id", "objectid", "fid")
_NODES = (
    ("from_node", "to_node"),
    ("from_node_id", "to_node_id"),
    ("from_node_", "to_node_id"),
    ("init_node", "term_node"),
    ("a_node", "b_node"),
    ("fnode", "tnode"),
    ("source", "target"),
    ("from", "to"),
    ("u", "v"),
)
_WITH_UNITS = ("length_km", "inflow_vph", "capacity_vph")
_ABOUT_SENSORS = ("group", "count", "cost", "variance", "allowed", "existing")
# A junction drawn as one node may be this wide.
_NODE_METRES = 30


def read_gis(path: Path, options: ReadOptions) -> RoadTables:
    layer = read_layer(path, "LineString", layer=options.layer, check_size=options.check_size)
    if is_cell_layer(layer):
        return read_cell_layer(layer, options)
    table = layer.table
    streets, notes = _streets(table, options)
    lines, feature = _lines(layer, streets["for_cars"].to_numpy())
    if left_out := len(table) - len(np.unique(feature)):
        notes.append(f"Left out {counted(left_out, 'feature')} with no line, or closed to cars.")
    lines, geographic = coordinates.place(lines, options.crs or layer.crs, table.source)
    streets, found = _joined(streets.iloc[feature], lines, geographic, table)
    if not geographic:
        streets["length_km"] = streets["length_km"].fillna(_plane_km(streets, layer, options))
    streets["direction"] = streets["direction"].mask(_is_drawn_both_ways(streets), FORWARD)
    column = coordinates.line_column(geographic)
    cells = directed_cells(streets.rename(columns={"line": column}))
    notes += found + coordinates.sketch_notes(lines, geographic)
    from_osm = table.find("osm_id", "osmid", "@id", "osm_way_id") and (
        "highway" in table or "fclass" in table
    )
    return RoadTables(cells, None, (*table.notes, *notes), OSM_CREDIT if from_osm else "")


def _streets(table: Table, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """Each feature's attributes."""
    direction, notes = attributes.directions(table)
    ends = next((pair for pair in _NODES if all(name in table for name in pair)), None)
    if direction is None:
        direction = pd.Series(FORWARD if ends or "cell" in table else BOTH, index=table.frame.index)
        way = "one-way, as it is drawn" if ends or "cell" in table else "two-way"
        notes.append(f"No one-way field was found, so every road is taken to be {way}.")
    speed_kmh, speed_notes = attributes.speeds(table)
    road_class = attributes.classes(table)
    streets = _our_columns(table).assign(
        direction=direction,
        name=attributes.names(table),
        road_class=road_class,
        lanes=lanes_each_way(attributes.lanes(table), direction == BOTH),
        speed_kmh=speed_kmh,
        grade=attributes.grades(table),
        for_cars=~road_class.isin(NOT_FOR_CARS - (options.road_classes or set()))
        & (direction != attributes.CLOSED),
    )
    if ids := next((name for name in _IDS if _identifies(table.text(name))), None):
        streets["cell"] = table.text(ids)
    if ends:
        streets["from_node"], streets["to_node"] = (table.text(name) for name in ends)
    return streets, notes + speed_notes


def _our_columns(table: Table) -> pd.DataFrame:
    """The layer's columns of cells.csv. Without `cell` beside them, `cost` and `group` may mean anything."""
    columns = [*_WITH_UNITS, *(_ABOUT_SENSORS if "cell" in table else ())]
    wanted = {column_key(name) for name in (*columns, "length_m", "length_mi", "length_ft")}
    ours = replace(table, frame=table.frame[[name for name in table.headings if column_key(name) in wanted]])
    cells = typed_cells(ours)[columns]
    return cells.assign(length_km=cells["length_km"].replace(0, np.nan))


def _identifies(ids: pd.Series) -> bool:
    return ids.is_unique and bool((ids != "").all())


def _lines(layer: Layer, wanted: np.ndarray) -> tuple[Shapes, Ints]:
    """Flat single lines, and the feature that each is from. Parts that follow one another become one line."""
    shapes = shapely.force_2d(layer.shapes)
    kind = shapely.get_type_id(shapes)
    several = kind == shapely.GeometryType.MULTILINESTRING
    linear = (several | (kind == shapely.GeometryType.LINESTRING)) & ~shapely.is_empty(shapes)
    if (bad := linear & ~coordinates.is_finite(shapes)).any():
        raise InputError(
            f"{layer.table.source}, feature {bad.argmax() + 1}: a coordinate is not a number. Correct it."
        )
    shapes[several & linear] = shapely.line_merge(shapes[several & linear], directed=True)
    kept = np.flatnonzero(linear & wanted)
    lines, part_of = shapely.get_parts(shapes[kept], return_index=True)
    if not (drawn := shapely.length(lines) > 0).any():
        held = ", ".join(sorted({shape.geom_type.lower() + "s" for shape in shapes if shape is not None}))
        raise InputError(
            f"{layer.table.source}: has no lines open to cars; it holds {held or 'no shapes'}. "
            "Give a layer of road centre lines."
        )
    return shapely.remove_repeated_points(lines[drawn]), kept[part_of[drawn]]


def _joined(
    streets: pd.DataFrame, lines: Shapes, geographic: bool, table: Table
) -> tuple[pd.DataFrame, list[str]]:
    """Give the streets their lines and nodes: the layer's own ids if the geometry bears them out."""
    scale = noding.metres_per_unit(lines, geographic)
    notes = []
    if "from_node" in streets:
        if _ids_fit(streets, lines, scale):
            return streets.assign(line=lines), []
        notes.append("The layer's node ids do not fit its lines, so roads are joined where they meet.")
    pieces, line = noding.split_at_junctions(lines, scale, streets["grade"].to_numpy())
    start, end = noding.number_nodes(pieces, scale)
    extent = pd.Series(
        shapely.length(shapely.transform(pieces, lambda points: points * scale)), streets.index[line]
    )
    streets = streets.iloc[line].assign(line=pieces, from_node=start.astype(str), to_node=end.astype(str))
    streets["length_km"] *= (extent / extent.groupby(level=0).transform("sum")).to_numpy()
    streets = streets[(start != end) | (extent.to_numpy() > 4 * noding.SNAP_METRES)]
    if streets.empty:
        raise InputError(
            f"{table.source}: its lines are all shorter than a metre. Check its coordinate system."
        )
    return streets, notes


def _ids_fit(streets: pd.DataFrame, lines: Shapes, scale: np.ndarray) -> bool:
    nodes = np.r_[streets["from_node"], streets["to_node"]]
    places = pd.DataFrame(np.r_[coordinates.end_points(lines, 0), coordinates.end_points(lines, -1)] * scale)
    spread = places.groupby(nodes).max() - places.groupby(nodes).min()
    return "" not in spread.index and bool((spread.to_numpy() <= _NODE_METRES).all())


def _is_drawn_both_ways(streets: pd.DataFrame) -> np.ndarray:
    """Some exports have a feature for each direction of a road that they also call two-way."""
    two_way = (streets["direction"] == BOTH).to_numpy()
    lines = streets["line"].to_numpy()
    drawn = pd.Index(shapely.to_wkb(lines[two_way]))
    return two_way & pd.Index(shapely.to_wkb(shapely.reverse(lines))).isin(drawn)


def _plane_km(streets: pd.DataFrame, layer: Layer, options: ReadOptions) -> pd.Series:
    if streets["length_km"].notna().all():
        return streets["length_km"]
    if options.length_unit is None:
        raise InputError(
            Advice(
                f"{layer.table.source}: its coordinates are not longitude and latitude, and it names no "
                "system (a Shapefile's is in its .prj file). To go on, give the coordinate system, such as "
                "EPSG:2154, or for a sketch the length unit of the coordinates.",
                "crs",
                "length_unit",
            )
        )
    return pd.Series(
        lengths.in_km(shapely.length(streets["line"].to_numpy()), options.length_unit), streets.index
    )
