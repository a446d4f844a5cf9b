"""Each agency's layout: written here as it is described, or read from a real sample."""

import numpy as np
import pandas as pd
import pytest

from roadnet import CountMapping, read_counts
from roadnet.formats.counts import UnknownCountLayoutError
from tests.roadnet.formats.counts.tallies import DAY, averages, day_of, hours, read, row, said, site


def tmas(lane=1, year="16", day=5, counts=DAY, restriction=0, station="000101", state="02", direction=1):
    values = "".join("     " if count is None else f"{count:05}" for count in counts)
    return f"3{state}1R{station}{direction}{lane}{year}01{day:02}3{values}{restriction}"


@pytest.mark.parametrize(("year", "gap", "tail"), [("16", 38, 49), ("2016", 86, 45)])
def test_tmas_fixed_width_adds_lanes_and_is_placed_by_its_station_file(year, gap, tail):
    station = f"S0200010110{year}{'1R':<{gap}}61123456149654321{'':<{tail}}{'GLENN HWY':<50}"
    volumes = [tmas(1, year), tmas(2, year), tmas(2, year), tmas(1, year, day=6)]
    records = read(files={"AK_JAN_2016 (TMAS).VOL": volumes, "AK_2016 (TMAS).STA": [station]})
    assert hours(records, "000101") == day_of("2016-01-05", [2 * count for count in DAY])
    assert list(site(records, "000101")[["lat", "lon", "bearing", "name"]]) == [
        61.123456,
        -149.654321,
        0,
        "GLENN HWY",
    ]
    assert "lacks a lane" in said(records)


def test_tmas_totals_gaps_faults_and_states():
    gappy = [None, -1, *DAY[2:]]
    lines = [
        tmas(0, counts=gappy),
        tmas(0, day=6, restriction=2),
        tmas(0, day=7),
        tmas(1, day=7),
        tmas(state="06"),
    ]
    records = read(files={"two.VOL": lines})
    assert hours(records, "2-000101") == day_of("2016-01-05", [np.nan, np.nan, *DAY[2:]]) | day_of(
        "2016-01-07"
    )
    assert hours(records, "6-000101") == day_of("2016-01-05")


def test_a_lane_absent_from_one_months_file_is_a_gap():
    records = read(files={"a.VOL": [tmas(1), tmas(2)], "b.VOL": [tmas(1, day=20)]})
    assert set(records.slots["time"].dt.day) == {5}


def test_tmas_pipe_files_of_both_years():
    start = "record_type|state_code|f_system|station_id|travel_dir|travel_lane|"
    start += "year_record|month_record|day_record"
    names = [f"hour_{hour:02}" for hour in range(24)]
    older = [
        row(start, "day_of_week", names, "restrictions", sep="|"),
        row("V|02|1R|000101|3|0|23|01|05|5", DAY, 0, sep="|"),
    ]
    newer = [
        row(start, "day_of_week|restrictions|time_increment", names, sep="|").title(),
        *(row(f"3|2|1|77|{direction}|0|2025|2|3|2|0|", DAY, sep="|") for direction in (1, 5, 9)),
    ]
    stations = [
        "state_code|station_id|travel_dir|travel_lane|latitude|longitude",
        "2|101|3|0|61123456|149654321",
    ]
    stations += ["2|000077|1|1|60.5|-150.5", "6|77|1|1|34|-118"]
    records = read(files={"a.VOL": older, "b.VOL": newer, "c.STA": stations})
    assert list(records.sites["site"]) == ["000101", "77 N", "77 S"]
    assert (hours(records, "000101"), hours(records, "77 S")) == (day_of("2023-01-05"), day_of("2025-02-03"))
    assert list(records.sites["lon"]) == [-149.654321, -150.5, -150.5]


@pytest.mark.parametrize("year", ["16", "2016"])
@pytest.mark.parametrize(
    "saved", [lambda line: line[:-1], lambda line: line.ljust(160)], ids=["cut", "padded"]
)
def test_tmas_layouts_are_told_by_their_dates_and_not_their_length(year, saved):
    assert hours(read(files={"a.txt": [saved(tmas(year=year))]}), "000101") == day_of("2016-01-05")


