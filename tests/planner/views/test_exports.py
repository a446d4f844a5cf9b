import csv
import io
import json
from dataclasses import replace

import openpyxl
import pytest
from defusedxml import ElementTree

from placement import installations_of
from planner.tasks.assessment import assess_sensors
from planner.tasks.ledger import as_ledger
from planner.tasks.request import PlaceRequest
from planner.views.exports import SENSOR_FORMATS, bill_of_quantities, sensor_table, write_sensors
from planner.views.site_labels import site_layers
from roadnet import InputError
from roadnet.formats.cell_lists import read_cell_list
from tests.planner.views.plans import FORMULA, MARKUP, mixed_plan

KML = {"": "http://www.opengis.net/kml/2.2"}


@pytest.fixture(scope="module")
def plan():
    return mixed_plan(yearly_budgets=(5000, 30_000))


def written(title, plan):
    return SENSOR_FORMATS[title].write(*plan)


def placemarks(plan):
    return ElementTree.fromstring(written("KML", plan)).findall("Document/Placemark", KML)


def test_the_bill_of_quantities_is_what_the_catalogue_gives_by_hand(plan):
    bill = bill_of_quantities(*plan).drop(columns="Covers")
    assert bill.to_numpy().tolist() == [
        ["camera", 1, 20_000, 20_000, 1000, 25_000],
        ["loop", 2, 1000, 2000, 200, 3000],
        ["tube", 1, 300, 300, 0, 300],
        ["Total", 4, None, 22_300, 1200, 28_300],
    ]


def test_each_cell_has_its_own_heading_and_the_money_adds_up(plan):
    table = sensor_table(*plan).set_index("cell")
    assert table[["cost", "purchase", "yearly_cost"]].sum().tolist() == [28_300, 22_300, 1200]
    assert table.loc[["c45", "c54", "c73"], "heading"].tolist() == ["E", "W", "S"]
    assert table.loc["c56", ["type", "status", "cost"]].tolist() == ["radar", "existing", 0]
    assert table["days"].dropna().to_dict() == {"c45": 2, "c54": 2}
    camera = table[table["type"] == "camera"]
    assert camera[["lat", "lon", "year"]].drop_duplicates().to_numpy().tolist() == [[45, 5.012, 2]]


def test_a_site_has_one_number_on_the_map_and_in_every_file(plan):
    pins = [pin for layer in site_layers(plan[0], as_ledger(*plan).sites) for pin in layer.pins]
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
    request, assessment = plan
    write_sensors(request, assessment, tmp_path / f"plan{suffix}")
    listed = read_cell_list(tmp_path / f"plan{suffix}", request.network)
    constraints = replace(request.constraints, existing_types=listed.existing_types)
    assert installations_of(request.network, listed.sensors, constraints) == assessment.installations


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


@pytest.mark.parametrize("title", [title for title, kind in SENSOR_FORMATS.items() if not kind.needs_sumo])
def test_an_empty_plan_and_a_plan_for_daily_volumes_can_be_written(plan, title):
    bare = PlaceRequest(plan[0].network)
    assert b"camera" not in written(title, (bare, assess_sensors(bare, [])))
    assert len(written(title, mixed_plan("volume"))) > 1000


def test_kml_is_refused_for_a_sketch(plan, tmp_path):
    request = PlaceRequest(replace(plan[0].network, geographic=False))
    with pytest.raises(InputError, match="needs longitude and latitude"):
        write_sensors(request, assess_sensors(request, ["c12"]), tmp_path / "plan.kml")
