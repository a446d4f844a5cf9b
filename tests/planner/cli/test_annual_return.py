import json
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
from shapely import LineString, box

from loopwise import read_network
from planner.studies.intake.file_roles import Role
from planner.studies.intake.recognition import recognise_files
from planner.studies.uploads import Upload

X, Y = 400_000, 300_000
HOSTILE = ['=HYPERLINK("x")', "</script><b>{{ a b }}\x01", "#N/A", "-2+3"]
LAYER = {
    "USRN": ["007", "008", "009", "010"],
    "class": ["B Road", "Minor Arterial", "B Road", "Minor Arterial"],
    "name": HOSTILE,
    "Ward": ["@West", "@West", "East", "East"],
    "oneway": ["no", "no", "no", "yes"],
    "AADT_2023": [8000, 6000, 4000, 1000],
    "Route_ID": "R 1",
}


def write_layer(columns=LAYER):
    """Four separate roads of 1 km, side by side. All are counted, so every total can be worked by hand."""
    lines = [LineString([(X + 2000 * at, Y), (X + 2000 * at + 1000, Y)]) for at in range(4)]
    geopandas.GeoDataFrame(columns | {"length_km": 1.0}, geometry=lines, crs=27700).to_file("county.gpkg")


@pytest.fixture
def county(loopwise):
    write_layer()
    return loopwise


def driven(found, title):
    return {row["group"]: row["vehicle_km_per_day"] for row in found["totals"][title]}


def sheet(path, title, skip=0):
    header, *rows = list(openpyxl.load_workbook(path)[title].values)[skip:]
    return pd.DataFrame(rows, columns=header)


def test_totals_go_by_the_agencys_classes_and_by_any_column(county):
    found = county.json("estimate county.gpkg --by ward")
    about = {"rel": 0.02}
    assert driven(found, "Road class") == pytest.approx(
        {"B Road": 12e3, "Minor Arterial": 7e3, "All roads": 19e3}, **about
    )
    assert driven(found, "Ward") == pytest.approx({"@West": 14e3, "East": 5e3, "All roads": 19e3}, **about)
    total = found["totals"]["Ward"][-1]
    assert (total["road_km"], total["counted_share"], total["estimated_share"]) == pytest.approx((4, 1, 0))
    assert (total["vehicle_km_low"], total["vehicle_km_high"]) == (
        found["vehicle_km_low"],
        found["vehicle_km_high"],
    )
    assert "no attribute 'Parish'" in county.refusal("estimate county.gpkg --by Parish")


def test_districts_cut_roads_and_count_nothing_twice(county):
    # The second district overlaps the first on a quarter of the first road. Nothing covers the last road.
    spans = [(-100, 500), (250, 3100), (3900, 5100)]
    shapes = [box(X + west, Y - 50, X + east, Y + 50) for west, east in spans]
    columns = {"code": [1, 2, 3], "WARD_NAME": ["Quay", "Hill", "Hill"]}
    geopandas.GeoDataFrame(columns, geometry=shapes, crs=27700).to_file("wards.shp")
    expected = {"Quay": 3200, "Hill": 14_800, "(outside the districts)": 1000, "All roads": 19_000}
    found = driven(county.json("estimate county.gpkg --districts wards.shp"), "District")
    assert found == pytest.approx(expected, rel=0.02)
    by_code = county.json("estimate county.gpkg --districts wards.shp --district-name code")
    assert {"1", "2", "3"} < driven(by_code, "District").keys()
    assert "no column 'x'" in county.refusal("estimate county.gpkg --districts wards.shp --district-name x")
    assert "no polygons" in county.refusal("estimate county.gpkg --districts county.gpkg")