def test_tmas_pipe_files_with_no_header():
    older, newer = (
        row("V|02|1R|101|3|0|23|01|05|5", DAY, 0, sep="|"),
        row("3|2|1|77|1|0|2025|2|3|2|0|", DAY, sep="|"),
    )
    station = "S|2|77|1|0|2025|1|2|15| |P|N|60.5|-150.5| |1997|2000|23|1|3|5|GLENN HWY"
    records = read(files={"a.VOL": [older], "b.VOL": [newer], "c.STA": [station]})
    assert (hours(records, "101"), hours(records, "77")) == (day_of("2023-01-05"), day_of("2025-02-03"))
    assert list(site(records, "77")[["lat", "lon"]]) == [60.5, -150.5]


@pytest.mark.parametrize("codes", ["1234", "ABCDEFGHIJKL"])
def test_tmas_time_increments_are_parts_of_each_hour(codes):
    lines = [row(f"3|2|1|77|1|0|2025|2|3|2|0|{code}", DAY, sep="|") for code in [*codes, "Z"]]
    records = read(files={"a.VOL": lines})
    assert hours(records, "77") == day_of("2025-02-03", [len(codes) * count for count in DAY])
    assert set(records.slots["minutes"]) == {60} and "'Z' is none of the Guide's codes" in said(records)


def test_bast_hours_end_their_slot_and_flagged_values_are_gaps():
    header = "TKNR;Zst;Land;Strklas;Strnum;Datum;Wotag;Fahrtzw;Stunde;"
    header += "KFZ_R1;K_KFZ_R1;KFZ_R2;K_KFZ_R2;Lkw_R1;K_Lkw_R1;Pkw_R1;Lzg_R1"
    flags = ["a", "s", "u", *"-" * 21]
    lines = [
        f"3445;2001;11;A; 100;210301; 1;w;{hour + 1:02};{DAY[hour]:5};{flags[hour]};{7:5};-;  9;-;  80; 3"
        for hour in range(24)
    ]
    stations = [
        "DZ_Nr;DZ_Name;Str_Kl;Str_Nr;Hi_Ri1;Hi_Ri2;vT_MobisSo;DTV_Kfz_MobisSo_Q;DTV_Kfz_MobisSo_Ri1;DTV_SV_MobisSo_Q;"
        "Koor_UTM32_E;Koor_UTM32_N;Koor_WGS84_N;Koor_WGS84_E",
        "2001;Südkreuz;A;100;O;W;365;24.073;12.001;900;796.000;5.822.000;52,475;13,365",
        "2002;Britz;A;100;O;W;365;101.250;50.001;900;796.000;5.822.000;52,46;13,44",
        "2003;Kaputt;A;100;O;W;0;;;;796.000;5.822.000;52,45;13,45",
    ]
    records = read(files={"zst2001_2021.csv": [header, *lines], "Jawe2021.csv": stations}, encoding="latin-1")
    assert hours(records, "2001 1") == day_of("2021-03-01", [np.nan, np.nan, *DAY[2:]])
    assert hours(records, "2001 2") == day_of("2021-03-01", [7] * 24)
    assert list(site(records, "2001 2")[["lat", "lon", "name"]]) == [52.475, 13.365, "Südkreuz"]
    assert averages(records) == {"2002": 101_250}


def test_new_york_citys_hours_whose_am_or_pm_belongs_to_the_end():
    names = [f"{(h - 1) % 12 + 1}:00-{h % 12 + 1}:00{'PM' if 11 <= h < 23 else 'AM'}" for h in range(24)]
    names[0] = "12:00-1:00 AM"
    ways = ["NB-MAIN", "NB - SER", "EB ", "EB "]
    lines = [row("1,15540,BEACH STREET,UNION PLACE,VAN DUZER STREET", way, "01/09/2012", DAY) for way in ways]
    records = read(row("ID,Segment ID,Roadway Name,From,To,Direction,Date", names), *lines)
    assert list(records.sites["site"]) == ["15540 N MAIN", "15540 N SER", "15540 E"]
    assert hours(records, "15540 E") == day_of("2012-01-09")


