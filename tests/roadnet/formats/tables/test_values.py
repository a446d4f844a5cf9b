from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadnet import InputError
from roadnet.formats.tables import Table


def column(*values, delimiter=",", **others):
    frame = pd.DataFrame({"x": values, **others}, index=np.arange(len(values)) + 2, dtype="str")
    return Table(source="a.csv", frame=frame, delimiter=delimiter)


@pytest.mark.parametrize(
    ("values", "delimiter", "expected"),
    [
        (["1.234"], ",", [1.234]),
        (["1,234"], ";", [1.234]),
        (["1,234", "0.5"], ",", [1234, 0.5]),
        (["1,234", "0,5"], ",", [1.234, 0.5]),
        (["1.234", "0,5"], "\t", [1234, 0.5]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1,234,567", "1'234.5", "1 234,5", "１２", ".٣"], ",", [1234567, 1234.5, 1234.5, 12, 0.3]),
        (["30%", "−1", "1e3", "€ 5", ".5"], ",", [0.3, -1, 1000, 5, 0.5]),
        (["", "n/a", "NULL", "-"], ",", [np.nan] * 4),
    ],
)
def test_numbers(values, delimiter, expected):
    np.testing.assert_array_equal(column(*values, delimiter=delimiter).numbers("x"), expected)


def test_another_column_settles_the_decimal_mark():
    assert column("1.200", delimiter="\t", y=["0,5"]).numbers("x").item() == 1200


@pytest.mark.parametrize(("value", "delimiter"), [("1,200", ","), ("1.200", ";")])
def test_thousands_are_assumed_only_for_counts(value, delimiter):
    table = column("3", value, delimiter=delimiter)
    assert list(table.numbers("x", counts=True)) == [3, 1200]
    with pytest.raises(InputError, match=r"row 3: x .* could be 1200 or 1\.200"):
        table.numbers("x")


def test_a_workbook_whose_numbers_are_text():
    table = column("1.200", delimiter="", y=["0,5"])
    assert table.numbers("x", counts=True).item() == 1200
    with pytest.raises(InputError, match="could be 1200"):
        table.numbers("x")
    assert column("1.234", delimiter="").numbers("x", counts=True).item() == 1.234


def test_flags():
    flags = column("TRUE", "Yes", "x", "1", "oui", "no", "0", "FALSCH", "").flags("x")
    assert list(flags[:8]) == [True] * 5 + [False] * 3
    assert flags.iloc[8] is pd.NA
    with pytest.raises(InputError, match="row 2: x 'maybe' is neither"):
        column("maybe").flags("x")


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14T19:05:00",
        "2024/3/14 19:05",
        "2024-03-14 19:05:00.000+01:00",
        "14/03/2024 19:05",
        "3/14/24 7:05 PM",
        "14.03.2024, 19.05",
        "14-Mar-2024 19:05",
        "Thursday, March 14, 2024 7:05 pm",
        "20240314T190500",
        "202403141905",
        "45365.795138889",
        "1710443100",
        "1710443100000",
    ],
)
def test_spellings_of_one_time(text):
    assert column(text).times("x")["time"].item() == pd.Timestamp("2024-03-14 19:05")


def test_midnight_noon_and_offsets():
    texts = ("2024-03-14 24:00", "2024-03-14 12:00 AM", "2024-03-14 12:00 PM", "2024-03-14T01:00-03:30", "")
    times = column(*texts).times("x")
    assert list(times["time"].dt.strftime("%d %H")[:4]) == ["15 00", "14 00", "14 12", "14 01"]
    np.testing.assert_array_equal(times["utc_offset"], [np.nan, np.nan, np.nan, -3.5, np.nan])


def test_day_and_month_are_never_guessed():
    table = column("01/02/2024 07:00")
    with pytest.raises(InputError, match=r"row 2: .* day or the month first"):
        table.times("x")
    assert table.times("x", day_first=True)["time"].item().month == 2
    assert table.times("x", day_first=False)["time"].item().month == 1
    assert table.times("x", american=True)["time"].item().month == 1
    assert column("01.02.2024").times("x", american=True)["time"].item().month == 2
    assert list(column("01/02/2024", "13/02/2024").times("x")["time"].dt.month) == [2, 2]
    with pytest.raises(InputError, match=r"row 3: .* no date with the day first"):
        column("13/02/2024", "02/13/2024").times("x")


@pytest.mark.parametrize("text", ["2024-02-30 07:00", "07:00", "March 14", "24-03-14", "2024-03-14 07:61"])
def test_what_is_no_time(text):
    with pytest.raises(InputError, match="row 2"):
        column(text).times("x")


def test_date_and_time_in_two_columns():
    times = column("7:05", day=["2024-03-14T00:00:00"]).times("x", date="day")
    assert times["time"].item() == pd.Timestamp("2024-03-14 07:05")


@given(st.lists(st.text("0123456789.,-/: Te%+Zmar٣", max_size=20), min_size=1, max_size=3))
def test_any_text_gives_values_or_a_message(values):
    for read in (column(*values).numbers, column(*values, delimiter=";").numbers, column(*values).times):
        with suppress(InputError):
            assert len(read("x")) == len(values)