def test_miles_change_what_people_read_and_no_column_or_key(county):
    plain, in_miles = (county.json(f"estimate county.gpkg --out v.csv {flag}") for flag in ("", "--miles"))
    assert plain == in_miles
    assert pd.read_csv("v.csv").loc[0, ["length_km", "length_mi"]].tolist() == [1, 0.6214]
    said = county.run("estimate county.gpkg --miles").stdout
    assert f"{plain['vehicle_km_per_day'] / 1.609344:,.0f}" in said
    assert "km" not in said
    assert "Cell length (mi)" in county.run("info grid --miles").stdout
    assert county.json("info grid --miles") == county.json("info grid")


def test_the_workbook(county):
    found = county.json("estimate county.gpkg --out return.xlsx --by Ward --miles")
    totals = sheet("return.xlsx", "Totals 2", skip=3).set_index("Ward")
    assert totals["Vehicle-miles a day"].to_dict() == pytest.approx(
        {name: km / 1.609344 for name, km in driven(found, "Ward").items()}
    )
    hpms = sheet("return.xlsx", "HPMS")
    items = [
        "Year_Record",
        "Route_ID",
        "Section_Length",
        "Facility_Type",
        "AADT",
        "K_Factor",
        "Dir_Factor",
        "USRN",
    ]
    assert hpms[items].iloc[[0, 3]].to_numpy().tolist() == [
        [2023, "R 1", 0.621, 2, 8000, 9, 55, "007"],
        [2023, "R 1", 0.621, 1, 1000, 10, 100, "010"],
    ]
    assert set(hpms["peak_source"]) == {"assumed"}
    assert sheet("return.xlsx", "Roads")["name"].unique().tolist() == [
        it.replace("\x01", " ") for it in HOSTILE
    ]
    book = openpyxl.load_workbook("return.xlsx")
    assert {cell.data_type for page in book for row in page for cell in row} <= {"s", "n", "b", "d"}
    assert book["Summary"]["A2"].value == "Annual average daily traffic (AADT), 2023"


def test_the_towns_workbook_has_its_stations(loopwise):
    loopwise.json("estimate town --out return.xlsx")
    titles = {"Summary", "Totals", "Stations", "Peak hours", "Factors", "Self-check", "HPMS", "Method"}
    assert titles <= set(openpyxl.load_workbook("return.xlsx").sheetnames)
    peaks, roads = sheet("return.xlsx", "Peak hours").set_index("Site"), sheet("return.xlsx", "Roads")
    stations = sheet("return.xlsx", "Stations").set_index("Site").join(peaks["K"])
    counted = roads[roads["peak_source"] == "counted"].merge(stations, left_on="cell", right_on="Cells")
    assert len(counted)
    np.testing.assert_allclose(counted["k_factor"], counted["K"], atol=1e-4)
    assert set(roads["peak_source"]) == {"counted", "short count", "estimated"}


def test_gdal_opens_the_geopackage_in_the_sources_system_and_it_joins_back(county):
    county.json("estimate county.gpkg --out volumes.gpkg")
    source, roads = geopandas.read_file("county.gpkg"), geopandas.read_file("volumes.gpkg", layer="roads")
    assert roads.crs.to_epsg() == 27700
    joined = source.merge(roads.dissolve("USRN", {"aadt": "sum", "name": "first"}), on="USRN")
    assert joined["aadt"].tolist() == LAYER["AADT_2023"]
    assert joined["name_y"].tolist() == HOSTILE
    assert geopandas.GeoSeries(joined["geometry_x"]).hausdorff_distance(joined["geometry_y"]).max() < 0.02
    sites = geopandas.read_file("volumes.gpkg", layer="count_sites")
    np.testing.assert_allclose(sites.geometry.x, X + 500 + 2000 * np.arange(4), atol=0.1)
    assert (sites["aadt_low"] < sites["aadt"]).all()
    with closing(sqlite3.connect("volumes.gpkg")) as database:
        styles = database.execute(
            "SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"
        ).fetchall()
    assert [layer for layer, _ in styles] == ["roads", "count_sites"]
    for _, style in styles:
        renderer = ElementTree.fromstring(style).find("renderer-v2")
        used = [it.get("symbol") for it in renderer.iter() if it.get("symbol")]
        assert used == [it.get("name") for it in renderer.iter("symbol")] != []