def test_new_york_citys_quarter_hours_in_state_plane_feet():
    header = "RequestID,Boro,Yr,M,D,HH,MM,Vol,SegmentID,WktGeom,street,fromSt,toSt,Direction"
    lines = [
        f"9,Queens,2016,5,8,7,{minute},{minute},83624,POINT (987000 212000),5 AVE,a,b,SB"
        for minute in (0, 15, 30, 45)
    ]
    assert "not degrees" in said(read(header, *lines))
    records = read(header, *lines, crs="EPSG:2263")
    assert hours(records, "83624") == {"2016-05-08 07": 90}
    assert list(site(records, "83624")[["lat", "lon"]]) == pytest.approx([40.7486, -73.9901], abs=1e-3)


def test_new_york_states_three_layouts():
    start = (
        "RC_STATION,COUNT_ID,LATITUDE,LONGITUDE,VEHICLE_AXLE_CODE,YEAR,MONTH,DAY,FEDERAL_DIRECTION,LANE_CODE"
    )
    quarters = [f"INTERVAL_{hour}_{quarter}" for hour in range(1, 25) for quarter in range(1, 5)]
    records = read(
        row(start, "COLLECTION_INTERVAL", quarters),
        row("11_0001,a,42.6,-73.7,2,2015,6,2,1,1,15", [""] * 92, [25] * 4),
        row("11_0002,b,,,1,2015,6,2,0,1,60", [value for count in DAY for value in (count, "", "", "")]),
    )
    assert (hours(records, "11_0001"), hours(records, "11_0002")) == (
        {"2015-06-02 23": 95},
        day_of("2015-06-02"),
    )
    assert set(records.slots["minutes"]) == {60} and "axle pairs" in said(records)
    means = [f"AVG_WKDAY_INTERVAL_{hour}" for hour in range(1, 25)]
    header = row(
        "RC_STATION,YEAR,MONTH,DAY_OF_FIRST_DATA",
        means,
        "AVG_WKDAY_DAILY_TRAFFIC,SEASONAL_FACTOR,AXLE_FACTOR,AADT",
    )
    for names in (header, header.replace("DAY_OF_FIRST_DATA", "DAY")):
        assert averages(read(names, row("11_0003,2015,6,2", DAY, "12292,1.1,0.971,11175"))) == {
            "11_0003": 11_175
        }
    header = row("Station ID,CCID,ROAD,One-Way,YEAR,MONTH,DAY,DOW", [f"I{hour}" for hour in range(1, 25)])
    assert hours(read(header, row("110004,4,99,N,2015,6,2,3", DAY)), "110004") == day_of("2015-06-02")


def test_scats_loops_stay_apart_until_a_list_puts_them_on_arms():
    slots = [f"V{slot:02}" for slot in range(96)]
    header = row(
        "NB_SCATS_SITE,QT_INTERVAL_COUNT,NB_DETECTOR",
        slots,
        "NM_REGION,CT_RECORDS,QT_VOLUME_24HOUR,CT_ALARM_24HOUR",
    )
    lines = [
        header,
        *(row(100, "2023-05-02 00:00:00", loop, -1, [loop] * 95, "SPR,96,95,1") for loop in (1, 2, 3)),
    ]
    assert hours(read(*lines), "100 loop 2") == day_of("2023-05-02", [6] + [8] * 23)
    places = ["SITE_NO,LATITUDE,LONGITUDE", "100,-37.8,145.1"]
    arms = ["site,detector,direction", "100,1,NB", "100,2,NB"]
    records = read(files={"VSDATA.csv": lines, "sites.csv": places, "loops.csv": arms})
    assert list(records.sites["site"]) == ["100 N", "100 loop 3"]
    assert hours(records, "100 N")["2023-05-02 08"] == 12
    assert list(site(records, "100 N")[["lat", "bearing", "covers"]]) == [-37.8, 0, "approach"]


