import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loopwise import read_network
from roadnet import InputError
from roadnet.formats.readings import (
    ColumnMapping,
    UnknownLayoutError,
    preview_readings,
    read_detectors,
    timeline,
)
from tests.roadnet.formats.readings.corridor import ROAD, clock, problems
from tests.roadnet.formats.tables.small_files import damaged, save, save_workbook

T0, T1 = "2024-03-14 10:00", "2024-03-14 10:05"
PLAIN = f"time,cell,flow_vph,density_vpkm\n{T0},007,1200,20\n{T0},B,600,10\n{T1},007,2400,40\n{T1},B,60,1\n"
WIDE_FLOW = f"time,007,b\n{T0},1200,600\n{T1},2400,60\n"
WIDE_DENSITY = f"time,B,007\n{T0},10,20\n{T1},1,40\n"


def assert_plain(readings):
    assert (readings.cells, clock(readings), readings.slot_hours) == (
        ("007", "B"),
        ["10:00", "10:05"],
        1 / 12,
    )
    np.testing.assert_allclose(readings.flow_vph, [[1200, 600], [2400, 60]])
    np.testing.assert_allclose(readings.density_vpkm, [[20, 10], [40, 1]])


def long(header, *values):
    places = (f"{T0},007", f"{T0},B", f"{T1},007", f"{T1},B")
    return f"time,cell,{header}\n" + "".join(
        f"{at},{value}\n" for at, value in zip(places, values, strict=True)
    )


def read(tmp_path, text, **options):
    return read_detectors(save(tmp_path / "a.csv", text), ROAD, **options)


def series(times, values=None, header="flow_vph"):
    values = values or range(1000, 1000 + len(times))
    return f"time,cell,{header}\n" + "".join(f"{t},B,{v}\n" for t, v in zip(times, values, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        long("count,occupancy", "100,0.064", "50,0.032", "200,0.128", "5,0.0032"),
        long("count,occupancy", "100,6.4", "50,3.2", "200,12.8", "5,0.32"),
        long("Volume,Occupancy (%)", "100,6.4%", "50,3.2", "200,12.8", "5,0.32"),
        long("flow_vph,count,speed_kmh", "1200,,60", ",50,60", "2400,,60", ",5,60"),
        PLAIN.replace("time,", "Date,Time,").replace("2024-03-14 ", "14/03/2024,"),
        f"time,007 count,007 density_vpkm,count:B,density_vpkm:B\n{T0},100,20,50,10\n{T1},200,40,5,1\n",
    ],
    ids=range(7),
)
def test_ways_to_give_the_same_readings(tmp_path, text):
    readings = read(tmp_path, text)
    assert_plain(readings)
    assert readings.health == ()


def test_a_file_or_sheet_for_each_quantity(tmp_path):
    save(tmp_path / "day_density.csv", WIDE_DENSITY)
    assert_plain(read_detectors(save(tmp_path / "day_flow.csv", WIDE_FLOW), ROAD))
    assert read_detectors(tmp_path, ROAD).health == ()
    flow, density = ([row.split(",") for row in text.splitlines()] for text in (WIDE_FLOW, WIDE_DENSITY))
    assert_plain(read_detectors(save_workbook(tmp_path / "a.xlsx", Flow=flow, Density=density), ROAD))


def test_a_zip_of_days_among_other_files(tmp_path):
    header, *rows = PLAIN.splitlines(keepends=True)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("data/first.csv", "".join([header, *rows[:2]]))
        archive.writestr("data/second.csv", "".join([header, *rows[2:]]))
        archive.writestr("data/estimates.csv", f"time,cell,flow_vph,source\n{T0},007,1,estimated\n")
        archive.writestr("data/stations.csv", "station,position_km\nB,1\n")
    assert_plain(read_detectors(tmp_path / "a.zip", ROAD))


def test_lanes_are_added_only_when_all_report(tmp_path):
    text = f"time,cell,lane,count,occupancy_pct\n{T0},B,1,10,1\n{T0},B,2,20,3\n{T1},B,1,30,2\n"
    readings = read(tmp_path, text, vehicle_length_m=5)
    np.testing.assert_allclose(readings.flow_vph[:, 0], [360, np.nan])
    np.testing.assert_allclose(readings.density_vpkm[:, 0], [8, np.nan])


