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
from roadnet.formats.networks.cell_tables import described_cells, exact_wkt, spelled_out
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables, directed_cells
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
    cells = spelled_out(cell_table(network)).drop(columns=coordinates.line_column(network.geographic))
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
    about = {
        "name": network.name,
        "notes": network.notes,
        "credit": network.credit,
        "retired_ids": network.retired_ids,
        "crs": network.crs,
    }
    opening = f'{{"type": "FeatureCollection", "loopwise": {_json(about)}, "features": [\n'
    return opening + ",\n".join(features) + "\n]}\n"


def is_cell_layer(layer: Layer) -> bool:
    """Whether a layer has the ids of cells.csv and no one-way field, so that each feature is one cell."""
    return all(name in layer.table for name in ID_COLUMNS) and "oneway" not in layer.table


def read_cell_layer(layer: Layer, options: ReadOptions) -> RoadTables:
    """Such a layer may have been through a GIS, and come back in another format or coordinate system."""
    table = layer.table
    unitless = [name for name in table.headings if name.lower() == "length"]
    cells, attributes = described_cells(replace(table, frame=table.frame.drop(columns=unitless)), options)
    lines = shapely.force_2d(layer.shapes[cells.index - 1])
    several = (shapely.get_type_id(lines) == shapely.GeometryType.MULTILINESTRING) & coordinates.is_finite(
        lines
    )
    lines[several] = shapely.line_merge(lines[several], directed=True)
    if crs := options.crs or layer.crs:
        lines = coordinates.place(lines, crs, table.source)[0]
    if not shapely.is_missing(lines).all():
        cells[coordinates.line_column(coordinates.within_lon_lat(lines))] = lines
    if "direction" in options.fields:
        cells = directed_cells(cells)
    roads = RoadTables(cells, _turns(table) if "turns" in table else None, crs=crs).described_by(attributes)
    match layer.about.get("loopwise"):
        case {"name": str(name), "notes": list(notes), "credit": str(credit)}:
            notes = [*map(as_text, notes), *(roads.notes if options.fields else ())]
            roads = replace(roads, name=as_text(name), notes=tuple(notes), credit=as_text(credit))
    match layer.about.get("loopwise"):
        case {"retired_ids": list(retired)}:
            roads = replace(roads, retired_ids=tuple(map(as_text, retired)))
    match layer.about.get("loopwise"):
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
