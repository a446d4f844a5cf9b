"""Find the files of counts in folders and zips, and open each as a table."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import shapely

from roadnet.errors import InputError
from roadnet.formats.counts.headerless import read_headerless
from roadnet.formats.counts.mapping import HEADINGS
from roadnet.formats.counts.matsim import read_matsim_counts
from roadnet.formats.files.archives import unzipped
from roadnet.formats.files.kinds import Kind, files_in, kind_of, plain_name
from roadnet.formats.layers.coordinates import place
from roadnet.formats.layers.opening import GIS_KINDS, read_layer
from roadnet.formats.tables import Table, column_key, read_table, sheet_names

FORMATS = "Give a table (CSV, Excel, Parquet), a GIS layer, TMAS records or MATSim counts."
_OTHER_SUFFIXES = (".vol", ".sta", ".xml", ".dat")
_MAX_DEPTH = 4
_STATION_LIST = r"(?i)site|station|location|\.sta$|jawe|ubicacion"
_COORDINATES = {column_key(name) for role in ("lat", "lon", "x", "y") for name in HEADINGS[role]}


def files_under(path: Path, stack: ExitStack, depth: int = 0) -> Iterator[Path]:
    """The file itself, or the likely files of a folder or zip. `stack` keeps what was unzipped."""
    if not path.is_dir():
        if kind_of(path) is Kind.ZIP and depth < _MAX_DEPTH:
            yield from files_under(stack.enter_context(unzipped(path)), stack, depth)
        elif not depth or _may_hold_counts(path):
            yield path
    elif depth < _MAX_DEPTH:
        for inner in sorted(path.iterdir()):
            if not inner.name.startswith((".", "~", "__MACOSX")) and not inner.is_symlink():
                yield from files_under(inner, stack, depth + 1)


def layers_of(file: Path, chosen: str | None) -> tuple[str | None, ...]:
    """Every sheet of a workbook, unless one is chosen."""
    is_workbook = not chosen and kind_of(file) is Kind.TABLE
    return (sheet_names(file) if is_workbook else ()) or (chosen,)


def comes_with_a_shapefile(path: Path, given: Collection[Path]) -> bool:
    """Whether it is the .dbf, .prj or such of a .shp that is given too."""
    is_part = path.suffix.lower() in (".dbf", ".shx", ".prj", ".cpg", ".sbn", ".sbx", ".qix")
    return is_part and any(other.suffix.lower() == ".shp" and other.stem == path.stem for other in given)


def station_lists_beside(files: Collection[Path]) -> Iterable[Path]:
    """Files that lie beside these, and are named as a list of stations would be."""
    beside = (other for folder in {file.parent for file in files} for other in files_in(folder))
    return sorted(other for other in beside if other not in files and re.search(_STATION_LIST, other.name))


def open_table(path: Path, expect: Collection[str], *, crs: str | None, layer: str | None) -> Table:
    """Any file of counts or stations. A GIS layer's shapes become a `geometry` column, in degrees."""
    kind = kind_of(path)
    if kind in GIS_KINDS:
        return _layer_table(path, crs, layer)
    if (table := read_headerless(path)) is not None or (table := read_matsim_counts(path)) is not None:
        return table
    if kind not in (Kind.TABLE, Kind.UNKNOWN) or plain_name(path).lower().endswith(".xml"):
        raise InputError(f"{path.name}: this is {kind.value}, not a file of counts. {FORMATS}")
    return read_table(path, expect=expect, sheet=layer if sheet_names(path) else None)


def _may_hold_counts(path: Path) -> bool:
    return kind_of(path) in (Kind.TABLE, *GIS_KINDS) or plain_name(path).lower().endswith(_OTHER_SUFFIXES)


def _layer_table(path: Path, crs: str | None, name: str | None) -> Table:
    layer = read_layer(path, "Point", layer=name)
    table, system = layer.table, crs or layer.crs
    shapes = place(layer.shapes, system, table.source)[0] if system else layer.shapes
    if shapely.is_missing(shapes).all():
        return table
    # A point that was moved in a GIS keeps its old coordinates among its attributes.
    frame = table.frame.loc[:, [column_key(heading) not in _COORDINATES for heading in table.headings]]
    texts = shapely.to_wkt(shapes, rounding_precision=7)
    return replace(table, frame=frame.assign(geometry=texts).astype("str").fillna(""))
