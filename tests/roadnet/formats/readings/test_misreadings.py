"""Readings that could pass for something else, files that come together, and station tables."""

import numpy as np
import pandas as pd
import pytest

from loopwise import read_network
from roadnet import InputError, load_example
from roadnet.formats.readings import (
    ColumnMapping,
    UnknownLayoutError,
    column_mapping,
    preview_readings,
    read_detectors,
    read_speeds,
)
from roadnet.readings import unit_doubts
from tests.roadnet.formats.readings.corridor import ROAD, clock, problems
from tests.roadnet.formats.tables.small_files import save

TIMES = pd.date_range("2024-03-14 10:00", periods=12, freq="5min")
COUNTS = np.arange(40, 52)
FLOWS = 12 * COUNTS


def table(header, *series, times=TIMES):
    """Each series makes a row a slot from its count."""
    rows = (f"{time},{line(count)}" for time, count in zip(times, COUNTS, strict=True) for line in series)
    return "\n".join([f"time,{header}", *rows, ""])


def read(tmp_path, text, network=ROAD, **options):
    return read_detectors(save(tmp_path / "a.csv", text), network, **options)


def flows(readings):
    return readings.flow_vph[:, 0].tolist()


@pytest.mark.parametrize("total", ["TV", "All", "3"])
def test_lanes_and_their_total(tmp_path, total):
    lanes = (lambda n: f"B,1,{n - 9}"), (lambda n: "B,2,9"), (lambda n: f"B,{total},{n}")
    readings = read(tmp_path, table("cell,lane,count", *lanes))
    assert flows(readings) == list(FLOWS) and readings.receipt[0].used == 12


@pytest.mark.parametrize("code", [255, 999, 250])
def test_a_fault_code(tmp_path, code):
    readings = read(tmp_path, table("cell,count", lambda n: f"B,{n if n % 4 else code}"))
    np.testing.assert_array_equal(flows(readings), np.where(COUNTS % 4, FLOWS, np.nan))
    assert problems(readings) == {("B", "fault code"): 3}


@pytest.mark.parametrize("heading", ["Time (UTC)", "timestamp_utc", "time GMT"])
def test_utc_in_the_heading(tmp_path, heading):
    text = table("cell,count", lambda n: f"B,{n}").replace("time", heading)
    assert clock(read(tmp_path, text, time_zone="Europe/Paris"))[0] == "11:00"
    assert "in UTC" in read(tmp_path, text).notes[0]


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("valid", 1, 0), ("Is Valid", "yes", "no"), ("status", "OK", "FAULTY"), ("invalid", 0, 1)],
)
def test_rows_marked_invalid(tmp_path, heading, good, bad):
    readings = read(tmp_path, table(f"cell,count,{heading}", lambda n: f"B,{n},{good if n > 40 else bad}"))
    np.testing.assert_array_equal(flows(readings), [np.nan, *FLOWS[1:]])
    assert [part.first for part in readings.receipt[0].left_out] == [(2,)]


def test_a_word_in_place_of_a_value_costs_that_value(tmp_path):
    readings = read(tmp_path, table("cell,count", lambda n: f"B,{n if n > 40 else 'six'}"))
    assert problems(readings) == {("B", "not a number"): 1} and "row 2: count 'six'" in readings.notes[0]


@pytest.mark.parametrize("heading", ["speed", "Avg Speed", "vitesse"])
def test_a_speed_with_no_unit_is_asked_about(tmp_path, heading):
    text = table(f"cell,count,{heading}", lambda n: f"B,{n},50")
    with pytest.raises(UnknownLayoutError, match="states no unit") as refusal:
        read(tmp_path, text)
    assert refusal.value.settings == ("detector_column=speed_unit=km/h",)
    readings = read(tmp_path, text, mapping=column_mapping(["speed_unit=mph"]))
    np.testing.assert_allclose(readings.density_vpkm[:, 0], FLOWS / 80.4672)


