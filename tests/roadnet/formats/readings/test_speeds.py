import shutil
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from loopwise import read_network
from roadnet import InputError
from roadnet.formats.readings import read_speeds
from tests.roadnet.formats.readings.corridor import ROAD, clock, problems
from tests.roadnet.formats.tables.small_files import damaged, save

T0, T1 = "2024-03-14 10:00", "2024-03-14 10:15"
SEGMENTS = f"time,segment,speed_kmh\n{T0},west,90\n{T0},400,50\n{T1},west,-1\n{T1},400,999\n"
INRIX = (
    "tmc_code,measurement_tstamp,speed,average_speed,confidence_score\n"
    f"106+01,{T0},50,60,30\n106+02,{T0},25,60,30\n106-01,{T0},70,60,30\n106+01,{T1},60,60,10\n"
)
TMC = (
    "tmc,road,direction,start_latitude,start_longitude,end_latitude,end_longitude,miles\n"
    "106-01,A1,WESTBOUND,45,5.03,45,5,1.47\n"
    "106+01,A1,EASTBOUND,45.0002,5,45.0002,5.016,0.78\n"
    "106+02,A1,EASTBOUND,45.0002,5.016,45.0002,5.03,0.69\n"
)


def held(speeds):
    return list(speeds.held(speeds.times[-1:], ROAD.cells)[0])


def test_a_segment_may_be_a_group_or_a_cell(tmp_path):
    speeds = read_speeds(save(tmp_path / "a.csv", SEGMENTS), ROAD)
    assert (clock(speeds), held(speeds)) == (["10:00", "10:15"], [90, 90, 50])
    assert problems(speeds) == {("west", "negative value"): 1, ("400", "impossible value"): 1}


def test_segments_listed_beside_the_speeds(tmp_path):
    path = save(tmp_path / "a.csv", SEGMENTS.replace("west", "s1").replace("400", "s2"))
    with pytest.raises(InputError, match="columns segment and cell"):
        read_speeds(path, ROAD)
    save(tmp_path / "segments.csv", "segment,cell\ns1,007\ns2,B\ns2,400\n")
    assert held(read_speeds(path, ROAD)) == [90, 50, 50]


def test_one_column_a_segment(tmp_path):
    speeds = read_speeds(save(tmp_path / "speed_mph.csv", f"time,west,400\n{T0},50,25\n"), ROAD)
    assert held(speeds) == pytest.approx([80.4672, 80.4672, 40.2336])


def test_speeds_beside_counts_are_not_known_before_their_slot_ends(tmp_path):
    text = f"time,cell,count,speed_kmh\n{T0},B,5,90\n{T1},B,6,80\n"
    assert clock(read_speeds(save(tmp_path / "a.csv", text), ROAD)) == ["10:15", "10:30"]


def test_inrix_segments_are_matched_by_place_and_direction(tmp_path):
    save(tmp_path / "Readings.csv", INRIX)
    save(tmp_path / "TMC_Identification.csv", TMC)
    speeds = read_speeds(tmp_path, ROAD)
    assert speeds.segment_of == {"007": "106+01", "B": "106+01", "400": "106+02"}
    assert (clock(speeds), held(speeds)) == (["10:15", "10:30"], pytest.approx([80.4672, 80.4672, 40.2336]))
    assert problems(speeds) == {("", "not in the network"): 1, ("106+01", "imputed"): 1}


def identification(rows=None):
    """The list with all the columns of a real export."""
    rows = rows or [f"{row},2021-03-30 14:00:00-04:00" for row in TMC.splitlines()[1:]]
    head = TMC.splitlines()[0] + ",active_start_date,active_end_date,intersection,state,timezone_name\n"
    return head + "".join(f"{row},null,MAIN ST,TN,America/Chicago\n" for row in rows)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_whole_export_as_its_folder_or_zip(tmp_path, zipped):
    folder = tmp_path / "export"
    folder.mkdir()
    save(folder / "A1-March.csv", INRIX)
    save(folder / "TMC_Identification.csv", identification())
    save(folder / "Contents.txt", "Data for 3 TMCs\nMarch 14, 2024 from 10:00 AM to 10:30 AM\n")
    given = shutil.make_archive(folder, "zip", folder) if zipped else folder
    assert held(read_speeds(given, ROAD)) == pytest.approx([80.4672, 80.4672, 40.2336])


