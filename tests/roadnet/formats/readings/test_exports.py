import gzip
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from loopwise import read_network
from roadnet import InputError, build_network
from roadnet.formats.readings import preview_readings, read_detectors, read_speeds
from tests.roadnet.formats.readings.corridor import ROAD, problems
from tests.roadnet.formats.tables.small_files import damaged, save, save_workbook

PEMS = (
    "04/01/2019 00:00:00,400,12,405,N,ML,.5,20,100,100,.064,50,10,50,.06,50,1,10,50,.068,50,1,,,,,0\n"
    "04/01/2019 00:00:00,401,12,405,N,OR,,10,100,7,,,10,7,,,1,,,,,0,,,,,0\n"
    "04/01/2019 00:05:00,400,12,405,N,ML,.5,0,0,90,.05,60,0,45,.05,60,0,0,45,.05,60,0,,,,,0\n"
)
PORTAL = "detectorid,starttime,volume,speed,occupancy,status,dqflags\n" + "".join(
    f"{loop},9/1/2011 0:00:{second},2,50,4,{status},0\n"
    for loop, second, status in [(1, "00", 2), (2, "00", 3), (1, 20, 2), (2, 20, 5)]
)
E1 = "<detector>{}</detector>".format(
    "".join(
        f'<interval begin="0" end="60" id="{loop}" flow="600" occupancy="3.2" speed="-1"/>'
        for loop in ("a", "b", "again", "half")
    )
)


@pytest.mark.slow
def test_pems_contours_agree_with_the_corridor_made_from_them(shared_data):
    report = shared_data / "exports" / "pems_web" / "Flow_0401.xlsx"
    readings = read_detectors(report, read_network(report))
    rows = pd.read_csv(
        shared_data / "corridors/i405n/detectors.csv.gz", dtype={"cell": str}, parse_dates=["time"]
    )
    rows = rows[rows["time"] < "2019-04-02"]
    at = np.searchsorted(readings.times, rows["time"]), pd.Index(readings.cells).get_indexer(rows["cell"])
    np.testing.assert_allclose(readings.flow_vph[at], rows["flow_vph"])
    np.testing.assert_allclose(readings.density_vpkm[at], rows["density_vpkm"], atol=0.051)
    imputed = (pd.read_excel(report)["% Observed"] == 0).sum()
    assert sum(problems(readings).values()) == np.isnan(readings.flow_vph).sum() == imputed


def contour(path, quantity, value, date):
    rows = [
        ["Time", "Postmile (Abs)", "VDS", quantity, "% Observed"],
        ["10:00", 1, 400, value, 100],
        ["10:05", 1, 400, value, 100],
    ]
    description = {"PeMS Report Description": [[None, "Start Date", f"{date} 00:00"]]} if date else {}
    return save_workbook(path, **{"Report Data": rows}, **description)


def test_contours_are_paired_by_their_day(tmp_path):
    first = contour(tmp_path / "a.xlsx", "AggFlow", 100, "04/01/2019")
    contour(tmp_path / "b.xlsx", "AggOccupancy", 0.064, "04/01/2019")
    contour(tmp_path / "c.xlsx", "AggFlow", 50, "04/02/2019")
    assert list(read_detectors(first, ROAD).density_vpkm[:, 0]) == [20, 20]
    both = read_detectors(tmp_path, ROAD)
    assert (list(both.flow_vph[:, 0]), str(both.times[2])) == ([1200, 1200, 600, 600], "2019-04-02T10:00:00")
    with pytest.raises(InputError, match="the times have no date"):
        read_detectors(contour(tmp_path / "d.xlsx", "AggFlow", 50, None), ROAD)


def test_pems_station_file(tmp_path):
    path = tmp_path / "d12_text_station_5min_2019_04_01.txt.gz"
    path.write_bytes(gzip.compress(PEMS.encode()))
    readings = read_detectors(path, ROAD)
    assert str(readings.times[0]) == "2019-04-01T00:00:00"
    np.testing.assert_allclose(
        np.c_[readings.flow_vph, readings.density_vpkm], [[1200, 20], [np.nan, np.nan]]
    )
    assert problems(readings) == {("", "not in the network"): 1, ("400", "imputed"): 1}
    assert preview_readings(path, ROAD).format == "PeMS station file"
    speeds = read_speeds(path, ROAD)
    assert (str(speeds.times[0]), speeds.speed_kmh[0, 0]) == ("2019-04-01T00:05:00", pytest.approx(80.4672))