@pytest.mark.parametrize(("heading", "parts"), [("Spur", "12"), ("Art", ("VL", "PL"))])
def test_a_column_that_splits_the_rows_is_asked_about(tmp_path, heading, parts):
    text = table(f"cell,{heading},count", lambda n: f"B,{parts[0]},{n - 9}", lambda n: f"B,{parts[1]},9")
    with pytest.raises(UnknownLayoutError, match=f"'{heading}'") as refusal:
        read(tmp_path, text)
    mapping = refusal.value.preview.mapping
    assert flows(read(tmp_path, text, mapping=mapping)) == list(FLOWS)
    assert flows(read(tmp_path, text, mapping=column_mapping(mapping.settings))) == list(FLOWS)


def test_two_directions_are_never_one_cell(tmp_path):
    text = table("station,direction,count", lambda n: f"B,EB,{n}", lambda n: "B,WB,9")
    with pytest.raises(UnknownLayoutError, match="'direction'"):
        read(tmp_path, text)
    ties = save(tmp_path / "ties.csv", "station,direction,cell\nB,EB,007\nB,WB,400\n")
    assert read_detectors([tmp_path / "a.csv", ties], ROAD).flow_vph[0].tolist() == [480, 108]


def test_classes_add_up_and_weight_the_speed(tmp_path):
    readings = read(
        tmp_path,
        table("cell,class,count,speed_kmh", lambda n: f"B,car,{3 * n},100", lambda n: f"B,hgv,{n},60"),
    )
    np.testing.assert_allclose(
        np.c_[flows(readings), readings.density_vpkm], np.c_[4 * FLOWS, 4 * FLOWS / 90]
    )


def test_no_file_is_dropped_for_its_name_or_its_layout(tmp_path):
    save(tmp_path / "early.csv", table("cell,count", lambda n: f"B,{n}"))
    save(
        tmp_path / "detectors_late.csv",
        table("station,flow_vph", lambda n: f"B,{12 * n}", times=TIMES + pd.Timedelta("1h")),
    )
    assert flows(read_detectors(tmp_path, ROAD)) == [*FLOWS, *FLOWS]


def test_in_a_list_the_later_file_wins_and_each_has_its_mapping(tmp_path):
    files = [save(tmp_path / name, table("cell,q", lambda n: f"B,{n}")) for name in ("a.csv", "b.csv")]
    mappings = {
        "a.csv": ColumnMapping(flow="q"),
        "b.csv": ColumnMapping(flow="q", flow_unit="vehicles a slot"),
    }
    assert flows(read_detectors(files[::-1], ROAD, mappings=mappings)) == list(COUNTS)
    readings = read_detectors(files, ROAD, mappings=mappings)
    assert flows(readings) == list(FLOWS) and [file.used for file in readings.receipt] == [0, 12]


@pytest.mark.parametrize(
    ("text", "missing"),
    [
        (table("flow_vph", str), "a cell"),
        ("cell,flow_vph,density_vpkm\nB,600,10\n", "a time"),
        (table("cell,speed_kmh", lambda n: "B,50"), "a flow"),
        (table("cell,flow_vph,source", lambda n: "B,50,estimated"), "own estimates"),
    ],
    ids=range(4),
)
def test_a_second_file_that_cannot_be_used_is_named(tmp_path, text, missing):
    files = [
        save(tmp_path / "a.csv", table("cell,count", lambda n: f"B,{n}")),
        save(tmp_path / "b.csv", text),
    ]
    with pytest.raises(InputError, match=rf"b\.csv: .*{missing}"):
        read_detectors(files, ROAD)
    readings = read_detectors(tmp_path, ROAD)
    assert missing in readings.notes[0] and missing in readings.receipt[1].left_out[0].reason


def test_a_second_file_with_only_densities(tmp_path):
    save(tmp_path / "a.csv", table("cell,count", lambda n: f"B,{n}"))
    save(tmp_path / "b.csv", table("cell,density_vpkm", lambda n: f"B,{n}", times=TIMES + pd.Timedelta("1h")))
    assert "No column of 'b.csv' gives a flow" in read_detectors(tmp_path, ROAD).notes[0]


