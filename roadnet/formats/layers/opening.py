"""Open any of the GIS formats."""

from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.files.kinds import Kind, kind_of
from roadnet.formats.layers.gdal_files import read_geopackage, read_shapefile
from roadnet.formats.layers.geojson_files import read_geojson_layer
from roadnet.formats.layers.layer import Layer
from roadnet.formats.networks.options import ReadOptions

GIS_KINDS = (Kind.GEOJSON, Kind.GEOPACKAGE, Kind.SHAPEFILE)


def read_layer(path: Path, options: ReadOptions, shape_word: str) -> Layer:
    """`shape_word`, such as "LineString", picks the layer where a file has several."""
    kind = kind_of(path)
    if kind not in GIS_KINDS:
        raise InputError(f"{path.name}: this is {kind.value}. Give GeoJSON, a GeoPackage or a Shapefile.")
    if kind is Kind.GEOJSON:
        return read_geojson_layer(path, options)
    return (read_geopackage if kind is Kind.GEOPACKAGE else read_shapefile)(path, options, shape_word)
