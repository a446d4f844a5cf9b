import pytest

from placement import Constraints, sweep_weights
from roadnet.errors import InputError
from roadnet.examples import load_example

ROCADE = load_example("rocade-sud")


def test_a_sweep_gives_the_thresholded_plan_of_each_pair_whatever_the_budget():
    gammas = [0.2, 0.32, 0.5, 1, 1e7]
    points = sweep_weights(
        ROCADE, Constraints(budget=4), sparsity_weights=gammas, discrepancy_weights=[20, 0]
    )
    assert [(point.discrepancy_weight, point.sparsity_weight) for point in points[4:6]] == [
        (20, 1e7),
        (0, 0.2),
    ]
    assert [point.count for point in points[:5]] == [16, 12, 10, 8, 0]
    assert points[3].total == pytest.approx(14.3340, abs=5e-5)
    assert points[4].total is None
    # Without the discrepancy term, the shares spread thinly over many cells.
    assert points[5].count > 30


def test_a_bad_weight_is_refused():
    with pytest.raises(InputError, match="κ"):
        sweep_weights(ROCADE, discrepancy_weights=[-1])