@pytest.mark.parametrize(
    ("flow", "speed", "doubt"),
    [
        (12, 96, None),
        (1, 96, "by 12 times.*counts of 5 minutes"),
        (12, 60, "by 1.6 times.*mph"),
        (1, None, "only 8 km/h"),
    ],
)
def test_wrong_units_make_detectors_and_probes_disagree(tmp_path, flow, speed, doubt):
    readings = read(tmp_path, table("cell,flow_vph,density_vpkm", lambda n: f"B,{flow * n},{n / 8}"))
    speeds = speed and read_speeds(
        save(tmp_path / "b.csv", table("cell,speed_kmh", lambda n: f"B,{speed}")), ROAD
    )
    notes = pd.Series(unit_doubts(readings, speeds), dtype="str")
    assert list(notes.str.contains(doubt or "")) == [True] * bool(doubt)


def test_a_station_table_beside_the_readings(tmp_path):
    save(tmp_path / "ties.csv", "location,lane,cell\nX,slow,B\nX,fast,B\nX,ramp,400\n")
    loops = (lambda n: f"X,slow,{n - 9}"), (lambda n: "X,fast,9"), (lambda n: "X,queue,5")
    readings = read(tmp_path, table("location,lane,count", *loops))
    assert (readings.cells, flows(readings)) == (("B",), list(FLOWS))
    assert [(file.file, file.used) for file in readings.receipt] == [("a.csv", 24), ("ties.csv", 2)]


def test_the_rocade_knows_grenobles_own_loops(tmp_path):
    network = load_example("rocade-sud-ramps")
    loops = {"343b,slow_exit": "S05-slow", "343b,onramp": "S05-on", "343e,left": "S22-fast"}
    rows = (
        f"2014-04-07,08:00:{second},0024a4dc0000{loop},6.4,3,\\N,60,0"
        for second in ("00", 15)
        for loop in loops
    )
    readings = read(tmp_path, "\n".join(rows), network)
    assert readings.cells == tuple(loops.values()) and readings.receipt[0].layout == "Grenoble Traffic Lab"
    np.testing.assert_allclose([readings.flow_vph, readings.density_vpkm], np.full((3, 2, 2), (720, 10)).T)
    by_section = table("location,lane,count", lambda n: f"S01,slow,{n}", lambda n: f"S02,2,{n}")
    assert read(tmp_path, by_section, network).cells == ("S01-slow", "S02-fast")


def test_two_missing_readings_are_no_long_outage(tmp_path):
    times = pd.date_range("2024-03-01", "2024-03-22", freq="h").drop(["2024-03-01 08:00", "2024-03-21 08:00"])
    readings = read(tmp_path, "time,cell,count\n" + "".join(f"{time},B,{time.hour + 9}\n" for time in times))
    assert [issue.detail for issue in readings.health] == [
        "There is no reading, at 2024-03-01 08:00 and at 2024-03-21 08:00."
    ]


@pytest.mark.parametrize(
    ("file", "stations"),
    [
        ("pems_web/Flow_0401.xlsx", "pems_web/Flow_0401.xlsx"),
        ("portal/freeway_loopdata_OneHour.csv", "portal/freeway_stations.csv"),
    ],
)
@pytest.mark.slow
def test_the_previews_mapping_reads_a_real_export_the_same(shared_data, file, stations):
    path = shared_data / "exports" / file
    network = read_network(shared_data / "exports" / stations, road="N" if "portal" in file else None)
    plain, mapped = (
        read_detectors(path, network, mapping=it) for it in (None, preview_readings(path, network).mapping)
    )
    np.testing.assert_array_equal(
        [plain.flow_vph, plain.density_vpkm], [mapped.flow_vph, mapped.density_vpkm]
    )
