import pandas as pd
import pytest

from loopwise import EstimateRequest, estimate
from planner.views.count_sites import problem_rows
from roadnet import CountRecords
from tests.roadnet.networks import network_of


@pytest.mark.parametrize(("second", "listed"), [(45_000, ["b"]), (33_000, [])])
def test_a_count_that_gives_way_by_more_than_its_error_is_one_to_check(second, listed):
    motorway = network_of("a:1>2 b:2>3 c:3>4", road_class="motorway", lanes=3)
    rows = pd.DataFrame(
        {"site": ["a", "b"], "cell": ["a", "b"], "aadt": [30_000, second], "relative_error": [0.03, 0.09]}
    )
    result = estimate(
        EstimateRequest(motorway, CountRecords(sites=rows.assign(covers="cell"), averages=rows))
    )
    problems = problem_rows(result)
    assert result.volumes.yielded[1] and list(problems.index) == listed
    assert all(f"gives way to {result.volumes.aadt[1]:,.0f}" in reason for reason in problems["reason"])
