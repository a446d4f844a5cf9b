"""Files that could pass for something else. Each gives the right number, or a question."""

import numpy as np
import pandas as pd
import pytest
import shapely

from roadnet import CountMapping, InputError, read_counts
from roadnet.formats.counts import UnknownCountLayoutError, count_mapping, preview_counts
from tests.roadnet.formats.counts.tallies import DAY, averages, day_of, hourly, hours, read, row, said, site


def asked(*lines, **options):
    with pytest.raises(UnknownCountLayoutError) as refusal:
        read(*lines, **options)
    return refusal.value


def test_daily_totals():
    records = read("site,date,count", "7,2024-05-14,25140", "7,2024-05-16,25150")
    assert records.slots[["minutes", "count"]].to_numpy().tolist() == [[1440, 25_140], [1440, 25_150]]


def test_one_hour_of_each_day_is_no_days_total():
    lines = [f"A,2024-03-0{day} 08:00,500" for day in range(1, 9)]
    assert asked("site,time,count", *lines).settings == ("count_column=slot_minutes=60",)


@pytest.mark.parametrize("every", [2, 3])
def test_a_site_that_lacks_hours_has_no_longer_slots(every):
    records = read("site,time,count", *hourly("A")[::every], *hourly("B"))
    assert set(records.slots["minutes"]) == {60} and "taken as missing" in said(records)


def test_a_site_whose_slots_change_length():
    quarters = [f"A,{time},25" for time in pd.date_range("2024-03-06", periods=8, freq="15min")]
    records = read("site,time,count", *hourly("A"), *quarters, *hourly("A", date="2024-03-07"))
    assert set(records.slots["minutes"]) == {60}
    assert hours(records, "A") == day_of("2024-03-05") | day_of("2024-03-06", [100] * 2) | day_of(
        "2024-03-07"
    )


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("From,To", "Ash,Birch", "Yew,Oak"), ("Segment ends", "Ash-Birch", "Yew-Oak"), ("Remark", "", "")],
)
def test_a_street_is_no_site(header, first, second):
    records = read(f"Street,{header},ADT", f"Quill Road,{first},12000", f"Quill Road,{second},4000")
    assert sorted(averages(records).values()) == [4000, 12_000]


def test_stretches_of_a_street_keep_their_own_years():
    records = read("Street,Between,year,ADT", "Elm,a,2020,900", "Elm,b,2021,4000", "Elm,a,2022,1000")
    assert list(records.averages["site"]) == ["Elm a", "Elm b", "Elm a"]


@pytest.mark.parametrize("figures", [(6000, 5000), (5500, 5500)])
@pytest.mark.parametrize(
    ("words", "role", "expected"),
    [
        (("Inbound", "Outbound"), "direction", 2),
        (("1", "2"), "lane", 1),
        (("car", "truck"), "vehicle_class", 1),
    ],
)
def test_a_column_that_splits_averages_is_asked_about(figures, words, role, expected):
    lines = [
        "site,Art,aadt",
        *(f"{name},{word},{aadt}" for name in "AB" for word, aadt in zip(words, figures, strict=True)),
    ]
    refusal = asked(*lines)
    assert "'Art'" in str(refusal) and refusal.settings == (f"count_column={role}=Art",)
    found = read(*lines, mapping=refusal.preview.mapping).averages
    assert (len(found), found["aadt"].sum()) == (2 * expected, 22_000)


def test_a_column_can_be_ignored_and_a_recount_needs_no_word():
    lines = "site,Crew,aadt", "A,red,6000", "A,blue,5000"
    assert list(read(*lines, mapping=count_mapping(["ignore=Crew"])).averages["aadt"]) == [6000, 5000]
    recounted = "site,Crew,date,aadt", "A,red,2024-03-05,6000", "A,blue,2024-10-01,5000"
    assert list(read(*recounted).averages["aadt"]) == [6000, 5000]


def test_copies_that_differ_only_in_the_weather_are_taken_once():
    lines = [row(f"2024-03-05 {hour:02}:00", "Rain", count) for hour, count in enumerate(DAY)]
    records = read(
        "date_time,weather,traffic_volume", *lines, *(it.replace("Rain", "Mist") for it in lines[:5])
    )
    assert hours(records, "counts") == day_of("2024-03-05")


