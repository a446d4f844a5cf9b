import math
from dataclasses import fields

import numpy as np
import pytest

from placement import Constraints, VirtualVarianceSettings
from roadnet.errors import InputError

SETTINGS = [
    (kind, field.name)
    for kind in (Constraints, VirtualVarianceSettings)
    for field in fields(kind)
    if kind is not Constraints or field.name in ("budget", "max_cost")
]


@pytest.mark.parametrize(("kind", "field"), SETTINGS)
def test_a_bad_setting_is_refused_by_name(kind, field):
    for value in (-1, math.nan, math.inf, 1e300, 10**400, "3", True):
        with pytest.raises(InputError) as refusal:
            kind(**{field: value})
        assert refusal.value.settings == (field,) or "pairing tolerance" in str(refusal.value)


@pytest.mark.parametrize(("kind", "field"), SETTINGS)
def test_zero_is_refused_only_where_it_has_no_meaning(kind, field):
    if field == "threshold":
        with pytest.raises(InputError, match=f"{field}.*above zero"):
            kind(**{field: 0})
    else:
        assert getattr(kind(**{field: 0}), field) == 0


def test_a_budget_is_a_whole_number():
    assert Constraints(budget=np.int64(3)).budget == 3
    with pytest.raises(InputError, match="whole number"):
        Constraints(budget=2.5)
