"""Every row is used or left out with a reason, and one bad row costs only itself."""

import zipfile

import numpy as np
import pytest

from roadnet import InputError, read_counts
from roadnet.formats.observations import opening
from roadnet.receipt import receipt_table
from tests.roadnet.formats.counts.tallies import DAY, averages, day_of, hourly, hours, read, row, said


def reasons(records, file=0):
    return {part.reason: part.first for part in records.receipt[file].left_out}


def test_each_kind_of_bad_row_is_named_and_the_rows_add_up():
    lines = [
        *("site,year,lat,lon,aadt", "a,2024,45,5,1000", "b,2024,45.1,5,~21000", "", "c,2024,45.2,5,n/a"),
        *("a,2024,45,5,1000", "d,2024,-122.4,37.7,900", "e,2024,45.3,5,12x", "f,2024,45.4,5,-300"),
        *("g,2024,45.5,5,4500000", "h,2999,45.6,5,700", "i,2024,4S.7,5,600", "j,2024,45.8,5,5,5"),
        *(f"k{n},2024,46.{n},5,50" for n in range(3)),
    ]
    records = read(*lines)
    assert averages(records) == {"a": 1000, "b": 21_000, "k0": 50, "k1": 50, "k2": 50}
    assert reasons(records) == {
        "it is blank": (4,),
        "it has no value": (5,),
        "it repeats another row": (6,),
        "latitude and longitude are swapped": (7,),
        "a value is not a number": (8,),
        "the average is negative, a code for no count": (9,),
        "the average is absurd: no road carries over 600,000 vehicles a day": (10,),
        "year is in the future": (11,),
        "a coordinate is not a number": (12,),
        "it has more values than the header has names": (13,),
    }
    table = receipt_table(records.receipt)
    assert table[["rows", "used", "left_out"]].sum().tolist() == [len(lines) - 1, 5, 10]
    assert "it is blank (row 4)" in set(table["reason"])
    assert "row 7: site 'd' at lat '-122.4'" in said(records)


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("A,2142-03-05 07:00,5", "time is in the future"),
        ("A,2014-03-05 07:00,5", "time is months from every other row, and is taken for a slip"),
        ("A,2024-02-30 07:00,5", "time is not a date and time like 2024-03-31 07:15"),
        ("A,,5", "it has no time"),
        (",2024-03-06 00:00,5", "it does not say where it was counted"),
        ("A,2024-03-05 07:00,5", "it differs from another row for the same place and time"),
        ("A,2024-03-06 00:00,1o0", "a value is not a number"),
        ("Total,,2676", "it is a total or an average of other rows"),
    ],
)
def test_one_bad_row_of_raw_counts(bad, reason):
    records = read("site,time,count", *hourly("A"), bad)
    assert hours(records, "A") == day_of("2024-03-05")
    assert (records.receipt[0].used, reasons(records)) == (24, {reason: (26,)})
    assert "row 26" in said(records)


def test_a_row_of_hours_is_used_if_any_of_them_is():
    lines = row("A,2024-03-05", [-1, *DAY[1:]]), row("A,2024-03-06", [-1] * 24)
    records = read(row("site,date", list(range(24))), *lines)
    assert hours(records, "A") == day_of("2024-03-05", [np.nan, *DAY[1:]])
    assert (records.receipt[0].used, list(reasons(records).values())) == (1, [(3,)])


def test_every_file_of_a_zip_is_on_the_receipt_with_its_layout(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("a/export.csv", "\n".join(["site,time,count", *hourly("A")]))
        archive.writestr("b/export.csv", "\n".join(["site,time,count", *hourly("A")]))
        archive.writestr("prices.csv", "item,price\ntube,5\nloop,9\n")
        archive.writestr("where.csv", "site,lat,lon\nA,45,5\nB,46,5\n")
    records = read_counts(tmp_path / "all.zip")
    assert [(file.file, file.layout, file.rows, file.used) for file in records.receipt] == [
        ("all.zip/a/export.csv", "table with one row a slot", 24, 24),
        ("all.zip/b/export.csv", "table with one row a slot", 24, 0),
        ("all.zip/prices.csv", "", 2, 0),
        ("all.zip/where.csv", "list of stations", 2, 1),
    ]
    assert dict(records.receipt[0].roles) == {"site": "site", "time": "time", "count": "vehicles a slot"}
    assert "Nothing is used of 'all.zip/b/export.csv'" in said(records)


def test_many_files_report_progress_and_have_a_limit(tmp_path, monkeypatch):
    for name in "ABC":
        (tmp_path / f"{name}.csv").write_text("\n".join(["site,time,count", *hourly(name)]))
    steps = []
    assert len(read_counts(tmp_path, progress=lambda share, step: steps.append(step))) == 3
    assert steps[:3] == ["Reading A.csv", "Reading B.csv", "Reading C.csv"]
    monkeypatch.setattr(opening, "MAX_FILES", 2)
    with pytest.raises(InputError, match="3 files are over the limit of 2"):
        read_counts(tmp_path)


def test_a_file_read_in_pieces_is_the_same(monkeypatch):
    """Only the last piece shows that the day comes first."""
    lines = [f"A,{day:02}/03/2024 {hour}:00,{DAY[hour]}" for day in range(5, 14) for hour in range(24)]
    whole = read("site,time,count", *lines)
    monkeypatch.setattr("roadnet.formats.tables.delimited.PIECE_CHARACTERS", 800)
    monkeypatch.setattr("roadnet.formats.observations.sheet._ENCODED_AT_ONCE", 10)
    pieces = read("site,time,count", *lines)
    assert (pieces.fingerprint, pieces.receipt) == (whole.fingerprint, whole.receipt)
    assert hours(pieces, "A").items() >= day_of("2024-03-05").items()
