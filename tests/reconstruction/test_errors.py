from dataclasses import astuple, replace

import numpy as np
import pytest

from reconstruction.errors import Errors, absolute_errors, daytime, errors_by_day, summarise_errors
from reconstruction.observers import Estimates
from tests.reconstruction.small_roads import readings


def zeros(truth, cells=None):
    values = np.zeros((len(truth.times), len(cells or truth.cells)))
    return Estimates(times=truth.times, cells=cells or truth.cells, flow_vph=values, density_vpkm=values)


def test_percentiles_of_the_absolute_error():
    truth = readings({"a": np.arange(101) * 10}, {"a": np.arange(101)})
    errors = summarise_errors(zeros(truth), truth)
    assert astuple(errors.density) == pytest.approx((50, 75, 90, 95))
    assert astuple(errors.flow) == pytest.approx((500, 750, 900, 950))


def test_only_daytime_counts_and_each_day_stands_alone():
    clock = [
        "2024-04-22T06:59",
        "2024-04-22T07:00",
        "2024-04-22T18:59",
        "2024-04-22T19:00",
        "2024-04-23T09:00",
    ]
    truth = readings({"a": [999, 1, 3, 999, 8]}, times=clock)
    assert summarise_errors(zeros(truth), truth).flow.mean == 4
    by_day = errors_by_day(zeros(truth), truth, cells=None, slots=daytime(truth.times))
    assert {day: errors.flow.mean for day, errors in by_day.items()} == {"2024-04-22": 2, "2024-04-23": 8}
    assert by_day["2024-04-22"].density is None


def test_cells_are_matched_by_name_and_those_without_truth_are_left_out():
    truth = readings({"b": [4, np.nan], "a": [10, 10]})
    estimates = zeros(truth, ("a", "b", "c"))
    assert summarise_errors(estimates, truth, cells=["b", "c"]).flow.mean == 4
    assert summarise_errors(estimates, truth, cells=["c"]) == Errors()
    late = absolute_errors(estimates, truth.at(slice(1, None)))
    np.testing.assert_equal(late.flow_vph, [[np.nan] * 3, [10, np.nan, np.nan]])


def test_band_coverage():
    truth = readings({"a": [0] * 5}, {"a": [1, 2, 3, 9, np.nan]})
    banded = replace(zeros(truth), density_low=np.full((5, 1), 1), density_high=np.full((5, 1), 3))
    assert summarise_errors(banded, truth).band_coverage == 0.75