@pytest.mark.parametrize("suffix", ["xlsx", "gpkg", "html", "xml", "geojson"])
def test_roads_with_no_lines_and_no_counts_are_written_too(loopwise, suffix):
    Path("cells.csv").write_text("cell,from_node,to_node,fid\na,1,2,x\nb,2,3,x\n")
    assert loopwise.json(f"estimate cells.csv --out v.{suffix}")["year"] is None
    assert Path(f"v.{suffix}").stat().st_size > 200


def test_weekday_averages_say_so_until_annual_counts_join_them(loopwise):
    write_layer({name.replace("AADT", "AAWDT"): values for name, values in LAYER.items()})
    for suffix in ("geojson", "xlsx", "html", "xml"):
        assert loopwise.json(f"estimate county.gpkg --out v.{suffix}")["average"] == "weekday"
    last = json.loads(Path("v.geojson").read_text())["features"][-1]["properties"]
    assert (last["aadt"], last["year"], last["average"]) == (1000, 2023, "weekday")
    assert sheet("v.xlsx", "HPMS").loc[3, ["AADT", "AAWDT"]].tolist() == [None, 1000]
    assert all("weekday traffic (AAWDT), 2023" in Path(name).read_text() for name in ("v.html", "v.xml"))

    Path("counts.csv").write_text(
        "cell,aadt,year\n0-1,3500,2023\n".replace("0-1", sheet("v.xlsx", "Roads")["cell"][0])
    )
    assert loopwise.json("estimate county.gpkg --counts counts.csv --out v.csv")["average"] == "annual"
    assert pd.read_csv("v.csv")["aadt"].iloc[-1] == round(1000 / 1.072)


def test_growth_is_by_class_and_reaches_the_workbook(county):
    county.json("estimate county.gpkg --out v.csv")
    cells = pd.read_csv("v.csv").query("`class` == 'B Road'")["cell"]
    rows = [(cell, year, aadt) for cell in cells for year, aadt in ((2013, 2000), (2023, 3000))]
    pd.DataFrame(rows, columns=["cell", "year", "aadt"]).to_csv("counts.csv", index=False)
    b_roads, _ = county.json("estimate county.gpkg --counts counts.csv --out return.xlsx")["growth"]
    assert b_roads["road_class"] == "B Road"
    assert b_roads["growth_low"] < 1.5**0.1 - 1 < b_roads["growth_high"]
    section = sheet("return.xlsx", "HPMS").iloc[0]
    assert section["Future_AADT"] == pytest.approx(section["AADT"] * (1 + b_roads["growth"]) ** 20, rel=1e-3)
    assert section["Future_AADT_Year"] == 2043


def test_the_table_still_reads_back_as_a_forecast_and_as_counts(county):
    first = county.json("estimate county.gpkg --out v.csv")
    for flag in ("--volumes", "--counts"):
        again = county.json(f"estimate county.gpkg {flag} v.csv")
        assert again["vehicle_km_per_day"] == pytest.approx(first["vehicle_km_per_day"], rel=0.02)


@pytest.mark.parametrize(
    "name", ["y.net.xml", "y.osm", "y.graphml", "y.shp", "y.zip --to gmns", "y.geojson --to gmns"]
)
def test_convert_refuses_a_name_that_looks_like_another_format(loopwise, name):
    assert "cannot be written as this kind of file" in loopwise.refusal(f"convert grid --out {name}")
    assert not list(Path().glob("y.*"))


def test_convert_to_gmns(loopwise):
    written = loopwise.json("convert grid --to gmns --out model.v2")
    assert {file.name for file in Path("model.v2").iterdir()} == {
        "node.csv",
        "link.csv",
        "movement.csv",
        "config.csv",
    }
    assert loopwise.json("info model.v2")["turns"] == written["turns"]


