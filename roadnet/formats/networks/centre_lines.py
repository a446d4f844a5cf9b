"""A GIS layer of road centre lines as cells."""

from collections import Counter
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.building.splitting import has_opposite
from roadnet.errors import Advice, Caution, InputError, counted
from roadnet.formats import lengths
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.gis_files import Layer, read_layer
from roadnet.formats.networks import noding
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import ALONG, BOTH, CLOSED, NO
from roadnet.formats.networks.cell_tables import typed_cells
from roadnet.formats.networks.geojson import is_cell_layer, read_cell_layer
from roadnet.formats.networks.node_ids import with_matching_nodes
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, directed_cells, once_each_way
from roadnet.formats.tables import Table, column_key
from roadnet.geometry import vertices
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
_ABOUT_SENSORS = ("group", "count", "cost", "variance", "allowed", "existing")
# A junction drawn as one node may be this wide.
_NODE_METRES = 30


def read_gis(path: Path, options: ReadOptions) -> RoadTables:
    layer = read_layer(path, "LineString", layer=options.layer, check_size=options.check_size)
    ends = next((pair for pair in _NODES if all(name in layer.table for name in pair)), None)
    if ends:
        layer = replace(layer, table=with_matching_nodes(layer.table, *ends))
    if is_cell_layer(layer):
        return read_cell_layer(layer, options)
    table = layer.table
    if isinstance(fids := layer.about.get("fids"), np.ndarray) and not table.find(*_IDS, "source_fid"):
        # The key is then all that results can be joined back by.
        table = replace(table, frame=table.frame.assign(source_fid=fids))
    attributes = Attributes(table, options.fields)
    streets, notes = _streets(attributes, ends)
    lines, feature = _lines(layer, attributes.for_cars(streets["direction"], options.road_classes).to_numpy())
    if left_out := len(table) - len(np.unique(feature)):
        notes.append(f"Left out {counted(left_out, 'feature')} with no line, or closed to cars.")
    placed = coordinates.place(lines, options.crs or layer.crs, table.source)
    streets, found = _with_nodes(streets.iloc[feature], placed, table.source)
    if not placed.geographic:
        streets["length_km"] = streets["length_km"].fillna(_plane_km(streets, layer, options))
    # Lanes and volumes follow what the layer says of the road, even if it lists each direction.
    paired = has_opposite(streets).groupby(level=0).any().reindex(table.frame.index, fill_value=False)
    said = streets["direction"].groupby(level=0).first().reindex(table.frame.index, fill_value=CLOSED)
    streets = streets.join(attributes.values(said, paired))
    unsaid = bool(ends) and "direction" not in attributes.fields
    streets["direction"], doubled = once_each_way(
        streets, streets["line"].to_numpy(), drawn=True, listed=unsaid
    )
    cells = directed_cells(streets.rename(columns={"line": placed.column}))
    notes += found + doubled + placed.notes
    from_osm = table.find("osm_id", "osmid", "@id", "osm_way_id") and table.find("highway", "fclass")
    roads = RoadTables(cells, notes=tuple(notes), crs=options.crs or layer.crs)
    return roads.described_by(attributes, from_osm=bool(from_osm))


def _streets(attributes: Attributes, ends: tuple[str, str] | None) -> tuple[pd.DataFrame, list[str]]:
    """Each feature's ids, direction and level."""
    table, notes = attributes.table, list[str]()
    unsaid = "direction" not in attributes.fields and "highway" not in table
    as_drawn = unsaid and bool(ends or "cell" in table)
    direction = attributes.directions(ALONG if as_drawn else BOTH)
    if unsaid:
        way = "one-way, as it is drawn" if as_drawn else "two-way"
        notes.append(Caution(f"No one-way field was found, so every road is taken to be {way}.", "fields"))
    streets = _our_columns(attributes).assign(direction=direction, grade=_grades(table))
    if ids := next((name for name in _IDS if _identifies(table.text(name))), None):
        streets["cell"] = table.text(ids)
    if ends:
        streets["from_node"], streets["to_node"] = (table.text(name) for name in ends)
    return streets, notes


def _grades(table: Table) -> np.ndarray:
    """A code that differs between roads on different levels."""
    layer = table.text("layer").str.extract(r"^\s*(-?[1-9])\s*$", expand=False).fillna("0").astype(int)
    bridge, tunnel = (
        ~table.text(name).str.strip().str.lower().isin(["", *NO]) for name in ("bridge", "tunnel")
    )
    return (4 * layer + 2 * bridge + tunnel).to_numpy()


