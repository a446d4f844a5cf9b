import pytest

from flowmodel.annual import annual_averages
from tests.flowmodel.annual.made_up_counts import between, records, year_of

TWO_DAYS = between(year_of("A", 2800), "2023-05-09", "2023-05-11").reset_index(drop=True)


@pytest.mark.parametrize("hours", [24, 48])
@pytest.mark.parametrize("hour", [2, 8, 13, 23])
def test_an_hour_a_hundred_times_too_high_is_set_aside_and_named(hours, hour):
    slots = TWO_DAYS[:hours].copy()
    clean = annual_averages(records(slots)).table["aadt"][0]
    slots.loc[hour, "count"] *= 100
    annual = annual_averages(records(slots))
    assert annual.table["aadt"][0] == pytest.approx(clean, rel=0.03)
    assert f"on 2023-05-09 at {hour:02}:00" in annual.notes[0] and annual.notes[0].sites == ("A",)


def test_a_change_of_shift_that_comes_every_day_stays():
    slots = TWO_DAYS.copy()
    slots.loc[[5, 29], "count"] *= 40
    assert not any("too high" in note for note in annual_averages(records(slots)).notes)
