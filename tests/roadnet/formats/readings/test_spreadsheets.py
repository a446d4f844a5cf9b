import numpy as np
import pytest

from loopwise import read_network
from roadnet.formats.readings import read_detectors, read_speeds
from roadnet.formats.tables.numbers import respellings
from tests.roadnet.formats.tables.small_files import save

T0, T1 = "03/14/2024 10:00:00", "03/14/2024 10:05:00"
LAYOUTS = {
    "long": "time,cell,count,speed_mph\n{T0},{id},10,50\n{T1},{id},20,50\n{total},,30,50\n",
    "id first": "cell,time,count,speed_mph\n{id},{T0},10,50\n{id},{T1},20,50\n{total},,30,50\n",
    "wide": "time,{id_count},{id_speed}\n{T0},10,50\n{T1},20,50\n{total},30,50\n",
    "PeMS station": (
        "{T0},{id},12,405,N,ML,1,10,100,10,.1,50\n{T1},{id},12,405,N,ML,1,10,100,20,.1,50\n{total},,,,,,,,,30,,\n"
    ),
    "PeMS contour": (
        "Time,Postmile (Abs),VDS,AggFlow,AggSpeed\n{T0},1,{id},10,50\n{T1},1,{id},20,50\n{total},,,30,50\n"
    ),
    "PORTAL": (
        "starttime,detectorid,volume,occupancy,speed\n{T0},9.0,10,1,50\n{T1},9.0,20,1,50\n{total},,30,,\n"
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("written", "total"), [("1201430.0", "Total"), ("1,201,430", "Grand Total:")])
def test_a_file_that_went_through_a_spreadsheet(tmp_path, layout, written, total):
    network = read_network(save(tmp_path / "stations.csv", "station,position_km\n1201430,0\n1201431,1\n"))
    save(tmp_path / "list.csv", f'detectorid,stationid,lanenumber\n9,"{written}",1\n')
    ids = {"id": f'"{written}"', "id_count": f'"{written} count"', "id_speed": f'"{written} speed_mph"'}
    path = save(tmp_path / "a.csv", LAYOUTS[layout].format(T0=T0, T1=T1, total=total, **ids))
    readings = read_detectors(path, network)
    assert (readings.cells, readings.health) == (("1201430",), ())
    np.testing.assert_array_equal(readings.flow_vph[:, 0], [120, 240])
    assert "it is a total or an average of other rows. 1 such row is left out." in readings.notes[0]
    assert list(read_speeds(path, network).segment_of) == ["1201430"]


@pytest.mark.parametrize(
    ("written", "known", "meant"),
    [
        ("1.201.430,00", ["1201430"], "1201430"),
        ("1\xa0201\xa0430", ["1201430"], "1201430"),
        ("1201430", ["1201430.0"], "1201430.0"),
        ("1.000", ["1000"], "1000"),
        ("1.000", ["1", "1000"], None),
        ("12.0", ["12", "12.0"], None),
        ("12", ["12.0", "12.1"], None),
        ("12.5", ["12", "125"], None),
        ("7.0", ["007"], None),
    ],
)
def test_an_id_is_respelt_only_where_one_cell_fits(written, known, meant):
    assert respellings([written], known).get(written) == meant
