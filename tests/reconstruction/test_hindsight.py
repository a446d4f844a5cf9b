import numpy as np

from reconstruction.hindsight import speeds_in_hindsight
from tests.reconstruction.small_roads import NOON, line, speeds


def test_a_slot_gets_the_speed_published_at_its_end_and_none_is_made_up_in_a_gap():
    published = speeds(line(1), {5: 100, 10: 80, 15: 20, 20: 50, 125: 90, 130: 90})
    times = NOON + np.array([0, 5, 10, 15, 60, 120]) * np.timedelta64(1, "m")
    retimed = speeds_in_hindsight(published, times, 5 / 60)
    np.testing.assert_allclose(retimed.speed_kmh[:, 0], [100, 80, 20, 50, np.nan, 90])
