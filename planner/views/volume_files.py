"""Daily volumes, as files for other programs."""

import json
from pathlib import Path

import pandas as pd
import shapely

from flowmodel import Volumes
from roadnet import InputError
from roadnet.formats.tables import csv_text
from roadnet.support.saving import write_atomically


def volumes_csv(volumes: Volumes) -> str:
    """The `volumes` as a table of one row a cell."""
    return csv_text(_table(volumes))


def volumes_geojson(volumes: Volumes) -> str:
    """The `volumes` as one line a cell. Its geometry is null where there is no longitude and latitude."""
    network = volumes.network
    lines = shapely.to_geojson(network.geometry) if network.geographic else [None] * len(network)
    features = [
        f'{{"type": "Feature", "geometry": {line or "null"}, '
        f'"properties": {json.dumps(row, ensure_ascii=False)}}}'
        for line, row in zip(lines, _table(volumes).to_dict("records"), strict=True)
    ]
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


WRITERS = {".csv": volumes_csv, ".geojson": volumes_geojson, ".json": volumes_geojson}


def check_volumes_path(path: Path) -> None:
    """Refuse a `path` whose name asks for a format that volumes are not written in."""
    if path.suffix.lower() not in WRITERS:
        raise InputError(
            f"{path}: volumes cannot be written in this format. End the name in .csv or .geojson."
        )


def write_volumes(volumes: Volumes, path: Path) -> None:
    """Write the `volumes` as CSV or GeoJSON, as the name of the `path` says."""
    check_volumes_path(path)
    write_atomically(path, WRITERS[path.suffix.lower()](volumes))


def _table(volumes: Volumes) -> pd.DataFrame:
    network = volumes.network
    return volumes.table().assign(
        name=network.names, road_class=network.road_class, length_km=network.length_km.round(4)
    )
