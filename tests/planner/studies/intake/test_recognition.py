"""What each of a mix of files is taken for."""

import io
from zipfile import ZipFile

import pytest

from planner.studies.intake.file_roles import Role
from planner.studies.intake.recognition import recognise_files
from tests.planner.studies.intake.small_files import (
    CELLS,
    COUNTS,
    READINGS,
    ROCADE,
    SPEEDS,
    STATIONS,
    upload,
)


def roles(files, **options):
    return {file.name: file.roles for file in recognise_files(upload(files), ROCADE.network, **options)}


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
    (file,) = recognise_files(
        upload({"a.gpkg": database, "a.gpkg-wal": b"\x37\x7f\x06\x82\0"}), ROCADE.network
    )
    assert file.files.names == ["a.gpkg", "a.gpkg-wal"]


def test_the_page_settles_what_the_content_leaves_open_and_a_name_only_orders_the_guesses():
    bare = "cell,aadt\na,9000\n"
    assert roles({"x.csv": bare})["x.csv"] == (Role.COUNTS, Role.FORECAST)
    assert roles({"model.csv": bare})["model.csv"] == (Role.FORECAST, Role.COUNTS)
    assert roles({"x.csv": bare}, expected=[Role.COUNTS])["x.csv"] == (Role.COUNTS,)
    assert roles({"counts.csv": CELLS}, expected=[Role.COUNTS])["counts.csv"] == (Role.ROADS,)


@pytest.mark.parametrize("text", [STATIONS, COUNTS])
def test_stations_or_counts_are_taken_for_sensors_where_those_were_asked_for(text):
    (usual,) = roles({"x.csv": text})["x.csv"]
    assert roles({"x.csv": text}, expected=[Role.EXISTING])["x.csv"] == (Role.EXISTING, usual)


def test_a_shapefile_takes_its_own_side_files_along(shared_data):
    files = {path.name: path.read_bytes() for path in (shared_data / "networks/shapefile").rglob("streets.*")}
    shapefile, stray = recognise_files(upload(files | {"z.prj": "GEOGCS"}), ROCADE.network)
    assert (set(shapefile.files.names), stray.files.names) == (set(files), ["z.prj"])


def test_a_zip_is_taken_apart_only_if_it_serves_several_purposes():
    assert roles({"z.zip": zipped({"cells.csv": CELLS, "README.txt": "Hello"})}) == {"z.zip": (Role.ROADS,)}
    mixed = roles({"z.zip": zipped({"cells.csv": CELLS, "x.csv": COUNTS})})
    assert mixed == {"cells.csv": (Role.ROADS,), "x.csv": (Role.COUNTS,)}


def test_the_agencies_counts_are_all_taken_for_counts(shared_data):
    for path in sorted((shared_data / "counts").glob("*/*")):
        assert roles({path.name: path.read_bytes()}) == {path.name: (Role.COUNTS,)}