def test_any_other_table_through_a_mapping(tmp_path):
    text = "Site,Ended,Veh,Dens\n" + "".join(
        f"{cell},2024-03-14 10:{minute},{flow / 2},{density * 1.609344}\n"
        for cell, minute, flow, density in [
            ("007", "05", 1200, 20),
            ("B", "05", 600, 10),
            ("007", 10, 2400, 40),
            ("B", 10, 60, 1),
        ]
    )
    with pytest.raises(UnknownLayoutError, match="'Dens' states no unit"):
        read(tmp_path, text)
    preview = preview_readings(tmp_path / "a.csv", ROAD)
    columns = {"time": "Ended", "cell": "Site", "flow": "Veh", "density": "Dens"}
    assert (preview.format, preview.mapping) == ("", ColumnMapping(**columns, flow_unit="vehicles a slot"))
    mapping = ColumnMapping(**columns, flow_unit="veh/h a lane", density_unit="veh/mi", stamped_at_end=True)
    assert_plain(read(tmp_path, text, mapping=mapping))


def test_dirty_rows_are_left_out_and_listed(tmp_path):
    header, *rows = PLAIN.splitlines()
    dirt = [rows[0], f"{T1},B,61,1", f"{T1},Z,1,1", ",B,1,1"]
    readings = read(tmp_path, "\n".join([header, *rows[::-1], *dirt]))
    assert_plain(readings)
    assert problems(readings) == {
        ("", "no time or id"): 1,
        ("", "not in the network"): 1,
        ("", "unsorted rows"): 2,
        ("007", "repeated rows"): 1,
        ("B", "conflicting rows"): 1,
    }


def test_imputed_values_and_minus_one(tmp_path):
    readings = read(tmp_path, long("count,% Observed", "100,100", "50,0", "-1,100", "5,80"))
    np.testing.assert_array_equal(readings.flow_vph, [[1200, np.nan], [np.nan, 60]])
    assert problems(readings) == {("B", "imputed"): 1, ("007", "negative value"): 1}


def test_short_gaps_are_empty_slots_and_nights_are_skipped(tmp_path):
    readings = read(tmp_path, series([T0, T1, "2024-03-14 10:15", "2024-03-15 07:00"]))
    assert clock(readings) == ["10:00", "10:05", "10:10", "10:15", "07:00"]
    assert problems(readings) == {("B", "gap"): 1}


def test_stamps_a_few_seconds_off(tmp_path):
    stamps = [f"2024-03-14 {time}" for time in ("10:00:02", "10:04:59", "10:10:03", "10:15:00")]
    readings = read(tmp_path, series(stamps, [10, 20, 30, 40], "count"))
    assert clock(readings) == ["10:00", "10:05", "10:10", "10:15"]
    assert list(readings.flow_vph[:, 0]) == [120, 240, 360, 480]


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z", "utc"])
@pytest.mark.parametrize(
    ("start", "times", "flows"),
    [
        ("2024-10-27 01:30", ["01:30", "02:00", "02:30", "03:00"], [1000, 1001, 1002, 1005]),
        ("2024-03-31 00:30", ["00:30", "01:00", "01:30", "03:00", "03:30", "04:00"], list(range(1000, 1006))),
    ],
)
def test_clock_changes(tmp_path, spelling, start, times, flows):
    stamps = pd.date_range(start, periods=6, freq="30min", tz="Europe/Paris")
    if spelling == "utc":
        readings = read(tmp_path, series(stamps.tz_convert("UTC")), time_zone="Europe/Paris")
    else:
        readings = read(tmp_path, series(stamps.strftime(spelling)))
    assert (clock(readings), list(readings.flow_vph[:, 0])) == (times, flows)
    assert problems(readings) == {("", "clock change"): 2}


def test_mixed_time_zones_are_put_on_one_clock(tmp_path):
    assert_plain(
        read(
            tmp_path,
            PLAIN.replace(f"{T1},B", "2024-03-14 09:05Z,B")
            .replace(":00,", ":00+01:00,")
            .replace(":05,", ":05+01:00,"),
        )
    )


