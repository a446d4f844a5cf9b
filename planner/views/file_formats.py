"""How the end of a file's name chooses its format, be it for a plan, a return, a network or a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd

from planner.views.sumo_files import is_from_sumo
from planner.views.units import Units
from roadnet import InputError, Network
from roadnet.support.saving import write_atomically

CSV_SUFFIXES = ".csv .tsv .txt"
# Whoever ends a name so expects that very format. Other endings, as in "2024.v2", are only part of the name.
_WELL_KNOWN = (
    *(".xml", ".net.xml", ".rou.xml", ".osm.xml", ".sumocfg", ".xodr", ".inpx", ".ver", ".net", ".tntp"),
    *(".osm", ".pbf", ".graphml", ".gml", ".geojson", ".topojson", ".shp", ".dbf", ".gpkg", ".gdb", ".fgb"),
    *(".kml", ".kmz", ".gpx", ".dxf", ".dwg", ".html", ".htm", ".pdf", ".docx", ".png", ".svg"),
    *(".csv", ".tsv", ".txt", ".json", ".xlsx", ".xls", ".ods", ".parquet", ".sqlite", ".db", ".mdb"),
    *(".zip", ".gz", ".bz2", ".xz", ".7z", ".tar"),
)
# Python's own table lacks half of these, and on Windows it depends on what is installed.
_MEDIA_TYPES = {
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "gpkg": "application/geopackage+sqlite3",
    "html": "text/html",
    "ics": "text/calendar",
    "kml": "application/vnd.google-earth.kml+xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}


class Needs(Enum):
    """What a format cannot do without. Each value says what is wrong if a network or its plan lacks it."""

    COORDINATES = "this format needs longitude and latitude, and {} has none. End the name in .csv or .xlsx."
    SUMO = "detectors need a SUMO network, and {} was not read from one. End the name in .csv or .xlsx."
    DATES = "this file lists the counts' dates, and there are none. Add --counters."


@dataclass(frozen=True)
class FileFormat:
    """A kind of file.

    Attributes
    ----------
    title, purpose
        How a menu of downloads offers it.
    suffixes
        The endings that ask for it, between spaces. The first is the usual one.
    writer
        A function, as "module:name", that takes what is to be written and the `Units`. It returns text or
        bytes; or, for a folder, those by file name. Its module is loaded only when such a file is made.
    label
        What tells a download from the study's other files, such as "-volumes".
    """

    title: str
    suffixes: str
    writer: str
    purpose: str = ""
    needs: Needs | None = None
    label: str = ""

    @property
    def suffix(self) -> str:
        return self.suffixes.partition(" ")[0]

    @property
    def ending(self) -> str:
        """What follows the study's name in a download's."""
        return self.label + self.suffix

    @property
    def mime(self) -> str:
        return _MEDIA_TYPES.get(self.suffix.rpartition(".")[2], "application/octet-stream")

    def suits(self, network: Network, *, dated: bool = False) -> bool:
        """Whether it can be written for this `network`, and for a plan whose counts are `dated` or not."""
        if self.needs is Needs.COORDINATES:
            return network.is_on_map
        if self.needs is Needs.SUMO:
            return is_from_sumo(network)
        return dated or self.needs is None

    def require(self, path: Path | str, network: Network, *, dated: bool = False) -> None:
        """Refuse to write at the `path` unless the format `suits`."""
        if self.needs and not self.suits(network, dated=dated):
            raise InputError(f"{path}: {self.needs.value.format(network.name)}")

    def write(self, subject: object, units: Units = Units()) -> bytes:
        """The file's content, with lengths for people in `units`."""
        content: str | bytes = resolve_name(self.writer)(subject, units)
        return content.encode() if isinstance(content, str) else content

    def save(self, subject: object, path: Path | str, units: Units = Units()) -> None:
        """Write the file, or each of the folder's files, whole or not at all."""
        content = resolve_name(self.writer)(subject, units)
        for name, part in content.items() if isinstance(content, Mapping) else [("", content)]:
            write_atomically(Path(path, name), part)


@dataclass(frozen=True)
class FileFormats:
    """The `formats` that one kind of result can take.

    A name that asks for another well-known format gets the `refusal`. One that asks for none gets the
    `default`, if there is one. A default without suffixes is a folder.
    """

    formats: list[FileFormat]
    refusal: str
    default: FileFormat | None = None

    def named(self, path: Path | str) -> FileFormat:
        """The format that the `path` ends in."""
        path, ours = Path(path), {suffix: kind for kind in self.formats for suffix in kind.suffixes.split()}
        if (ending := _ending(path, (*ours, *_WELL_KNOWN))) in ours:
            return ours[ending]
        suits_default = not ending
        if self.default and not self.default.suffixes and path.exists():
            # A folder that is there may have any name, and no file is replaced by one.
            suits_default = path.is_dir()
        if self.default and suits_default:
            return self.default
        unsaid = ", ".join(kind.suffix for kind in self.formats if kind.suffix not in self.refusal)
        raise InputError(f"{path}: {self.refusal}" + f" The name may also end in {unsaid}." * bool(unsaid))

    def offered(self, network: Network, *, dated: bool = False) -> list[FileFormat]:
        """Those that a menu lists for this `network`, and for a plan whose counts are `dated` or not."""
        return [kind for kind in self.formats if kind.suits(network, dated=dated)]


def filled_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A `table` for people, without the columns that hold nothing."""
    return table.loc[:, (table.notna() & table.astype(object).ne("")).any()]


def require_csv_name(path: Path) -> None:
    """Refuse to write a CSV table at a `path` that promises another well-known format."""
    if _ending(path, _WELL_KNOWN) not in ("", *CSV_SUFFIXES.split()):
        raise InputError(f"{path}: this table is written as CSV. End the name in .csv.")


def _ending(path: Path, among: Iterable[str]) -> str:
    """The longest that the name ends in, if any: .net.xml is not just any .xml."""
    return max(filter(path.name.lower().endswith, among), key=len, default="")