def test_sites_in_an_unknown_column_are_not_one_site():
    lines = "Messort,time,count", *hourly("A"), *hourly("B", date="2024-04-09")
    assert asked(*lines).preview.mapping.site == "Messort"


@pytest.mark.parametrize("kind", ["hours", "averages"])
def test_files_that_differ_are_refused_or_added(kind):
    def file(share):
        counts = [share * count for count in DAY]
        return (
            ["site,time,count", *hourly("A", counts=counts)]
            if kind == "hours"
            else ["site,aadt", f"A,{sum(counts)}"]
        )

    files = {"cars.csv": file(9), "lorries.csv": file(1)}
    with pytest.raises(InputError, match=r"cars\.csv, row 2 and lorries\.csv, row 2 differ"):
        read(files=files)
    records = read(files=files, mapping=CountMapping(add_files=True))
    assert records.slots["count"].sum() + records.averages["aadt"].sum() == 10 * sum(DAY)


def test_each_file_keeps_its_own_mapping():
    files = {name: ["site,time,Wert", *hourly(name[0])] for name in ("a.csv", "b.csv")}
    mappings = {
        "a.csv": CountMapping(count="Wert"),
        "b.csv": CountMapping(count="Wert", unit="axle pairs a slot"),
    }
    records = read(files=files, mappings=mappings)
    assert [hours(records, name)["2024-03-05 00"] for name in "ab"] == [100, 95]


@pytest.mark.parametrize(
    ("heading", "date"),
    [
        *(("Date of Count", date) for date in ("6/24/04", "24-Jun-04", "Jun-04", "20040624", "38162")),
        *(("Gezählt am", date) for date in ("24.06.04", "2004-06-24")),
    ],
)
def test_the_year_inside_a_date(heading, date):
    assert list(read(f"site,{heading},ADT", f"A,{date},10").averages["year"]) == [2004]


def test_a_list_of_other_things_beside_the_counts_is_not_theirs(tmp_path):
    (tmp_path / "bus_stations.csv").write_text("site,lat,lon\n11,45,5\n")
    assert np.isnan(site(read("site,aadt", "11,900", folder=tmp_path), "11")["lat"])


@pytest.mark.parametrize("heading", ["Stunde", "hour_ending"])
def test_hours_from_zero_start_their_slots(heading):
    lines = [f"7,05.03.2024,{hour},{count}" for hour, count in enumerate(DAY)]
    assert hours(read(f"Zst,Datum,{heading},KFZ", *lines), "7") == day_of("2024-03-05")


@pytest.mark.parametrize(
    "titles",
    [
        ["Site:,K42", "Location:,Quill Road", "Latitude:,45.1", "Longitude:,5.705", "Direction:,NB", ""],
        ["Site ID: K42 Location: Quill Road", "Lat = 45.1", "Lon = 5.705", "Direction: Northbound", ""],
    ],
)
def test_the_site_above_the_header(titles):
    records = read(*titles, "Date,Time,Volume", *(f"2024-03-05,{hour}:00,{n}" for hour, n in enumerate(DAY)))
    assert list(site(records, "K42")[["name", "lat", "lon", "bearing"]]) == ["Quill Road", 45.1, 5.705, 0]


@pytest.mark.parametrize("columns", ["Channel 1,Channel 2", "Ch1,Ch2", "Tube A,Tube B", "Voie 1,Voie 2"])
def test_a_counters_channels_add_up(columns):
    records = read(f"site,time,{columns}", *hourly("A", 7))
    assert hours(records, "A") == day_of("2024-03-05", [count + 7 for count in DAY])


