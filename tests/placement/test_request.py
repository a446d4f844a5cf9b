import math

import numpy as np
import pytest

from placement.request import Constraints, VirtualVarianceSettings
from roadnet.errors import InputError

SETTINGS = [
    (Constraints, "budget", "--budget"),
    (Constraints, "max_cost", "--max-cost"),
    (VirtualVarianceSettings, "sparsity_weight", "--gamma"),
    (VirtualVarianceSettings, "discrepancy_weight", "--kappa"),
    (VirtualVarianceSettings, "threshold", "--threshold"),
    (VirtualVarianceSettings, "pairing_tolerance", "pairing tolerance"),
]


@pytest.mark.parametrize(("kind", "field", "name"), SETTINGS)
def test_a_bad_setting_is_refused_by_name(kind, field, name):
    for value in (-1, math.nan, math.inf, 1e300, 10**400, "3", True):
        with pytest.raises(InputError, match=name):
            kind(**{field: value})


@pytest.mark.parametrize(("kind", "field", "name"), SETTINGS)
def test_zero_is_refused_only_where_it_has_no_meaning(kind, field, name):
    if field in ("variance", "threshold"):
        with pytest.raises(InputError, match=f"{name}.*above zero"):
            kind(**{field: 0})
    else:
        assert getattr(kind(**{field: 0}), field) == 0


def test_a_budget_is_a_whole_number():
    assert Constraints(budget=np.int64(3)).budget == 3
    with pytest.raises(InputError, match="whole number"):
        Constraints(budget=2.5)
