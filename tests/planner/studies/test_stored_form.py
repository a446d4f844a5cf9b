from collections.abc import Mapping
from dataclasses import dataclass, field
from json import dumps, loads

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from planner.studies.stored_form import decode, encode
from roadnet.errors import Advice, Caution
from roadnet.support.arrays import Floats


def reloaded(kind, value):
    stored = encode(value)
    return decode(kind, loads(dumps(stored.document, allow_nan=False)), stored.parts)


@given(arrays.arrays(st.sampled_from(["f8", ">f4", "i8", "?", "M8[s]"]), arrays.array_shapes(min_side=0)))
def test_arrays_come_back_bit_for_bit(array):
    again = reloaded(np.ndarray, array.T)
    assert (again.dtype, again.shape, again.tobytes()) == (array.dtype, array.T.shape, array.T.tobytes())


@given(st.lists(st.text() | st.just("\ud800")), st.floats(allow_nan=False))
def test_any_text_and_number_come_back(texts, number):
    assert reloaded(np.ndarray, np.array(texts, dtype=object)).tolist() == texts
    value = {text: (number, frozenset(texts)) for text in texts}
    assert reloaded(Mapping[str, tuple[float | None, frozenset[str]]], value) == value


@pytest.mark.parametrize("rows", [0, 2])
def test_a_table_keeps_its_types_gaps_and_index(rows):
    columns = {"id": ["007", None], "n": [1, 2], "flag": [True, None], "at": ["2024-03-14", None]}
    types = {"id": "str", "flag": "boolean", "at": "datetime64[s]"}
    table = pd.DataFrame(columns, index=[7, 9]).astype(types).head(rows)
    pd.testing.assert_frame_equal(reloaded(pd.DataFrame, table), table)


def test_a_new_field_needs_only_its_default():
    @dataclass(frozen=True)
    class Before:
        name: str

    @dataclass(frozen=True)
    class After(Before):
        weights: Floats = field(default_factory=lambda: np.ones(1))

    assert reloaded(After, Before("a")).weights.tolist() == [1]
    assert reloaded(After, After("a", np.arange(2.0))).weights.tolist() == [0, 1]


def test_a_note_keeps_its_weight_settings_and_place():
    notes = "Plain.", Advice("Repair it.", "repair"), Caution("A guess.", cells=["007"])
    again = reloaded(tuple[str, ...], notes)
    assert again == notes and list(map(type, again)) == [str, Advice, Caution]
    assert (again[1].settings, again[2].cells) == (("repair",), ("007",))
