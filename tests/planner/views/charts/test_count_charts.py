import numpy as np
import pytest

from flowmodel import annual_averages
from planner.views.charts.count_patterns import day_chart, factor_table, week_chart, year_chart
from tests.flowmodel.annual.made_up_counts import HOURS, WEEK, between, on, records, year_of


@pytest.fixture(scope="module")
def annual():
    station = year_of("W", 10_000)
    station.loc[on(station, "2023-03-05"), "count"] = 0
    short = between(year_of("S", 2000), "2023-01-10 07:00", "2023-01-10 19:00")
    return annual_averages(records(station, short, averages=[("P", 2023, 500)]))


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_a_stations_day_week_and_year(annual):
    assert np.array(traces(day_chart(annual, "W"))["Weekdays"].y) == pytest.approx(11_400 * HOURS, rel=0.01)
    assert np.array(traces(week_chart(annual, "W"))["Counted"].y) == pytest.approx(10_000 * WEEK, rel=0.02)
    year = traces(year_chart(annual, "W"))
    assert (len(year["Counted"].x), list(year["Set aside"].text)) == (364, ["dead"]) and "AADT 10,000" in year


def test_a_short_counts_factors_multiply_out(annual):
    (day,) = factor_table(annual, "S").to_dict("records")
    assert day["× to a whole day"] == pytest.approx(1 / HOURS[7:19].sum(), abs=2e-3)
    assert day["× to an average day"] == pytest.approx(1 / 1.1, abs=2e-3)
    assert day["= AADT by this day"] == pytest.approx(2000, abs=2)
    assert "Counted, scaled to 24 hours" in traces(week_chart(annual, "S"))


@pytest.mark.parametrize("chart", [day_chart, week_chart, year_chart])
def test_a_published_average_has_nothing_to_draw(annual, chart):
    assert "no counts by the hour" in chart(annual, "P").layout.annotations[0].text
    assert factor_table(annual, "P").empty