@pytest.mark.parametrize(("unit", "minute"), [("seconds", 60), ("minutes", 1)])
def test_travel_times_go_by_the_miles_of_their_period(tmp_path, unit, minute):
    rows = f"106+01,{T0},{minute}\n106+02,{T0},{minute}\n106+02,{T1},0\n"
    path = save(tmp_path / "Readings.csv", f"tmc_code,measurement_tstamp,travel_time_{unit}\n{rows}")
    with pytest.raises(InputError, match="need the segments' miles"):
        read_speeds(path, ROAD)
    first, second = (row.rpartition(",")[0] for row in TMC.splitlines()[2:])
    periods = [f"{first},1,2021-01-01", *(f"{second},{(n - 2022) / 4},{n}-01-01" for n in (2025, 2023, 2024))]
    save(tmp_path / "TMC_Identification.csv", identification(periods))
    assert held(read_speeds(tmp_path, ROAD)) == pytest.approx(np.array([60, 60, 30]) * 1.609344)


def crossed_corridor(folder, road, listed):
    """A road going east, whose segments lie 40 m off. Another passes over its middle station, at 35°."""
    stations = "".join(f"{name},{n},{road},{road and 'E'},45,{5 + n / 100}\n" for n, name in enumerate("ABC"))
    segments = {
        "a": "I-10,EASTBOUND,45.0004,4.99,45.0004,5.006",
        "b": "I-10,EASTBOUND,45.0004,5.006,45.0004,5.014",
        "c": "I-10,EASTBOUND,45.0004,5.014,45.0004,5.03",
        "x": "CA-55,NORTHBOUND,44.998,5.006,45.002,5.014",
    }
    save(folder / "TMC_Identification.csv", identification([f"{n},{segments[n]},," for n in listed]))
    save(
        folder / "Readings.csv", "tmc,measurement_tstamp,speed\n" + "".join(f"{n},{T0},50\n" for n in listed)
    )
    return read_network(save(folder / "s.csv", "station,position_km,road,direction,lat,lon\n" + stations))


@pytest.mark.parametrize("road", ["10", "I-10", ""])
@pytest.mark.parametrize("listed", ["abcx", "acx"])
def test_a_station_never_takes_the_road_that_crosses_it(tmp_path, road, listed):
    network = crossed_corridor(tmp_path, road, listed)
    assert read_speeds(tmp_path, network).segment_of == {name.upper(): name for name in listed[:-1]}


def test_an_export_of_only_the_crossing_road_is_refused(tmp_path):
    network = crossed_corridor(tmp_path, "I-10", "x")
    with pytest.raises(InputError, match="no segment"):
        read_speeds(tmp_path, network)


def test_inrix_needs_a_network_with_coordinates(tmp_path):
    save(tmp_path / "TMC_Identification.csv", TMC)
    network = read_network(save(tmp_path / "stations.csv", "station,position_km\nA,0\nB,1\n"))
    with pytest.raises(InputError, match="no coordinates"):
        read_speeds(save(tmp_path / "Readings.csv", INRIX), network)


@pytest.mark.parametrize("name", ["i405n", "i880n", "i5n"])
def test_real_corridors(shared_data, name):
    folder = shared_data / "corridors" / name
    speeds = read_speeds(folder, read_network(folder / "stations.csv"))
    rows = pd.read_csv(folder / "speeds.csv.gz", dtype={"cell": str}, parse_dates=["time"])
    expected = rows.pivot(index="time", columns="cell", values="speed_kmh")
    np.testing.assert_array_equal(speeds.times, expected.index)
    np.testing.assert_array_equal(speeds.speed_kmh, expected[list(speeds.segments)])


@given(damaged(SEGMENTS.encode()) | damaged(INRIX.encode()), damaged(TMC.encode()))
def test_damage_gives_speeds_or_a_message(tmp_path, content, places):
    (tmp_path / "a.csv").write_bytes(content)
    (tmp_path / "TMC_Identification.csv").write_bytes(places)
    with suppress(InputError):
        assert not (read_speeds(tmp_path / "a.csv", ROAD).speed_kmh <= 0).any()