def test_scats_by_approach():
    header = row("SCATS Number,Location,NB_LATITUDE,NB_LONGITUDE,Date", [f"V{slot:02}" for slot in range(96)])
    north = row("0970,WARRIGAL_RD N of HIGH STREET_RD,-37.867,145.0915,1/10/06", [5] * 96)
    records = read(header, north, row("0970,HIGH STREET_RD E of WARRIGAL_RD,0,0,1/10/06", [6] * 96))
    assert hours(records, "0970 S") == day_of("2006-10-01", [20] * 24)
    assert np.isnan(site(records, "0970 W")["lat"])


@pytest.mark.parametrize("stamp", ['="{:04}"', "{}"])
def test_synchro_turning_counts(stamp):
    header = "DATE,TIME,INTID,NBL,NBT,NBR,SBL,SBT,SBR,EBL,EBT,EBR,WBL,WBT,WBR"
    lines = [
        f"11/04/2025,{stamp.format(time)},4,1,2,3,*,10,{'*' if time == 700 else 5},*,*,*,7,8,9,"
        for time in (0, 15, 30, 45, 700, 715)
    ]
    records = read("Turning Movement Count", "15 Minute Counts", header, *lines)
    assert hours(records, "4 N") == {"2025-11-04 00": 24, "2025-11-04 07": 12}
    assert hours(records, "4 S") == {"2025-11-04 00": 60, "2025-11-04 07": 15}
    turns = records.turns.set_index(["site", "turn"])["count"]
    assert turns["4 N"].to_dict() == {"left": 6, "through": 12, "right": 18}
    assert turns["4 S"].to_dict() == {"through": 50, "right": 25}
    assert list(records.sites["site"]) == ["4 N", "4 S", "4 W"]


@pytest.mark.parametrize("arm", ["n_appr", "sb"])
def test_torontos_turning_counts_name_the_arm_that_traffic_comes_from(arm):
    names = [f"{arm}_{kind}_{turn}" for kind in ("cars", "truck", "bus") for turn in "rtl"]
    header = row(
        "count_id,count_date,location_name,longitude,latitude,centreline_id,px,start_time,end_time",
        names,
        f"{arm}_peds,{arm}_bike",
    )
    start = "5,2024-01-09,King St / Bay St,-79.38,43.65,134,7,2024-01-09T07:30:00,2024-01-09T07:45:00"
    records = read(header, row(start, [10, 20, 30, 1, 2, 3, 0, 1, 0], 500, 40))
    assert list(records.slots.iloc[0][["minutes", "count"]]) == [15, 67]
    assert list(site(records, "134")[["bearing", "covers"]]) == [180, "approach"]
    assert records.turns.set_index("turn")["count"].to_dict() == {"right": 11, "through": 23, "left": 33}


def test_torontos_classes_are_added_up():
    names = [
        "vol_fwha1_motorbike",
        "vol_fwha2_cars",
        "vol_fwha3_pickups",
        "vol_fwha4_buses",
        *(f"vol_fwha{n}" for n in range(5, 14)),
    ]
    header = row("id,count_id,centreline_id,time_start,time_end,direction", names)
    records = read(header, row("1,2,3,2020-01-07 08:00:00,2020-01-07 08:15:00,EB", list(range(1, 14))))
    assert hours(records, "3") == {"2020-01-07 08": 91}


def test_the_paris_archive():
    header = "iu_ac;libelle;iu_nd_amont;iu_nd_aval;t_1h;q;k;etat_trafic;etat_barre"
    lines = [
        f"4264;Av_Foch;1;2;2019-03-0{day};{flow};3.5;1;3"
        for day, flow in (("2 00:00:00", 70), ("1 23:00:00", 80), ("1 22:00:00", ""))
    ]
    assert hours(read(header, *lines), "4264") == {"2019-03-01 22": 80, "2019-03-01 23": 70}


