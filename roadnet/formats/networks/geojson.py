"""A network as GeoJSON: one feature a cell, with the columns of cells.csv and the turns out of it."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from roadnet.building.assembly import cell_table
from roadnet.building.cell_columns import ID_COLUMNS
from roadnet.errors import InputError
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.gis_files import Layer, as_text
from roadnet.formats.networks.cell_tables import cells_of, exact_wkt, with_agency_columns
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.tables import Table
from roadnet.network import Network
from roadnet.support.saving import write_atomically


def write_geojson(network: Network, path: Path | str) -> None:
    """Save a layer that any GIS opens, and that `read_network` reads back as the same network.

    Parameters
    ----------
    network
        The network to save.
    path
        The file to write.
    """
    write_atomically(Path(path), geojson_text(network))


def geojson_text(network: Network) -> str:
    """What `write_geojson` saves. A sketch has no place on Earth, so its lines are WKT in `sketch`."""
    cells = with_agency_columns(cell_table(network)).drop(columns=["geometry", "sketch"], errors="ignore")
    rows = cells.astype(object).where(cells.notna(), None).to_dict("records")
    ratios, features = network.splitting_ratios, []
    for position, (row, line) in enumerate(zip(rows, network.geometry, strict=True)):
        out = slice(*ratios.indptr[position : position + 2])
        # As text, since a GIS keeps only flat attributes.
        row["turns"] = _json(
            dict(zip(network.cells[ratios.indices[out]], ratios.data[out].tolist(), strict=True))
        )
        row["ratio_source"] = network.ratio_source[position]
        points = shapely.get_coordinates(line).tolist()
        if points and not network.geographic:
            row["sketch"] = exact_wkt(np.array([line]))[0]
        geometry = {"type": "LineString", "coordinates": points} if points and network.geographic else None
        features.append(_json({"type": "Feature", "properties": row, "geometry": geometry}))
    about = {name: getattr(network, name) for name in ("name", "notes", "credit", "retired_ids", "crs")}
    opening = f'{{"type": "FeatureCollection", "loopwise": {_json(about)}, "features": [\n'
    return opening + ",\n".join(features) + "\n]}\n"


def is_cell_layer(layer: Layer) -> bool:
    """Whether a layer has the ids of cells.csv and no one-way field, so that each feature is one cell."""
    return all(name in layer.table for name in ID_COLUMNS) and "oneway" not in layer.table


def read_cell_layer(layer: Layer, options: ReadOptions) -> RoadTables:
    """Such a layer may have been through a GIS, and come back in another format or coordinate system."""
    table, crs = layer.table, options.crs or layer.crs
    lines = coordinates.with_parts_merged(shapely.force_2d(layer.shapes))
    if crs:
        lines = coordinates.place(lines, crs, table.source).shapes
    column = "geometry" if coordinates.within_lon_lat(lines) else "sketch"
    drawn = {} if shapely.is_missing(lines).all() else {column: lines}
    unitless = [name for name in table.headings if name.lower() == "length"]
    cells, attributes = cells_of(replace(table, frame=table.frame.drop(columns=unitless)), options, **drawn)
    roads = RoadTables(cells, _turns(table) if "turns" in table else None, crs=crs).described_by(attributes)
    about = layer.about.get("loopwise")
    match about:
        case {"name": str(name), "notes": list(notes), "credit": str(credit)}:
            notes = [*map(as_text, notes), *(roads.notes if options.fields else table.notes)]
            roads = replace(roads, name=as_text(name), notes=tuple(notes), credit=as_text(credit))
    match about:
        case {"retired_ids": list(retired)}:
            roads = replace(roads, retired_ids=tuple(map(as_text, retired)))
    match about:
        case {"crs": str(first_read_in)}:
            roads = replace(roads, crs=first_read_in)
    return roads


def _turns(table: Table) -> pd.DataFrame:
    rows, numbers = [], []
    columns = (table.text(name) for name in ("cell", "turns", "ratio_source"))
    for number, cell, text, source in zip(table.frame.index, *columns, strict=True):
        try:
            turns = [
                (cell, as_text(to), float(ratio), source) for to, ratio in json.loads(text or "{}").items()
            ]
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise InputError(
                f"{table.source}, feature {number}: 'turns' of cell '{cell}' cannot be read. "
                'Write the next cells and their ratios, as {"b": 0.7, "c": 0.3}.'
            ) from error
        rows += turns
        numbers += [number] * len(turns)
    return pd.DataFrame(
        rows, index=np.array(numbers, dtype=int), columns=["from_cell", "to_cell", "ratio", "source"]
    )


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