@pytest.mark.parametrize("road", ["N", "S"])
def test_real_portal_lanes_add_up(shared_data, road):
    folder = shared_data / "exports" / "portal"
    network = read_network(folder / "freeway_stations.csv", road=road)
    readings = read_detectors(folder, network)
    rows = pd.read_csv(folder / "freeway_loopdata_OneHour.csv").merge(
        pd.read_csv(folder / "freeway_detectors.csv")
    )
    rows["time"] = pd.to_datetime(rows["starttime"], format="%m/%d/%Y %H:%M:%S")
    totals = rows.groupby(["time", "stationid"])[["volume", "occupancy"]].sum(skipna=False).unstack()
    stations = list(map(int, network.cells))
    np.testing.assert_allclose(readings.flow_vph, totals["volume"][stations] * 180)
    np.testing.assert_allclose(readings.density_vpkm, totals["occupancy"][stations] / 0.64)


def test_portal_needs_its_detectors_and_heeds_their_status(tmp_path):
    path = save(tmp_path / "loopdata.csv", PORTAL)
    with pytest.raises(InputError, match="needs its list of detectors"):
        read_detectors(path, ROAD)
    save(tmp_path / "list.csv", "detectorid,stationid,lanenumber\n1,400,1\n2,400,2\n")
    readings = read_detectors(path, ROAD)
    np.testing.assert_array_equal(readings.flow_vph[:, 0], [720, np.nan])
    assert (str(readings.times[0])[:10], problems(readings)) == (
        "2011-09-01",
        {("400", "flagged as failed"): 1},
    )


def test_todays_portal_download(tmp_path):
    def period(end):
        return f'"{{""lower"": ""2014-04-29"", ""upper"": {end}, ""bounds"": ""[)""}}"'

    now, ended = period("null"), period('""2017-04-06""')
    stations = [f"7,3,1.1,-122.57,45.41,{ended}", f"7,3,1,-122.57,45.4,{now}", f"8,3,2,-122.57,45.415,{now}"]
    loops = [f"70,7,1,{now}", f"71,7,2,{ended}", f"80,8,1,{now}"]
    hours = [(0, 70, 16, 28), (1, 70, 100, 144), (0, 80, 94, 180), (1, 80, 90, 183)]
    for name, head, rows in [
        ("stations", "stationid,highwayid,milepost,x_coord,y_coord,active_dates", stations),
        ("detectors", "detectorid,stationid,lanenumber,active_dates", loops),
        (
            "data",
            "starttime,resolution,detector_id,volume,countreadings,occupancy",
            [f"2020-05-11T0{hour}:00:00-07:00,01:00:00,{loop},{cars},{n},1" for hour, loop, cars, n in hours],
        ),
    ]:
        save(tmp_path / f"{name}.csv", "\n".join([head, *rows]))
    network = read_network(tmp_path / "stations.csv")
    assert network.geometry[0].coords[0] == (-122.57, 45.4)
    readings = read_detectors(tmp_path / "data.csv", network)
    np.testing.assert_allclose(readings.flow_vph, [[np.nan, 94], [125, 90]])
    assert problems(readings) == {("7", "partly observed"): 1}


def test_real_sumo_output_by_station_and_by_edge(shared_data):
    path = shared_data / "exports" / "sumo_e1" / "out.xml"
    cells = {"cell": ["565-westbound", "977008894"], "from_node": ["a", "b"], "to_node": ["b", "c"]}
    readings = read_detectors(path, build_network(pd.DataFrame(cells)))
    counted = [
        sum(map(int, re.findall(rf'id="{station}-westbound_\d" nVehContrib="(\d+)"', path.read_text())))
        for station in (565, 564)
    ]
    assert min(counted) > 0
    np.testing.assert_allclose(readings.flow_vph.sum(axis=0) * readings.slot_hours, counted)
    assert readings.simulated


def test_sumo_lanes_with_two_loops_or_none(tmp_path):
    lanes = {"a": "007_0", "b": "007_1", "again": "007_1", "half": "B_0"}
    loops = "".join(f'<inductionLoop id="{loop}" lane="{lane}"/>' for loop, lane in lanes.items())
    save(tmp_path / "loops.add.xml", f"<additional>{loops}</additional>")
    readings = read_detectors(save(tmp_path / "out.xml", E1), ROAD)
    np.testing.assert_allclose(np.r_[readings.flow_vph, readings.density_vpkm], [[1200, 1200], [10, 10]])
    assert "Some lanes of 'B' have no loop" in readings.notes[-1]


def test_xml_entities_are_not_expanded(tmp_path):
    with pytest.raises(InputError, match="entities"):
        read_detectors(save(tmp_path / "out.xml", '<!DOCTYPE detector [<!ENTITY a "b">]>' + E1), ROAD)


@given(damaged(PEMS.encode()) | damaged(PORTAL.encode()) | damaged(E1.replace('"a"', '"B"').encode()))
def test_damage_gives_readings_or_a_message(tmp_path, content):
    save(tmp_path / "list.csv", "detectorid,stationid,lanenumber\n1,400,1\n2,400,2\n")
    (tmp_path / "a.txt").write_bytes(content)
    with suppress(InputError):
        assert not (read_detectors(tmp_path / "a.txt", ROAD).flow_vph < 0).any()
