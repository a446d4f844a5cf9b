"""Find and open a layer in any of the GIS formats."""

import re
from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.files.archives import located
from roadnet.formats.files.contents import first_bytes, first_text
from roadnet.formats.files.kinds import Kind, kind_of, of_kind
from roadnet.formats.layers.gdal_files import read_geopackage, read_shapefile
from roadnet.formats.layers.geojson_files import read_geojson_layer
from roadnet.formats.layers.layer import Layer, SizeCheck
from roadnet.support.limits import check_cell_count

GIS_KINDS = (Kind.GEOJSON, Kind.GEOPACKAGE, Kind.SHAPEFILE)
_GIVE_A_LAYER = "Give GeoJSON, a GeoPackage or a Shapefile."
_SHAPE_TYPES = {"Point": 1, "LineString": 3, "Polygon": 5}


def read_layer(
    path: Path, shape_word: str, *, layer: str | None = None, check_size: SizeCheck = check_cell_count
) -> Layer:
    """Read the shapes and attributes of a GIS file, or of the one in a folder or zip.

    Parameters
    ----------
    path
        A file, a folder or a zip.
    shape_word
        "Point", "LineString" or "Polygon": picks the layer where there are several.
    layer
        The name of a GeoPackage's layer.
    check_size
        Called with the number of features and the file's name before they are read.
    """

    def layers(kinds: dict[Path, Kind]) -> list[Path]:
        return likeliest_layers(of_kind(kinds, *GIS_KINDS), shape_word)

    with located(path, layers, f"holds no layer. {_GIVE_A_LAYER}") as file:
        kind = kind_of(file)
        if kind is Kind.GEOJSON:
            return read_geojson_layer(file, check_size)
        if kind is Kind.GEOPACKAGE:
            return read_geopackage(file, shape_word, layer, check_size)
        if kind is Kind.SHAPEFILE:
            return read_shapefile(file, shape_word, check_size)
        raise InputError(f"{file.name}: this is {kind.value}. {_GIVE_A_LAYER}")


def likeliest_layers(files: list[Path], shape_word: str) -> list[Path]:
    """Pass over the layers of other shapes, unless there is nothing else."""
    return [path for path in files if may_hold(path, shape_word)] or files


def may_hold(path: Path, shape_word: str) -> bool:
    """False if the file's start shows that its shapes are of another sort."""
    kind = kind_of(path)
    if kind is Kind.SHAPEFILE:
        # The header's shape type; 10 and 20 are added for heights and measures.
        return int.from_bytes(first_bytes(path, 36)[32:], "little") % 10 == _SHAPE_TYPES[shape_word]
    shapes = re.findall(r'(LineString|Polygon|Point)"', first_text(path)) if kind is Kind.GEOJSON else []
    return shape_word in shapes or not shapes
