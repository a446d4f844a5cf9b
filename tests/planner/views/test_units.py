import numpy as np
import pytest

from planner.views.units import Units

KM, MILES = Units(), Units(miles=True)


@pytest.mark.parametrize(
    ("km", "metric", "imperial"),
    [
        (0.1, "100 m", "328 ft"),
        (0.9996, "1 km", "0.6 mi"),
        (16.09344, "16.1 km", "10 mi"),
        (2000, "2,000 km", "1,243 mi"),
    ],
)
def test_lengths_are_written_in_the_unit_that_suits_them(km, metric, imperial):
    assert (KM.length(km), MILES.length(km)) == (metric, imperial)


def test_a_mile_holds_more_vehicles_and_takes_longer():
    assert (MILES.speed(112.65), MILES.density(10)) == ("70 mph", "16.1 veh/mi")
    assert (KM.speed(112.65), KM.density(10)) == ("113 km/h", "10.0 veh/km")
    speed, density = np.array([90.0, 20.0]), np.array([15.0, 80.0])
    assert MILES.speeds(speed) * MILES.densities(density) == pytest.approx([1350, 1600])
