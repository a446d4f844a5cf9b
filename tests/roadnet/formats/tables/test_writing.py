import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadnet.formats.tables import csv_text, read_table, write_csv


def plainly_read(column, value):
    return next(csv.DictReader(csv_text(pd.DataFrame({column: [value]})).splitlines()))[column]


@pytest.mark.parametrize("column", ["cell", "name"])
@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-2+3", "@SUM(A1)", "-cmd|'x'!A0", "-SUM(1)", "\t=1"])
def test_formulas_are_guarded(column, text):
    assert plainly_read(column, text) == "'" + text


@pytest.mark.parametrize("cell", ["-12#3", "-12", "-gneE4", "-4.5#0-AddedOnRampEdge", "007"])
def test_harmless_ids_are_the_same_for_any_reader(cell):
    assert plainly_read("cell", cell) == plainly_read("from_cell", cell) == cell


def test_types():
    table = pd.DataFrame(
        {
            "time": pd.to_datetime(["2024-03-14", None]),
            "lon": [-0.1, np.nan],
            "lanes": [2, 3],
            "on": [True, False],
        }
    )
    assert csv_text(table) == "time,lon,lanes,on\n2024-03-14T00:00:00,-0.1,2,true\n,,3,false\n"
    assert csv_text(table[:0]) == "time,lon,lanes,on\n"


TEXTS = st.text("=+-@'\",;|\t\n #aé1.", max_size=8).map(str.strip)


@given(st.lists(st.tuples(TEXTS, TEXTS, st.floats(allow_nan=False, allow_infinity=False)), min_size=1))
def test_round_trip(tmp_path, rows):
    write_csv(pd.DataFrame(rows, columns=["cell", "name", "cost"]), tmp_path / "a.csv")
    table = read_table(tmp_path / "a.csv", expect=("cell", "name", "cost"))
    assert list(zip(table.text("cell"), table.text("name"), table.numbers("cost"), strict=True)) == rows
