"""A network as files for other programs."""

from pathlib import Path

from flowmodel import with_likely_traffic
from planner.studies.project import Project
from planner.studies.storage.project_file import SUFFIX, project_json
from planner.views.file_formats import FileFormat, FileFormats
from planner.views.units import Units
from roadnet import Network
from roadnet.formats.networks.cell_tables import cell_table_texts
from roadnet.formats.networks.geojson import geojson_text
from roadnet.formats.networks.gmns.writer import gmns_texts

_REFUSAL = "a network cannot be written as this kind of file."
NETWORK_FORMATS = FileFormats(
    [
        FileFormat("Project", SUFFIX, f"{__name__}:project_file"),
        FileFormat("GeoJSON", ".geojson", f"{__name__}:network_geojson"),
    ],
    f"{_REFUSAL} Name a folder, a .geojson or a .loopwise.json.",
    default=FileFormat("Cells and turns", "", f"{__name__}:cell_tables"),
)
GMNS_FORMATS = FileFormats(
    [],
    f"{_REFUSAL} GMNS is several tables: name a folder.",
    default=FileFormat("GMNS", "", f"{__name__}:gmns_tables"),
)


def network_format(path: Path | str, *, gmns: bool = False) -> FileFormat:
    """The format that the `path` asks for; or a folder of `gmns` tables."""
    return (GMNS_FORMATS if gmns else NETWORK_FORMATS).named(path)


def write_network(project: Project, path: Path | str, *, gmns: bool = False) -> None:
    """Write a network as the solvers see it.

    Parameters
    ----------
    project
        Its existing sensors and exclusions are written on the cells.
    path
        A .geojson, a .loopwise.json for the whole project, or else a folder for cells.csv and turns.csv.
    gmns
        Fill the folder with GMNS tables instead.
    """
    network_format(path, gmns=gmns).save(project, path)


def project_file(project: Project, units: Units) -> str:
    return project_json(project)


def network_geojson(project: Project, units: Units) -> str:
    return geojson_text(_as_solved(project))


def cell_tables(project: Project, units: Units) -> dict[str, str]:
    return cell_table_texts(_as_solved(project))


def gmns_tables(project: Project, units: Units) -> dict[str, str]:
    return gmns_texts(_as_solved(project))


def _as_solved(project: Project) -> Network:
    return with_likely_traffic(project.network_with_rules())