def test_madrids_loops_are_in_vehicles_an_hour():
    header = '"id";"fecha";"tipo_elem";"intensidad";"ocupacion";"carga";"vmed";"error";"periodo_integracion"'
    values = (("00", 400, "N"), ("15", 800, "S"), ("30", 999, "E"), ("45", "NaN", "N"))
    lines = [
        f'"1001";"2023-03-01 08:{minute}:00";"M30";"{flow}";"5";"0";"60";"{error}";"5"'
        for minute, flow, error in values
    ]
    places = ["tipo_elem;id;nombre;utm_x;utm_y", "M30;1001;Castellana;440291,3;4474254,6"]
    records = read(files={"03-2023.csv": [header, *lines], "pmed.csv": places}, crs="EPSG:25830")
    assert list(records.slots.iloc[0][["minutes", "count"]]) == [30, 300]
    assert list(site(records, "1001")[["lat", "lon"]]) == pytest.approx([40.4168, -3.7038], abs=1e-3)


def test_madrids_stations_have_two_rows_a_day():
    header = row("FDIA;FEST;FSEN", [f"HOR{hour}" for hour in range(1, 13)], sep=";")
    lines = [
        row("01/02/23;ES01", way + half, part, sep=";")
        for way in "12"
        for half, part in (("-", DAY[:12]), ("=", DAY[12:]))
    ]
    records = read(header, *lines)
    assert hours(records, "ES01 1") == hours(records, "ES01 2") == day_of("2023-02-01")


def test_the_oldest_dft_release_has_only_the_national_grid():
    records = read(
        "AADFYear,CP,Road,Easting,Northing,CarsTaxis,AllMotorVehicles",
        "2004,46069,A58,429624,434296,60000,81647",
    )
    assert averages(records) == {"46069": 81_647}
    assert list(site(records, "46069")[["lat", "lon"]]) == pytest.approx([53.804123, -1.55167], abs=1e-4)


def test_hpms_lines():
    header = "YEAR_RECORD,STATE_CODE,ROUTE_ID,AADT_COMBINATION,AADT,F_SYSTEM,FACILITY_TYPE,geometry"
    kinds = [
        ("a", 9000, 3, 2),
        ("a", 9000, 3, 6),
        ("b", 4000, 1, 4),
        *((name, 300, 7, 2) for name in "cdefg"),
    ]
    lines = [
        f'2020,51,{route},80,{aadt},{system},{kind},"LINESTRING (-80 37.{at}, -79.99 37.{at})"'
        for at, (route, aadt, system, kind) in enumerate(kinds)
    ]
    records = read(header, *lines)
    assert list(records.averages["aadt"]) == [9000, 4000]
    assert records.sites[["covers", "bearing", "lon"]].to_numpy().tolist() == [
        ["road", 90, -79.995],
        ["direction", 90, -79.995],
    ]


def test_npmrds_segments():
    header = "tmc,road,direction,start_latitude,start_longitude,end_latitude,end_longitude,"
    header += "faciltype,aadt,aadt_singl"
    line = "110+04,I-81,NORTHBOUND,37.0,-80.0,37.01,-80.0,2,52315,900"
    both, one = read(header, line), read(header + ",aadt_unidir", line + ",26158")
    assert (averages(both), list(both.sites["covers"])) == ({"110+04": 52_315}, ["road"])
    assert (averages(one), list(one.sites["covers"])) == ({"110+04": 26_158}, ["direction"])


def test_englands_motorways_end_each_slot_a_minute_early():
    header = "Site Name,Report Date,Time Period Ending,Time Interval,"
    header += "0 - 520 cm,521 - 660 cm,661 - 1160 cm,1160+ cm,"
    header += "0 - 10 mph,11 - 15 mph,16 - 20 mph,21 - 25 mph,Avg mph,Total Volume"
    lines = [
        f"M3/2153A,13/09/2025 00:00:00,0{at // 4}:{15 * (at % 4) + 14}:00,{at},7,1,1,1,,,,,50,10"
        for at in range(8)
    ]
    assert hours(read(header, *lines), "M3/2153A") == day_of("2025-09-13", [40, 40])


def test_aucklands_stretches_and_shares():
    header = "Road Name,Carriageway Start Name,Carriageway End Name,Direction,Count Start Date,"
    header += "5 Day ADT,7 Day ADT,Saturday Volume,AM Peak Volume,AM Peak Hour,Car,LCV"
    records = read(
        header,
        "ELM RD,A ST,B ST,Both,5/03/2019,1100,1000,800,90,08:00,93,2",
        "ELM RD,C ST,D ST,Both,5/03/2019,4400,4000,3000,400,07:45,91,3",
    )
    assert averages(records) == {"ELM RD A ST to B ST": 1000, "ELM RD C ST to D ST": 4000}
    assert records.classes.empty and set(records.averages["year"]) == {2019}