def test_one_row_a_vehicle():
    """The counter is set up at 05:50, and no vehicle passes from 08:00 to 09:00."""
    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(5 * 3600 + 3000, 11 * 3600, 400))
    times = pd.Timestamp("2024-03-05") + pd.to_timedelta(seconds[seconds // 3600 != 8], unit="s")
    lines = [f"A,{time},{random.integers(20, 60)},{random.choice(['car', 'truck'])}" for time in times]
    records = read("Site,Time,Speed,Class", *lines)
    assert hours(records, "A") == {
        f"2024-03-05 {hour:02}": (times.hour == hour).sum() for hour in range(6, 11)
    }
    assert records.receipt[0].used == records.classes["count"].sum() == (times.hour > 5).sum()


def test_slots_with_an_unknown_count_column_are_no_vehicles():
    minutes = pd.date_range("2024-03-05", periods=60, freq="min")
    asked("site,time,speed,Menge", *(f"A,{time},50,{time.minute % 7}" for time in minutes))


def test_classes_are_kept_apart():
    classes = {"cars": 8, "motor_cycle": 4, "Mopeds": 2, "tractors": 1, "Pedal cycles": 50, "e-bike": 9}
    in_rows = read(
        "site,time,class,count",
        *(line for name, n in classes.items() for line in hourly("A", name, counts=[n] * 2)),
    )
    in_columns = read(
        row("site,time", list(classes)),
        *(row("A", f"2024-03-05 0{hour}:00", list(classes.values())) for hour in (0, 1)),
    )
    for records in (in_rows, in_columns):
        assert hours(records, "A") == day_of("2024-03-05", [15, 15])
        assert sorted(records.classes["count"]) == [2, 4, 8, 16]
    heavy = read("cell,aadt,year,heavy", "a+b,900,2024,40")
    assert heavy.classes[["site", "year", "vehicle_class", "count"]].to_numpy().tolist() == [
        ["a+b", 2024, "heavy", 40]
    ]
    assert list(site(heavy, "a+b")[["cell", "covers"]]) == ["a+b", "cell"]


def test_a_roads_class_is_no_vehicles_and_lorries_alone_are_named():
    assert read("site,class,aadt", "a,Arterial,900", "b,Local,90").classes.empty
    assert "counts only 'hgv'" in said(read("site,time,class,count", *hourly("A", "HGV")))


def test_unknown_columns_of_sites_and_of_years():
    lines = (line for name in range(1, 7) for line in hourly(name, counts=[name, 9]))
    assert asked("Messort,time,count", *lines).settings == ("count_column=site=Messort",)
    assert asked("site,Anno,aadt", "a,2019,900", "a,2020,700").settings == ("count_column=year=Anno",)


def test_an_unknown_column_among_the_classes_is_asked_about():
    lines = "site,time,cars,tuk-tuks,trucks", *hourly("A", 1, 2, counts=[4, 4])
    assert set(hours(read(*lines, mapping=asked(*lines).preview.mapping), "A").values()) == {7}


@pytest.mark.parametrize(("part", "total"), [("lane", "TV"), ("lane", "0"), ("lane", "9"), ("class", "TV")])
def test_a_part_that_is_the_sum_of_the_others(part, total):
    lines = (
        *hourly("A", 1),
        *hourly("A", 2, counts=[7] * 24),
        *hourly("A", total, counts=[n + 7 for n in DAY]),
    )
    assert hours(read(f"site,time,{part},count", *lines), "A")["2024-03-05 00"] == 107


def test_lanes_may_be_numbered_from_zero():
    records = read("site,time,lane,count", *hourly("A", 0), *hourly("A", 1, counts=[7] * 24))
    assert hours(records, "A")["2024-03-05 00"] == 107


def test_a_row_is_a_total_only_if_its_figure_is_one():
    lines = "site,aadt", "Quill Road,12000", "Mean Lane,800", "Umber Lane,900", "Total garage,5000"
    assert len(read(*lines)) == 4
    assert list(averages(read(*lines[:2], lines[3], "Total of all,12900", "Average,6450"))) == [
        "Quill Road",
        "Umber Lane",
    ]


@pytest.mark.parametrize(
    "heading", ["{h12}{half}->", "Vol @ {h}:00 (veh)", "[{h:02}h]", "from {h} to {next}", "_{h12}_00{half}"]
)
def test_hours_with_anything_round_them(heading):
    names = [
        heading.format(h=h, next=h + 1, h12=(h - 1) % 12 + 1, half="AP"[h // 12] + "M") for h in range(24)
    ]
    records = read(row("site,date,Daily", names), row("A,2024-03-05", sum(DAY), DAY))
    assert hours(records, "A") == day_of("2024-03-05")


def test_a_set_of_hours_for_each_direction():
    names = [f"{way}_{hour:02}" for way in ("NB", "SB") for hour in range(24)]
    records = read(row("site,date", names), row("A,2024-03-05", DAY, DAY[::-1]))
    assert (hours(records, "A N"), hours(records, "A S")) == (
        day_of("2024-03-05"),
        day_of("2024-03-05", DAY[::-1]),
    )


def test_a_foreign_heading_does_not_decide_the_order_of_dates():
    with pytest.raises(InputError, match="day or the month first") as refusal:
        read("site,fecha,cp,count", "A,01/02/2024 07:00,x,5", "A,01/02/2024 08:00,x,6")
    assert refusal.value.settings == ("day_first",)


def test_a_no_break_space_makes_no_second_site():
    assert len(read("site,time,count", *hourly("Elm St")[:12], *hourly("Elm\u00a0St")[12:])) == 1


@pytest.mark.parametrize("spelt", ['"1,201"', "1201.0", "１２０１"])
def test_an_id_that_went_through_a_spreadsheet(spelt):
    assert list(read("site,aadt", f"{spelt},10", "#DIV/0!,20").sites["site"]) == ["1201"]


def test_loops_round_a_junction_are_not_one_road():
    lines = [
        "site,time,detector,count",
        *(line for loop in range(1, 9) for line in hourly("J", loop, counts=[5, 5])),
    ]
    assert list(read(*lines).sites["covers"]) == ["approach"] * 8
    arms = ["site,detector,approach", *(f"J,{loop + 1},{'NESW'[loop // 2]}" for loop in range(8))]
    records = read(files={"counts.csv": lines, "arms.csv": arms})
    assert {name: hours(records, name)["2024-03-05 00"] for name in records.sites["site"]} == dict.fromkeys(
        ["J S", "J W", "J N", "J E"], 10
    )


def test_basts_directions():
    assert averages(read("Zst;Hi_Ri;DTV", "7;O;6000", "7;W;5000")) == {"7 E": 6000, "7 W": 5000}
    header = "DZ_Nr;Hi_Ri1;Hi_Ri2;DTV_Kfz_MobisSo_Q;DTV_Kfz_MobisSo_Ri1;DTV_Kfz_MobisSo_Ri2"
    records = read(header, "7;O;W;11.000;6.000;5.000")
    assert (averages(records), list(records.sites["bearing"])) == ({"7 1": 6000, "7 2": 5000}, [90, 270])


def test_dfts_headings_cut_short_by_a_shapefile(shared_data, tmp_path):
    from pyogrio.raw import write

    path = shared_data / "counts/dft/dft_aadf_local_authority_id_63.csv"
    rows = pd.read_csv(path)
    points = shapely.to_wkb(shapely.points(rows["easting"], rows["northing"]))
    with pytest.warns(RuntimeWarning):
        write(
            tmp_path / "a.shp",
            points,
            [np.array(it) for _, it in rows.items()],
            list(rows),
            geometry_type="Point",
            crs="EPSG:27700",
        )
    pd.testing.assert_frame_equal(read_counts(tmp_path / "a.shp").averages, read_counts(path).averages)


@pytest.mark.parametrize("hour", [1, 24])
def test_matsims_days_total_under_one_hour(hour):
    xml = '<counts><count loc_id="1"><volume h="{}" val="9000"/></count></counts>'
    assert averages(read(files={"a.xml": [xml.format(hour)]})) == {"1": 9000}
    with pytest.raises(InputError, match="that hour's vehicles or a day's"):
        read(files={"a.xml": [xml.format(9)]})
    assert averages(read(files={"a.xml": [xml.format(9)]}, mapping=CountMapping(slot_minutes=1440))) == {
        "1": 9000
    }


def test_the_previews_mapping_reads_every_real_sample_the_same(shared_data):
    for path in (shared_data / "counts").glob("[dpst]*/*"):
        preview = preview_counts(path)
        assert preview.format and preview.roles
        assert read_counts(path, mapping=preview.mapping).fingerprint == read_counts(path).fingerprint


@pytest.mark.parametrize(
    "lines",
    [
        ["site,start,end,count", "A,2024-05-14 00:00,2024-05-16 00:00,20000"],
        ["site,start,end,count", "A,2024-05-14 06:00,2024-05-15 18:00,20000"],
        ["site,start_date,end_date,volume", "A,14/05/2024,20/05/2024,20000"],
        ["site,start date,start time,end date,end time,total", "A,2024-05-14,10:00,2024-05-16,10:00,20000"],
        ["site,time,minutes,count", "A,2024-05-14 00:00,2880,20000"],
        ["site,date,days,count", "A,2024-05-14,7,20000"],
        ["site,date,hours counted,count", "A,2024-05-14,12,20000"],
        ["site,date,count", *(f"A,{day},20000" for day in pd.date_range("2024-01-01", periods=8, freq="7D"))],
        ["site,date,count", *(f"A,2024-{month:02}-01,20000" for month in range(1, 13))],
    ],
)
def test_the_total_of_another_period_is_not_taken_for_a_days(lines):
    assert asked(*lines).settings == ("count_column=slot_minutes=1440",)
    slots = read(*lines, mapping=CountMapping(slot_minutes=1440)).slots
    assert set(zip(slots["minutes"], slots["count"], strict=True)) == {(1440, 20_000)}


def test_a_day_that_states_its_end_or_its_length_needs_no_word():
    records = read("site,start_date,end_date,hours,count", "A,05/02/2024,06/02/2024,24,900", day_first=True)
    assert records.slots[["minutes", "count"]].to_numpy().tolist() == [[1440, 900]]


@pytest.mark.parametrize("beyond_motors", [0, 7, 7 + 30])
def test_cycles_are_taken_out_of_a_total_that_has_them(beyond_motors):
    totals = [90 + 10 + beyond_motors] * 24
    lines = hourly("A", 7, 30, 90, 10, counts=totals)
    records = read("site,time,Pedal cycles,Pedestrians,Cars,HGV,Total", *lines)
    assert hours(records, "A") == day_of("2024-03-05", [100] * 24)


def test_heavy_vehicles_written_as_a_percentage():
    records = read("site,aadt,heavy", "A,10000,800", "B,9000,12%")
    assert records.classes["count"].tolist() == pytest.approx([800, 1080])


def test_a_site_and_a_date_that_stand_only_on_their_first_row():
    lines = [
        row(*((name, way) if (day, hour) == (5, 0) else ("", "")), "" if hour else f"2024-03-0{day}", hour, n)
        for name, way in (("A", "NB"), ("B", ""))
        for day in (5, 6)
        for hour, n in enumerate(DAY)
    ]
    records = read("site,direction,date,hour,count", *lines)
    assert hours(records, "A") == hours(records, "B") == day_of("2024-03-05") | day_of("2024-03-06")
    assert list(records.sites["direction"]) == ["N", ""] and "that of the row above" in said(records)


@pytest.mark.parametrize(
    ("periods", "minutes"),
    [
        (["07:00-10:00", "10:00-16:00", "16:00-19:00"], [180, 360, 180]),
        (["7am - 9am", "4pm - 6pm"], [120, 120]),
        (["0600-2159", "2200-0600"], [960, 480]),
        (["00:00-24:00"], [1440]),
        (["07:00:00-05:00", "08:00:00-05:00", "09:00:00-05:00"], [60] * 3),
    ],
)
def test_a_period_of_several_hours_has_its_own_length(periods, minutes):
    records = read("site,date,time,count", *(f"A,2024-05-14,{period},900" for period in periods))
    assert records.slots[["minutes", "count"]].to_numpy().tolist() == [[it, 900] for it in minutes]


def test_a_running_total_is_named():
    def two_days(counts):
        first, second = hourly("A", counts=counts[:24]), hourly("A", date="2024-03-06", counts=counts[24:])
        return said(read("site,time,count", *first, *second))

    assert "row 2: from here the counts only rise" in two_days(np.cumsum(DAY * 2))
    assert "only rise" not in two_days(DAY * 2)