def _our_columns(attributes: Attributes) -> pd.DataFrame:
    """The layer's columns of cells.csv. Without `cell` beside them, `cost` and `group` may mean anything."""
    table = attributes.table
    length, unit = lengths.length_column(table.headings) or ("length_km", "km")
    km = attributes.amounts(length, counts=False) * lengths.UNIT_KM[unit]
    sizes = pd.DataFrame({"length_km": km, "capacity_vph": attributes.amounts("capacity_vph")})
    cells = sizes.replace(0, np.nan).assign(inflow_vph=attributes.amounts("inflow_vph"))
    if "cell" not in table:
        return cells
    ours = [name for name in table.headings if column_key(name) in _ABOUT_SENSORS]
    return cells.join(typed_cells(replace(table, frame=table.frame[ours]))[list(_ABOUT_SENSORS)])


def _identifies(ids: pd.Series) -> bool:
    return ids.is_unique and bool((ids != "").all())


def _lines(layer: Layer, wanted: np.ndarray) -> tuple[Shapes, Ints]:
    """Flat single lines, and the feature that each is from. Parts that follow one another become one line."""
    shapes = coordinates.with_parts_merged(shapely.force_2d(layer.shapes))
    kinds = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
    linear = np.isin(shapely.get_type_id(shapes), kinds) & ~shapely.is_empty(shapes)
    if (bad := linear & ~coordinates.is_finite(shapes)).any():
        raise InputError(
            f"{layer.table.source}, feature {bad.argmax() + 1}: a coordinate is not a number. Correct it."
        )
    kept = np.flatnonzero(linear & wanted)
    lines, part_of = shapely.get_parts(shapes[kept], return_index=True)
    if not (drawn := shapely.length(lines) > 0).any():
        held = ", ".join(sorted({shape.geom_type.lower() + "s" for shape in shapes if shape is not None}))
        raise InputError(
            f"{layer.table.source}: has no lines open to cars; it holds {held or 'no shapes'}. "
            "Give a layer of road centre lines."
        )
    return shapely.remove_repeated_points(lines[drawn]), kept[part_of[drawn]]


def _with_nodes(
    streets: pd.DataFrame, placed: coordinates.Placed, source: str
) -> tuple[pd.DataFrame, list[str]]:
    """Give the streets their lines and nodes: the layer's own ids if the geometry bears them out."""
    lines, scale = placed.shapes, noding.metres_per_unit(placed.shapes, placed.geographic)
    notes = []
    if "from_node" in streets:
        turned = _shares_a_line_backward(streets, lines)
        if _ids_fit(streets, own := np.where(turned, shapely.reverse(lines), lines), scale):
            return streets.assign(line=own, direction=streets["direction"].mask(turned, abs)), []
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
        raise InputError(f"{source}: its lines are all shorter than a metre. Check its coordinate system.")
    return streets, notes


def _shares_a_line_backward(streets: pd.DataFrame, lines: Shapes) -> np.ndarray:
    """Where both directions of a road were given the same line, flag the one that it runs against."""
    tail, head = (streets[end].to_numpy(dtype=object) for end in ("from_node", "to_node"))
    first, last = (vertices(lines, end) @ np.array([1, 1j]) for end in (0, -1))
    rows = pd.MultiIndex.from_arrays([tail, head, first, last])
    shared = pd.MultiIndex.from_arrays([head, tail, first, last]).isin(rows) & (tail != head)
    if not shared.any():
        return shared
    # A node lies at the point that most of its roads touch.
    touches = Counter(
        chain.from_iterable(zip(node, end, strict=True) for node in (tail, head) for end in (first, last))
    )
    votes = np.array([touches[a, q] + touches[b, p] - touches[a, p] - touches[b, q] for a, b, p, q in rows])
    return shared & np.where(votes == 0, tail > head, votes > 0)


def _ids_fit(streets: pd.DataFrame, lines: Shapes, scale: np.ndarray) -> bool:
    nodes = np.r_[streets["from_node"], streets["to_node"]]
    places = pd.DataFrame(np.r_[vertices(lines, 0), vertices(lines, -1)] * scale)
    spread = places.groupby(nodes).max() - places.groupby(nodes).min()
    return "" not in spread.index and bool((spread.to_numpy() <= _NODE_METRES).all())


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