def test_days_totals_by_direction_on_stretches_of_streets():
    header = "id,street_name,limits,northbound_count,southbound_count,eastbound_count,westbound_count,"
    header += "total_count,date_count"
    lines = "a1,01 AV,A ST - ASH ST,600,400,,,1000,2015-03-24", "a2,01 AV,B ST - C ST,,,,,700,2016-05-03"
    slots = read(header, *lines).slots
    assert (list(slots["count"]), set(slots["minutes"])) == ([600, 400, 700], {1440})


def test_states_own_fields():
    assert averages(read("SITE_ID,PDIR_AADT,NDIR_AADT,RDWY_AADT", "7,400,500,900")) == {"7": 900}
    assert averages(read("site,CUR_AADT,ADTT_CUR", "7,900,50")) == {"7": 900}
    caltrans = "RTE,CNTY,PM,lat,lon,BACK_AADT,AHEAD_AADT", "5,LA,1.2,34,-118,1000,2000"
    with pytest.raises(UnknownCountLayoutError, match="AHEAD_AADT"):
        read(*caltrans)
    assert list(read(*caltrans, mapping=CountMapping(aadt="ahead aadt")).averages["aadt"]) == [2000]


def test_matsim_counts_of_both_versions():
    whole = "".join(f'<volume h="{hour + 1}" val="{count}"/>' for hour, count in enumerate(DAY))
    first = f'<counts year="2019"><count loc_id="7" cs_id="A">{whole}</count>'
    records = read(
        files={"counts.xml": [first, '<count loc_id="8" cs_id="B"><volume h="9" val="66"/></count></counts>']}
    )
    assert averages(records) == {"A": sum(DAY), "B": pytest.approx(1000, rel=0.01)}
    assert list(records.averages["source"]) == ["counted", "short count"]
    series = '<measurements type="volumes" networkMode="{}" interval="86400">'
    series += '<value t="0" val="{}"/></measurements>'
    modes = "".join(series.format(*mode) for mode in (("car", 900), ("truck", 100), ("bike", 50)))
    records = read(files={"counts.xml": [f'<counts><location refId="7">{modes}</location></counts>']})
    assert (averages(records), list(records.sites["cell"])) == ({"7": 1000}, ["7"])


@pytest.mark.parametrize(
    ("file", "columns", "sites"),
    [
        ("dft/dft_rawcount_local_authority_id_31.csv", "^all_motor_vehicles", 40),
        ("paris/comptages-routiers-permanents-washington.csv", "^Débit", 1),
        ("toronto/svc_raw_data_speed_2015_2019.csv", "^vol_", 2),
        ("toronto/svc_raw_data_volume_2015_2019.csv", "^volume", 2),
    ],
)
def test_real_samples_keep_every_vehicle(shared_data, file, columns, sites):
    path = shared_data / "counts" / file
    records = read_counts(path)
    expected = pd.read_csv(path, sep=";" if "paris" in file else ",").filter(regex=columns).sum().sum()
    assert (records.slots["count"].sum(), len(records)) == (expected, sites)
    assert records.sites[["lat", "lon", "bearing"]].notna().all(axis=None)


def test_real_estimates_and_fault_codes_are_not_counts(shared_data):
    path = shared_data / "counts/dft/dft_aadf_local_authority_id_63.csv"
    rows = pd.read_csv(path).query("estimation_method_detailed in ['Manual count', 'Automatic counter']")
    assert sorted(read_counts(path).averages["aadt"]) == sorted(rows["all_motor_vehicles"])
    scats = read_counts(shared_data / "counts/scats")
    assert scats.slots["count"].min() >= 0 and "'-1022' is negative" in said(scats)
    assert hours(read_counts(shared_data / "counts/tmas"), "000050")["2015-01-01 00"] == 1172
