"""The general mechanisms, and what a user is told about bad input."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from roadnet import CountMapping, InputError, read_counts, read_forecast
from roadnet.formats.counts import UnknownCountLayoutError, count_mapping, preview_counts
from roadnet.formats.counts.places import direction_of
from tests.roadnet.formats.counts.tallies import DAY, averages, day_of, hours, read, row, said, site
from tests.roadnet.networks import network_of


def test_a_count_on_a_cell_is_that_cells_and_a_bare_point_is_both_ways():
    records = read("cell,lat,lon,direction,aadt", "007,,,,1200", ",45.2,5.7,,900", ",45.3,5.7,south-west,400")
    assert averages(records) == {"007": 1200, "45.20000 5.70000": 900, "45.30000 5.70000": 400}
    assert list(records.sites["covers"]) == ["cell", "road", "direction"]
    assert list(records.sites["origin"]) == [f"counts.csv, row {number}" for number in (2, 3, 4)]


def test_one_id_on_several_cells_or_places_is_several_sites():
    assert averages(read("cell,aadt,site", "a,10,7", "b,20,7")) == {"7 a": 10, "7 b": 20}
    assert averages(read("id,lat,lon,aadt", "7,45,5,10", "7,46,5,20")) == {"7": 10, "7 (2)": 20}
    files = {name: ["id,lat,lon,aadt", f"1,{lat},5,{lat}"] for name, lat in (("a.csv", 45), ("b.csv", 46))}
    assert averages(read(files=files)) == {"1": 45, "1 (2)": 46}


@pytest.mark.parametrize(
    ("columns", "values", "expected"),
    [
        ("NB,SB,Total", "1,2,3", {"A N": 1, "A S": 2}),
        ("Northbound Volume,Southbound Volume", "1,2", {"A N": 1, "A S": 2}),
        ("dir1,dir2,total", "1,2,3", {"A 1": 1, "A 2": 2}),
        ("lane1,lane2,total", "1,2,3", {"A": 3}),
        ("Lane 1,Lane 2,cars,trucks", "1,2,2,1", {"A": 3}),
        ("EB lane 1,EB lane 2,WB lane 1", "1,2,4", {"A E": 3, "A W": 4}),
        ("cars,trucks,buses,motorcycles,bicycles,pedestrians", "1,2,4,8,16,32", {"A": 15}),
        (
            "cars_and_taxis,hgvs_2_rigid_axle,hgvs_6_articulated_axle,all_hgvs,pedal_cycles",
            "10,1,2,3,50",
            {"A": 13},
        ),
        ("class_1,class_2,class_3,speed_85th_mph", "1,2,4,50", {"A": 7}),
        ("0-20 mph,21-30 mph,31-99 mph", "1,2,4", {"A": 7}),
        ("NB Left,NB Thru,NB Right,NB U-Turn,NB Total,NB Peds", "1,2,4,8,15,99", {"A": 15}),
        ("count,speed_kmh,occupancy", "5,60,3", {"A": 5}),
    ],
)
def test_columns_side_by_side(columns, values, expected):
    records = read(f"site,time,{columns}", *(f"A,2024-03-05 0{hour}:00,{values}" for hour in (7, 8)))
    assert {name: hours(records, name)["2024-03-05 07"] for name in records.sites["site"]} == expected


@pytest.mark.parametrize(
    ("column", "parts", "expected"),
    [
        ("lane", {"1": 1, "2": 2}, {"A": 3}),
        ("lane", {"1": 1, "2": 2, "All": 3}, {"A": 3}),
        ("direction", {"N": 1, "S": 2, "Both": 3}, {"A N": 1, "A S": 2}),
        ("direction", {"inbound": 1, "outbound": 2}, {"A inbound": 1, "A outbound": 2}),
        ("vehicle_class", {"car": 1, "Motorcycle": 2, "Bicycle": 4}, {"A": 3}),
        ("movement", {"NBL": 1, "NBT": 2, "EBR": 4}, {"A N": 3, "A E": 4}),
    ],
)
def test_parts_in_rows(column, parts, expected):
    lines = [f"A,2024-03-05 0{hour}:00,{part},{count}" for hour in (7, 8) for part, count in parts.items()]
    records = read(f"site,time,{column},count", *lines)
    assert {name: hours(records, name)["2024-03-05 07"] for name in records.sites["site"]} == expected


@pytest.mark.sweep
@pytest.mark.parametrize(
    "heading",
    [
        *("{0}", "{1}", "h{0:02}", "H{1}", "Hour {1}", "{0:02}:00", "{1:02}:00", "{0:02}00", "{0:02}:00:00"),
        *("{0}-{1}", "{0:02}:00 - {1:02}:00", "{0:02}:00-{0:02}:59", "{0}h-{1}h", "vol_{0}"),
    ],
)
def test_one_column_an_hour(heading):
    header = row("site,date", [heading.format(hour, hour + 1) for hour in range(24)], "Total")
    assert hours(read(header, row("A,2024-03-05", DAY, sum(DAY))), "A") == day_of("2024-03-05")


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("date,hour", lambda hour: f"2024-03-05,{hour}"),
        ("date,hour", lambda hour: f"2024-03-05,{hour + 1}"),
        ("date,time", lambda hour: f"2024-03-05,{hour + 1}:00"),
        ("date,time", lambda hour: f"5 Mar 2024,{(hour - 1) % 12 + 1}:00 {'AP'[hour // 12]}M"),
        ("date,day,time", lambda hour: f"20240305,Tue,{hour:02}:00-{hour + 1:02}:00"),
        ("year,month,day,hour_ending", lambda hour: f"2024,3,5,{hour + 1}"),
        ("end_time", lambda hour: pd.Timestamp("2024-03-05 01:00") + pd.Timedelta(hours=hour)),
        ("date", lambda hour: f"2024-03-05 {hour:02}:00"),
    ],
)
def test_times_as_they_are_written(header, stamp):
    records = read(f"site,{header},count", *(f"A,{stamp(hour)},{DAY[hour]}" for hour in range(24)), "Total,,")
    assert hours(records, "A") == day_of("2024-03-05")


def test_utc_times_are_put_on_the_roads_clock():
    lines = "site,time,count", "A,2024-07-02T05:00:00Z,9", "A,2024-07-02T06:00:00Z,8"
    assert "UTC" in said(read(*lines))
    assert hours(read(*lines, time_zone="Europe/Paris"), "A") == {"2024-07-02 07": 9, "2024-07-02 08": 8}


@given(st.lists(st.sampled_from([5, 10, 15, 30, 60, 1440]), min_size=1, max_size=3), st.randoms())
def test_each_site_keeps_its_slot_length_whatever_the_gaps_and_order(tmp_path_factory, lengths, random):
    rows = [
        (f"s{number}", pd.Timestamp("2024-03-05") + pd.Timedelta(minutes=slot * minutes), slot)
        for number, minutes in enumerate(lengths)
        for slot in range(20)
        if slot % 7 != 3
    ]
    random.shuffle(rows)
    path = tmp_path_factory.mktemp("slots") / "counts.csv"
    pd.DataFrame(rows, columns=["site", "time", "count"]).to_csv(path, index=False)
    if any(
        lengths.count(usual) == 2 and odd % usual == 0
        for usual in lengths
        for odd in {10, 30} & {*lengths} - {usual}
    ):
        with pytest.raises(UnknownCountLayoutError, match="has a row every"):
            read_counts(path)
        return
    totals = read_counts(path).slots.groupby("site")[["minutes", "count"]].sum()
    assert totals.to_numpy().tolist() == [[17 * minutes, 160] for minutes in lengths]


@pytest.mark.parametrize(
    ("text", "heading", "label", "bearing"),
    [
        *(
            (text, "direction", "N", 0)
            for text in ("N", "nb", "Northbound", "north bound", "N/B", "from south")
        ),
        *((text, "direction", "SW", 225) for text in ("SW", "southwest", "South-West", "225")),
        *((text, "direction", "", np.nan) for text in ("", "Both", "C", "two-way", "N/S", "EB/WB")),
        ("O", "Hi_Ri", "E", 90),
        ("O", "sens", "O", np.nan),
        ("3", "bearing", "N", 3),
        ("2", "direction", "2", np.nan),
        ("Ost", "Richtung", "E", 90),
    ],
)
def test_directions(text, heading, label, bearing):
    assert direction_of(text, heading) == (label, pytest.approx(bearing, nan_ok=True))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["cell,aadt", "b,-300"], "row 2: aadt '-300' is negative"),
        (["cell,aadt", "a,4500000"], "row 2: aadt '4500000' is absurd"),
        (["cell,aadt", "a,12x"], "row 2: aadt '12x' is not a number"),
        (["lat,lon,aadt", "-122.4,37.7,900"], "row 2: lat '-122.4'.* swapped"),
        (
            ["site,time,count", "A,2024-03-05 07:00,1o0", "A,2024-03-05 08:00,"],
            "row 2: count '1o0' is not a number",
        ),
        (["site,time,count", "A,2024-03-05 07:00,5"], "length of a slot is unknown"),
        (
            ["site,date,time,count", "A,2024-03-05,25:00,5"],
            "row 2: time '25:00' is no time",
        ),
        (["site,time,flow", "A,2024-03-05 07:00,5", "A,2024-03-05 07:15,5"], "vehicles a slot or veh/h"),
        (["site,count", "A,5"], "have no date"),
        (["aadt", "5"], "where the counts were taken"),
        (["cell,aadt"], "no rows"),
    ],
)
def test_bad_input_is_refused_by_row_and_cause(lines, message):
    with pytest.raises(InputError, match=f"counts.csv.*{message}"):
        read(*lines)


def test_fault_codes_are_gaps_and_their_first_row_is_named():
    values = [5, -1, 99999, "ERR", "", "*", 7]
    records = read(
        "site,time,count", *(f"A,2024-03-05 0{hour}:00,{value}" for hour, value in enumerate(values))
    )
    assert hours(records, "A") == {"2024-03-05 00": 5, "2024-03-05 06": 7}
    for cause in ("row 3: count '-1' is negative", "row 4: count '99999' is more than", "row 5: count 'ERR'"):
        assert cause in said(records)


def test_published_estimates_years_and_weekday_averages():
    records = read("site,aadt,source", "a,10,counted", "b,20,estimated", "c,0,", "d,-1,")
    assert averages(records) == {"a": 10} and "row 3: aadt '20' is itself an estimate" in said(records)
    by_year = read("site,AADT_2019,AADT_2021,AADT_TRUCK", "a,10,20,1").averages
    assert by_year[["year", "aadt"]].to_numpy().tolist() == [[2019, 10], [2021, 20]]
    assert averages(read("site,AAWDT", "a,1072")) == {"a": pytest.approx(1000)}


def test_an_unknown_layout_carries_a_preview_whose_guess_reads_it(tmp_path):
    lines = ["Messort;Wann;Anzahl", "A;05.03.2024 08:00;40", "A;05.03.2024 08:15;80"]
    with pytest.raises(UnknownCountLayoutError, match="'Messort', 'Wann', 'Anzahl'") as refusal:
        read(*lines, folder=tmp_path)
    preview = refusal.value.preview
    assert preview.headings == ("Messort", "Wann", "Anzahl") and len(preview.rows) == 2
    assert preview_counts(tmp_path / "counts.csv").mapping == preview.mapping
    assert hours(read(*lines, mapping=preview.mapping), "A") == {"2024-03-05 08": 120}
    mapping = count_mapping(["site=Messort", "time=Wann", "count=Anzahl", "unit=veh/h", "stamped-at-end=yes"])
    assert hours(read(*lines, mapping=mapping), "A") == {"2024-03-05 07": 10, "2024-03-05 08": 20}
    with pytest.raises(InputError, match="no column 'Menge'"):
        read("site,aadt", "a,1", mapping=CountMapping(name="Menge"))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_point_layers_in_projected_coordinates(tmp_path, suffix):
    from pyogrio.raw import write

    fields = [np.array(["P1"], dtype=object), np.array([1500]), np.array([1.0])]
    point = shapely.to_wkb([shapely.Point(429624, 434296)])
    write(
        tmp_path / f"points{suffix}",
        point,
        fields,
        ["SITE_ID", "AADT", "LAT"],
        geometry_type="Point",
        crs="EPSG:27700",
    )
    records = read_counts(tmp_path)
    assert read_counts(tmp_path.glob("points.*")).fingerprint == records.fingerprint
    assert averages(records) == {"P1": 1500}
    assert list(site(records, "P1")[["lat", "lon"]]) == pytest.approx([53.804123, -1.55167], abs=1e-4)


def test_a_zip_of_folders_with_a_station_layer_and_a_stranger(tmp_path):
    feature = {"geometry": {"type": "Point", "coordinates": [5.7, 45.2]}, "properties": {"station": 7}}
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for month in (3, 4):
            archive.writestr(
                f"2024/{month}.csv",
                f"site,time,count\n007,2024-0{month}-05 07:00,1\n007,2024-0{month}-05 08:00,2",
            )
        archive.writestr("where.geojson", json.dumps({"features": [feature]}))
        archive.writestr("readme.txt", "Counts of 2024")
    records = read_counts(tmp_path / "all.zip")
    assert (len(records.slots), site(records, "007")["lat"]) == (4, 45.2)
    assert "readme.txt" in said(records)


def test_a_station_list_is_found_beside_the_counts(tmp_path):
    (tmp_path / "stations.csv").write_text("site,cell\nA,r7\n")
    records = read("site,time,count", "A,2024-03-05 07:00,1", "A,2024-03-05 08:00,2", folder=tmp_path)
    assert list(site(records, "A")[["cell", "covers"]]) == ["r7", "cell"]


def test_a_table_of_unknown_counts_is_not_taken_for_a_station_list():
    files = {"a.csv": ["site,lat,lon,aadt", "1,45,5,10"], "b.csv": ["site,lat,lon,Menge", "2,46,5,20"]}
    with pytest.raises(UnknownCountLayoutError, match=r"b\.csv"):
        read(files=files)


def test_rows_that_an_unknown_column_tells_apart_are_not_merged():
    lines = [f"A,{lane},2024-03-05 0{hour}:00,{lane}" for hour in (7, 8) for lane in (1, 2)]
    with pytest.raises(UnknownCountLayoutError, match=r"'Spur' .* splits the rows"):
        read("site,Spur,time,count", *lines)
    assert set(
        hours(read("site,Spur,time,count", *lines, mapping=CountMapping(lane="Spur")), "A").values()
    ) == {3}


def test_a_row_number_is_no_site_and_a_row_with_no_site_is_left_out():
    records = read("id,name,time,count", "1,Elm,2024-03-05 07:00,5", "2,Elm,2024-03-05 08:00,6")
    assert len(hours(records, "Elm")) == 2
    records = read("site,aadt", "a,10", "b,20", ",30")
    assert averages(records) == {"a": 10, "b": 20} and "row 4: it does not say where" in said(records)


def test_a_workbook_with_a_sheet_a_site(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Counts of March"]}).to_excel(book, sheet_name="Cover", index=False)
        for name in ("Elm", "Oak"):
            day = pd.DataFrame({"time": pd.date_range("2024-03-05", periods=24, freq="h"), "count": DAY})
            day.to_excel(book, sheet_name=name, index=False)
    records = read_counts(tmp_path / "book.xlsx")
    assert hours(records, "Elm") == hours(records, "Oak") == day_of("2024-03-05")
    assert "'Cover': no one column is known" in said(records)
    assert len(read_counts(tmp_path / "book.xlsx", layer="Oak")) == 1


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"NB": 1000, "SB": 1050}, {"K42 N": 1000, "K42 S": 1050}),
        ({"Elm eastbound": 1000, "Elm_wb": 1050}, {"K42 E": 1000, "K42 W": 1050}),
        ({"NB+SB": 2050, "NB": 1000, "SB": 1050}, {"K42 N": 1000, "K42 S": 1050}),
    ],
)
def test_a_workbook_with_a_sheet_a_direction(tmp_path, sheets, expected):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, aadt in sheets.items():
            pd.DataFrame({"site": ["K42"], "aadt": aadt}).to_excel(book, sheet_name=name, index=False)
    assert averages(read_counts(tmp_path / "book.xlsx")) == expected


def test_a_lone_sheet_called_nb_is_no_direction(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for at, name in enumerate(("NB", "NS")):
            row = {"site": [at], "lat": 46, "lon": at - 66, "aadt": 1000}
            pd.DataFrame(row).to_excel(book, sheet_name=name, index=False)
    assert read_counts(tmp_path / "book.xlsx").sites["covers"].tolist() == ["road", "road"]


def test_a_forecast(tmp_path):
    network, path = network_of("a:1>2 b:2>3 c:3>4"), tmp_path / "model.csv"
    path.write_text('Cell,AADT\nc,"1,200"\na,0\nTotal,1200\n')
    np.testing.assert_equal(read_forecast(path, network), [0, np.nan, 1200])
    for rows, message in (
        ("z,5", "row 2: .* no cell 'z'"),
        ("a,-5", "negative"),
        ("a,5\na,6", "row 3: .* twice"),
    ):
        path.write_text(f"cell,aadt\n{rows}\n")
        with pytest.raises(InputError, match=message):
            read_forecast(path, network)
