"""A network as files for other programs, in the format that a name asks for."""

from pathlib import Path

from flowmodel import with_likely_traffic
from planner.studies.project import Project
from planner.studies.storage.project_file import SUFFIX, write_project
from roadnet import InputError
from roadnet.formats.networks.cell_tables import cell_table_texts
from roadnet.formats.networks.geojson import write_geojson
from roadnet.formats.networks.gmns.writer import gmns_texts
from roadnet.support.saving import write_atomically

# A folder called "2024.v2" is fine, but whoever names one of these expects a file.
_OTHER_FORMATS = {
    *(".xml", ".osm", ".pbf", ".graphml", ".gml", ".tntp", ".sumocfg", ".xodr", ".inpx", ".ver", ".net"),
    *(
        ".shp",
        ".dbf",
        ".gpkg",
        ".gdb",
        ".fgb",
        ".kml",
        ".kmz",
        ".gpx",
        ".dxf",
        ".dwg",
        ".topojson",
        ".geojson",
    ),
    *(".csv", ".tsv", ".txt", ".json", ".xlsx", ".xls", ".ods", ".parquet", ".sqlite", ".db", ".mdb"),
    *(".zip", ".gz", ".bz2", ".xz", ".7z", ".tar", ".html", ".htm", ".pdf", ".docx", ".png", ".svg"),
}


def check_network_path(path: Path, *, gmns: bool = False) -> None:
    """Refuse a `path` whose name looks like a format that a network, or its `gmns` tables, cannot take."""
    if not gmns and path.name.lower().endswith((SUFFIX, ".geojson")):
        return
    if path.is_file() or (path.suffix.lower() in _OTHER_FORMATS and not path.is_dir()):
        choices = (
            "GMNS is several tables: name a folder."
            if gmns
            else "Name a folder, a .geojson or a .loopwise.json."
        )
        raise InputError(f"{path}: a network cannot be written as this kind of file. {choices}")


def write_network(project: Project, path: Path, *, gmns: bool = False) -> None:
    """Write the `project` as a project file, GeoJSON or a folder of tables, as the name of the `path` says.

    The tables are our own, or those of `gmns`.
    """
    check_network_path(path, gmns=gmns)
    name = "" if gmns else path.name.lower()
    if name.endswith(SUFFIX):
        write_project(project, path)
        return
    network = with_likely_traffic(project.network_with_rules())
    if name.endswith(".geojson"):
        write_geojson(network, path)
        return
    for file, text in (gmns_texts if gmns else cell_table_texts)(network).items():
        write_atomically(path / file, text)