def test_a_plan_goes_to_a_geopackage_with_the_agencys_columns_and_reads_back(county):
    roads = "county.gpkg --field volume= --method volume"
    for name in ("plan.gpkg", "plan.csv", "plan.xlsx"):
        plan = county.json(f"place {roads} --budget 2 --out {name}")
        assert county.json(f"score {roads} --sensors {name}")["sensors"] == plan["sensors"] != []
        # The agency's AADT column must not make it pass for counts.
        dropped = Upload.of({f"x{Path(name).suffix}": Path(name).read_bytes()})
        assert Role.PLAN in recognise_files(dropped, read_network("county.gpkg"))[0].roles
    sensors = geopandas.read_file("plan.gpkg", layer="sensors")
    assert sensors.crs.to_epsg() == 27700
    roads = geopandas.read_file("county.gpkg").set_index("USRN").loc[sensors["USRN"]]
    assert roads.distance(sensors, align=False).max() < 1
    assert sensors["class"].tolist() == roads["class"].tolist()


def station(cell, peak):
    """A year whose days add up to 2,559 and the `peak` at 17:00, on average. The 30th highest is 2 more."""
    hours = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h")
    counts = np.where(hours.hour == 17, peak + hours.day_of_year % 5 - 2, 100 + hours.hour)
    return pd.DataFrame({"cell": cell, "time": hours, "count": counts})


def test_a_two_way_count_is_a_count_in_the_totals_and_gives_its_road_a_k(loopwise):
    Path("cells.csv").write_text("cell,from_node,to_node,length_km\nout,1,2,1\nback,2,1,1\nfar,8,9,1\n")
    station("out+back", 281).to_csv("counts.csv", index=False)
    total = loopwise.json("estimate cells.csv --counts counts.csv --out return.xlsx")["totals"]["Road class"][
        -1
    ]
    assert total["counted_share"] * total["vehicle_km_per_day"] == pytest.approx(2840, rel=0.02)
    section = sheet("return.xlsx", "HPMS").iloc[0]
    assert section[["AADT", "K_Factor", "source", "peak_source"]].tolist() == [2840, 10, "counted", "counted"]
    assert sheet("return.xlsx", "Summary", skip=3)["Figure"][1] == pytest.approx(
        365 * total["vehicle_km_per_day"]
    )


def test_two_stations_that_face_each_other_give_their_road_a_d(loopwise):
    Path("cells.csv").write_text("cell,from_node,to_node,length_km\nout,1,2,1\nback,2,1,1\n")
    pd.concat([station("out", 278), station("back", 138)]).to_csv("c.csv", index=False)
    loopwise.json("estimate cells.csv --counts c.csv --out return.xlsx")
    assert sheet("return.xlsx", "HPMS").loc[0, ["K_Factor", "Dir_Factor"]].tolist() == [8, 67]
    assert sheet("return.xlsx", "Roads")["peak_hour"].tolist() == pytest.approx([280, 140], rel=0.01)


def test_a_road_that_is_cut_at_a_junction_shares_out_its_milepoints(loopwise):
    lines = [
        LineString([(X, Y), (X + 250, Y), (X + 1000, Y)]),
        LineString([(X + 250, Y), (X + 250, Y + 500)]),
    ]
    columns = {"ROUTE_ID": ["US 1", "CR 2"], "BEGIN_POIN": [10, 0], "END_POINT": [10.6, 0.3]}
    geopandas.GeoDataFrame(columns, geometry=lines, crs=27700).to_file("state.shp")
    loopwise.json("estimate state.shp --out return.xlsx")
    sections = sheet("return.xlsx", "HPMS")[["Route_ID", "Begin_Point", "End_Point"]].to_numpy().tolist()
    assert sections == [["US 1", 10, 10.15], ["US 1", 10.15, 10.6], ["CR 2", 0, 0.3]]
