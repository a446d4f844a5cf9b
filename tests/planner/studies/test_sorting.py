"""What each of a mix of files is taken for, and what becomes of the study."""

import io
import json
from dataclasses import replace
from zipfile import ZipFile

import pytest

from placement import Constraints
from planner.studies.intake.add_files import Hints, add_files
from planner.studies.intake.file_roles import Role, sort_files
from planner.studies.project import Project, Settings
from planner.studies.storage.project_file import project_json
from planner.studies.study import Study
from planner.studies.uploads import Upload
from roadnet import InputError
from roadnet.examples import load_example

ROCADE = Project(load_example("rocade-sud"))
CELLS = "cell,from_node,to_node\na,1,2\nb,2,3\n"
COUNTS = "site,cell,aadt\n7,a,9000\n"
STATIONS = "station,position_km\na,0\nb,1\n"
READINGS = "time,cell,flow_vph,density_vpkm\n2024-03-01 08:00,a,900,12\n2024-03-01 08:05,a,950,13\n"
SPEEDS = "time,cell,speed_kmh\n2024-03-01 08:00,a,88\n"
SQUARE = {
    "type": "Polygon",
    "coordinates": [[[5.7, 45.2], [5.8, 45.2], [5.8, 45.3], [5.7, 45.3], [5.7, 45.2]]],
}


def upload(files):
    return Upload.of({name: it if isinstance(it, bytes) else it.encode() for name, it in files.items()})


def roles(files, **options):
    return {file.name: file.roles for file in sort_files(upload(files), ROCADE.network, **options)}


def added(study, files, **hints):
    found = sort_files(upload(files), study.project.network)
    return add_files(study, [(file, file.roles[0]) for file in found], Hints(**hints))


def zipped(files):
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("text", "role"),
    [
        (CELLS, Role.ROADS),
        (COUNTS, Role.COUNTS),
        (STATIONS, Role.STATIONS),
        (READINGS, Role.READINGS),
        (SPEEDS, Role.SPEEDS),
        ("type,covers,cost\nloop,lane,900\n", Role.CATALOGUE),
        ("cell,weight\na,3\n", Role.WEIGHTS),
    ],
)
@pytest.mark.parametrize("name", ["export.csv", "detectors_contents.csv", "speed-plan.dat"])
def test_a_table_is_told_by_what_it_holds(text, role, name):
    assert roles({name: text}) == {name: (role,)}


@pytest.mark.parametrize("header", ["cell,flow_vph,density_vpkm", "time,flow_vph,density_vpkm"])
def test_readings_that_lack_a_column_are_still_readings(header):
    first = "a" if header.startswith("cell") else "2024-03-01 08:00"
    assert roles({"x.csv": f"{header}\n{first},900,12\n"})["x.csv"] == (Role.READINGS,)


def test_an_open_geopackages_journal_stays_with_it():
    database = b"SQLite format 3\0" + bytes(52) + b"GPKG"
    (file,) = sort_files(upload({"a.gpkg": database, "a.gpkg-wal": b"\x37\x7f\x06\x82\0"}), ROCADE.network)
    assert file.files.names == ["a.gpkg", "a.gpkg-wal"]


def test_the_page_settles_what_the_content_leaves_open_and_a_name_only_orders_the_guesses():
    bare = "cell,aadt\na,9000\n"
    assert roles({"x.csv": bare})["x.csv"] == (Role.COUNTS, Role.FORECAST)
    assert roles({"model.csv": bare})["model.csv"] == (Role.FORECAST, Role.COUNTS)
    assert roles({"x.csv": bare}, expected=[Role.COUNTS])["x.csv"] == (Role.COUNTS,)
    assert roles({"counts.csv": CELLS}, expected=[Role.COUNTS])["counts.csv"] == (Role.ROADS,)


def test_a_zip_is_taken_apart_only_if_it_serves_several_purposes():
    assert roles({"z.zip": zipped({"cells.csv": CELLS, "README.txt": "Hello"})}) == {"z.zip": (Role.ROADS,)}
    mixed = roles({"z.zip": zipped({"cells.csv": CELLS, "x.csv": COUNTS})})
    assert mixed == {"cells.csv": (Role.ROADS,), "x.csv": (Role.COUNTS,)}


def test_the_agencies_counts_are_all_taken_for_counts(shared_data):
    for path in sorted((shared_data / "counts").glob("*/*")):
        assert roles({path.name: path.read_bytes()}) == {path.name: (Role.COUNTS,)}


def test_roads_start_a_study_that_keeps_the_method_and_takes_the_other_files():
    old = Study(replace(ROCADE, settings=Settings(method="optimal"), constraints=Constraints(budget=3)))
    result = added(old, {"cells.csv": CELLS, "x.csv": COUNTS, "existing.csv": "cell\nb\n"}, name="Mine")
    project = result.study.project
    assert (result.study.id != old.id, result.study.title) == (True, "Mine")
    assert (project.settings.method, project.constraints.budget) == ("optimal", None)
    assert (list(project.counts.sites["site"]), project.constraints.existing) == (["7"], {"b"})
    assert result.receipt == (
        "'cells.csv': 2 cells of road, as a new study",
        "'x.csv': counts at 1 site",
        "'existing.csv': existing sensors on 1 cell",
    )


def test_stations_readings_and_speeds_go_in_together():
    project = added(Study(ROCADE), {"1.csv": STATIONS, "2.csv": READINGS, "3.csv": SPEEDS}).study.project
    assert list(project.network.cells) == ["a", "b"]
    assert len(project.readings.read_detectors(project.network).times) == 2
    assert project.readings.speeds.name == "3.csv"


def test_other_files_are_one_step_of_the_open_study():
    old = Study(ROCADE)
    study = added(
        old, {"forbidden.geojson": json.dumps(SQUARE), "x.csv": COUNTS.replace(",a,", ",S03-slow,")}
    ).study
    assert study.id == old.id and "S01-slow" in study.project.off_limits
    assert (study.undo().project.areas, study.undo().project.counts) == ((), None)


def test_two_files_that_each_start_a_study_are_refused():
    with pytest.raises(InputError, match="each start a study"):
        added(Study(ROCADE), {"old.loopwise.json": project_json(ROCADE), "cells.csv": CELLS})
