"""Write a GeoPackage, with the styles that QGIS applies as it opens each layer."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.formats.layers.coordinates import parse_crs
from roadnet.network import Network
from roadnet.support.arrays import Shapes

# GDAL's own columns, which no other may be called.
RESERVED_COLUMNS = ("fid", "geom", "geometry")
_LON_LAT = "EPSG:4326"


@dataclass(frozen=True, eq=False)
class StyledLayer:
    """A `table` and its `shapes`, all of one `kind`. `styles` are QML by name, the default one first."""

    table: pd.DataFrame
    shapes: Shapes
    kind: str
    description: str
    styles: Mapping[str, str] = field(default_factory=dict)


def geopackage(layers: Mapping[str, StyledLayer], network: Network) -> bytes:
    """The file's bytes. The `layers` lie as the `network`'s lines do, and go back to its source's system."""
    from geopandas import GeoDataFrame
    from pyogrio import write_dataframe

    with tempfile.TemporaryDirectory(prefix="loopwise-") as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(scratch, "layers.gpkg")
        for name, layer in layers.items():
            frame = GeoDataFrame(layer.table, geometry=layer.shapes)
            if network.geographic:
                frame = frame.set_crs(_LON_LAT).to_crs(_system(network))
            about = {"DESCRIPTION": layer.description}
            # Older GIS programs warn of the newest version of the format.
            options = {"dataset_options": {"VERSION": "1.2"}, "layer_options": about}
            write_dataframe(frame, path, layer=name, geometry_type=layer.kind, **options)
        if len(styles := _style_table(layers)):
            write_dataframe(styles, path, layer="layer_styles", layer_options={"FID": "id"})
        return path.read_bytes()


def points_of(table: pd.DataFrame) -> Shapes:
    """A point for each row's `lon` and `lat`; None where it has none."""
    points = np.asarray(shapely.points(table[["lon", "lat"]].to_numpy(dtype=float)))
    return np.where(table["lat"].notna(), points, np.array(None))


def _system(network: Network) -> object:
    crs = parse_crs(network.crs or _LON_LAT, network.name)
    return _LON_LAT if crs.equals(_LON_LAT, ignore_axis_order=True) else crs


def _style_table(layers: Mapping[str, StyledLayer]) -> pd.DataFrame:
    rows = [
        {
            **dict.fromkeys(("f_table_catalog", "f_table_schema"), ""),
            "f_table_name": name,
            "f_geometry_column": "geom",
            "styleName": title,
            "styleQML": style,
            "styleSLD": "",
            "useAsDefault": place == 0,
            "description": layer.description,
            **dict.fromkeys(("owner", "ui"), ""),
            "update_time": pd.Timestamp(2000, 1, 1),
        }
        for name, layer in layers.items()
        for place, (title, style) in enumerate(layer.styles.items())
    ]
    return pd.DataFrame(rows)
