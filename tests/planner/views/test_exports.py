import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from defusedxml import ElementTree
from typer.testing import CliRunner

from placement import installations_of
from planner.cli import commands
from planner.tasks.ledger import ledger_of
from planner.tasks.request import PlaceRequest
from planner.views.exports.plan_files import PLAN_FORMATS, write_plan
from planner.views.file_formats import FileFormat
from planner.views.network_files import NETWORK_FORMATS
from planner.views.plan_tables import bill_table, sensor_rows
from planner.views.returns.return_files import RETURN_FORMATS
from planner.views.site_labels import site_layers
from roadnet import InputError, load_example
from roadnet.formats.cell_lists import read_cell_list
from tests.planner.views.plans import FORMULA, MARKUP, crossroads, mixed_plan

KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture(scope="module")
def plan():
    return mixed_plan(yearly_budgets=(5000, 30_000))


def written(title, plan):
    return next(kind for kind in PLAN_FORMATS.formats if kind.title == title).write(plan)


def placemarks(plan):
    return ElementTree.fromstring(written("KML", plan)).findall("Document/Placemark", KML)


def test_the_bill_of_quantities_is_what_the_catalogue_gives_by_hand(plan):
    bill = bill_table(plan).drop(columns="Covers")
    assert bill.to_numpy().tolist() == [
        ["camera", 1, 20_000, 20_000, 1000, 25_000],
        ["loop", 2, 1000, 2000, 200, 3000],
        ["tube", 1, 300, 300, 0, 300],
        ["Total", 4, None, 22_300, 1200, 28_300],
    ]


def test_each_cell_has_its_own_heading_and_the_money_adds_up(plan):
    table = sensor_rows(plan).set_index("cell")
    assert table[["cost", "purchase", "yearly_cost"]].sum().tolist() == [28_300, 22_300, 1200]
    assert table.loc[["c45", "c54", "c73"], "heading"].tolist() == ["E", "W", "S"]
    assert table.loc["c56", ["type", "status", "cost"]].tolist() == ["radar", "existing", 0]
    assert table["days"].dropna().to_dict() == {"c45": 2, "c54": 2}
    camera = table[table["type"] == "camera"]
    assert camera[["lat", "lon", "year"]].drop_duplicates().to_numpy().tolist() == [[45, 5.012, 2]]


def test_a_site_has_one_number_on_the_map_and_in_every_file(plan):
    pins = [pin for layer in site_layers(plan.request, plan.sites) for pin in layer.pins]
    on_map = {cell: pin.text for pin in pins for cell in pin.cells}
    rows = csv.DictReader(io.StringIO(written("CSV", plan).decode()))
    assert {row["cell"]: row["site"] for row in rows} == on_map
    features = [feature["properties"] for feature in json.loads(written("GeoJSON", plan))["features"]]
    assert {row["cell"]: str(row["site"]) for row in features} == on_map
    marks = [
        [mark.findtext(f".//Data[@name='{name}']/value", None, KML) for name in ("site", "covers")]
        for mark in placemarks(plan)
    ]
    assert {cell: site for site, cells in marks for cell in cells.split(", ")} == on_map
    _, *sites = openpyxl.load_workbook(io.BytesIO(written("Excel", plan)))["Sites"].values
    assert {cell: str(row[0]) for row in sites for cell in row[-1].split(", ")} == on_map


@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".xlsx"])
def test_a_file_reads_back_with_its_types(plan, suffix, tmp_path):
    request = plan.request
    write_plan(plan, tmp_path / f"plan{suffix}")
    listed = read_cell_list(tmp_path / f"plan{suffix}", request.network)
    constraints = replace(request.constraints, existing_types=listed.existing_types)
    assert installations_of(request.network, listed.sensors, constraints) == plan.installations


def test_names_stay_text_in_excel(plan):
    book = openpyxl.load_workbook(io.BytesIO(written("Excel", plan)))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert {FORMULA, MARKUP, "Bell Lane"} <= {cell.value for cell in cells}
    assert [row[-1] for row in book["Bill of quantities"].values][-5::4] == [
        "Cost over 5 years (EUR)",
        28_300,
    ]


def test_names_stay_text_in_kml_and_its_balloons(plan):
    [camera] = [mark for mark in placemarks(plan) if "New: camera" in mark.findtext("description", None, KML)]
    assert MARKUP in camera.findtext("name", None, KML)
    assert "&lt;b&gt;{{ a b }}&lt;/b&gt; &amp; &#36;[name]" in camera.findtext("description", None, KML)
    assert camera.findtext("Point/coordinates", None, KML) == "5.012000,45.000000"


@pytest.mark.parametrize("title", [kind.title for kind in PLAN_FORMATS.offered(crossroads())])
def test_an_empty_plan_and_a_plan_for_daily_volumes_can_be_written(plan, title):
    bare = PlaceRequest(plan.request.network)
    assert b"camera" not in written(title, ledger_of(bare, []))
    assert len(written(title, mixed_plan("volume"))) > 1000


def test_kml_is_refused_for_a_sketch(plan, tmp_path):
    request = PlaceRequest(replace(plan.request.network, geographic=False))
    with pytest.raises(InputError, match="needs longitude and latitude"):
        write_plan(ledger_of(request, ["c12"]), tmp_path / "plan.kml")


@pytest.mark.parametrize(
    ("formats", "line", "network"),
    [
        (PLAN_FORMATS, "place grid", "request.network"),
        (RETURN_FORMATS, "estimate grid", "estimate.volumes.network"),
        (NETWORK_FORMATS, "convert grid", "network"),
    ],
)
def test_a_new_format_takes_one_file_and_one_line(formats, line, network, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    module = f"made_up_{line.split()[0]}"
    Path(f"{module}.py").write_text(f"def write(it, units):\n    return ' '.join(it.{network}.cells)\n")
    made_up = FileFormat("Made up", ".made", f"{module}:write", "every cell")
    monkeypatch.setitem(vars(formats), "formats", [*formats.formats, made_up])

    assert CliRunner().invoke(commands, [*line.split(), "--out", "x.MADE"]).exit_code == 0
    assert Path("x.MADE").read_text().split() == list(load_example("grid").cells)
    assert made_up in formats.offered(crossroads())
    assert "may also end in .made" in CliRunner().invoke(commands, [*line.split(), "--out", "x.pdf"]).stderr


@pytest.mark.parametrize(
    ("name", "title"),
    [("a.Json", "GeoJSON"), ("a.xml", "SUMO"), ("a.htm", "Report"), ("a.txt", "CSV"), ("plan.v2", "CSV")],
)
def test_the_end_of_the_name_chooses_the_format(name, title):
    assert PLAN_FORMATS.named(name).title == title


@pytest.mark.parametrize("name", ["a.net.xml", "a.csv.gz", "a.dxf", "a.png"])
def test_a_name_that_promises_another_format_is_refused(name):
    with pytest.raises(InputError, match="cannot be written in this format"):
        PLAN_FORMATS.named(name)