def test_later_rows_and_other_cells_flip_no_unit(tmp_path):
    stamps = pd.date_range(T0, periods=200, freq="5min")
    values = [f"{100 + slot},{0.064 if slot < 40 else 50}" for slot in range(200)]
    text = series(stamps, values, "count,occupancy") + f"{T0},007,100,6.4\n"
    readings = read(tmp_path, text)
    np.testing.assert_allclose(readings.density_vpkm[:40, 1], 20)
    assert readings.density_vpkm[0, 0] == pytest.approx(20)
    assert problems(readings)["B", "impossible value"] == 160


@given(st.integers(3, 60), st.integers(0, 99))
def test_the_start_of_a_file_reads_the_same_without_the_rest(tmp_path, now, seed):
    random = np.random.default_rng(seed)
    stamps = pd.date_range(T0, periods=60, freq="5min")
    counts, shares = (
        np.repeat(random.choice(values, 6), 10) for values in ([0, 90, 150, -1], [0, 0.1, 0.5, 20])
    )
    values = [f"{count},{share}" for count, share in zip(counts, shares, strict=True)]
    whole = read(tmp_path, series(stamps, values, "count,occupancy"))
    start = read(tmp_path, series(stamps[:now], values[:now], "count,occupancy"))
    np.testing.assert_array_equal(start.flow_vph, whole.flow_vph[:now])
    np.testing.assert_array_equal(start.density_vpkm, whole.density_vpkm[:now])


FIVES = list(pd.date_range(T0, periods=40, freq="5min"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN.replace("007", "7").replace("B", "8"), {}, "none of its ids, such as '7', '8'"),
        (series([T0], ["six"]), {}, "row 2: flow_vph 'six'"),
        (PLAIN.replace("flow_vph", "flow"), {}, "'flow' states no unit"),
        (PLAIN.replace("2024-03-14", "03/04/2024"), {}, "day or the month first"),
        ("time,cell,count\n", {}, "no rows with a value"),
        (series([T0], [5], "count"), {}, "period of a count is unknown"),
        (
            series(FIVES, header="count") + "".join(f"{t},007,9\n" for t in FIVES[::3]),
            {},
            "'007' report less",
        ),
        (series([*FIVES, *pd.date_range("2024-03-15", periods=9, freq="min")]), {}, "reports every 60 s"),
        (PLAIN, {"vehicle_length_m": 0}, "vehicle length"),
        (PLAIN, {"time_zone": "Mars"}, "no time zone 'Mars'"),
        (PLAIN, {"mapping": ColumnMapping(flow="q")}, "no column 'q'"),
    ],
    ids=range(11),
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


def test_too_many_slots_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(timeline, "MAX_READINGS", 3)
    with pytest.raises(InputError, match="2 times by 2 sensors"):
        read(tmp_path, PLAIN)


@pytest.mark.parametrize("name", ["i405n", "i880n", "i5n"])
def test_real_corridors_lose_nothing_but_daytime_zeros(shared_data, name):
    folder = shared_data / "corridors" / name
    readings = read_detectors(folder / "detectors.csv.gz", read_network(folder / "stations.csv"))
    rows = pd.read_csv(folder / "detectors.csv.gz", dtype={"cell": str}, parse_dates=["time"])
    rows = rows[(rows["flow_vph"] > 0) | ~rows["time"].dt.hour.between(6, 21)]
    at = np.searchsorted(readings.times, rows["time"]), pd.Index(readings.cells).get_indexer(rows["cell"])
    dead = {issue.cell for issue in readings.health if issue.problem == "dead loop"}
    sound = ((rows["flow_vph"] > 0) | ~rows["cell"].isin(dead)).to_numpy()
    np.testing.assert_array_equal(readings.flow_vph[at][sound], rows["flow_vph"][sound])
    np.testing.assert_array_equal(readings.density_vpkm[at][sound], rows["density_vpkm"][sound])
    assert dead >= {"1205262", "1205473", "1205493"} if name == "i5n" else not dead


@given(damaged(PLAIN.encode()) | damaged(WIDE_FLOW.encode()))
def test_damage_gives_readings_or_a_message(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    with suppress(InputError):
        preview_readings(tmp_path / "a.csv", ROAD)
        readings = read_detectors(tmp_path / "a.csv", ROAD)
        assert (np.diff(readings.times) > np.timedelta64(0)).all()
        assert not (np.isinf(readings.flow_vph) | (readings.flow_vph < 0)).any()
