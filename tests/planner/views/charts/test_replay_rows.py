import numpy as np
import pytest

from loopwise import read_network
from planner.views.charts.replay_rows import Rows
from planner.views.corridors import place_names
from planner.views.units import Units

KM = Units(miles=False)


def corridor(folder, more_columns="", more_values=""):
    rows = (f"{station},{km}{more_values}" for station, km in zip("abcd", (5.5, 7.3, 7.6, 10), strict=True))
    (path := folder / "stations.csv").write_text("\n".join([f"station,position_km{more_columns}", *rows]))
    return read_network(path)


@pytest.mark.parametrize(
    ("direction", "order", "six", "nine"), [("increasing", 1, 0.5, 3.5), ("decreasing", -1, 4, 1)]
)
def test_a_station_reads_as_its_own_kilometre_post(tmp_path, direction, order, six, nine):
    network = corridor(tmp_path, ",direction", f",{direction}")
    assert place_names(network, KM)["c"] == "7.6 km (c)"
    assert place_names(network, Units(miles=True))["c"] == "4.7 mi (c)"
    rows = Rows.of(network, np.ones(4), KM)
    assert rows.labels[::order] == ("5.5 km", "7.3 km", "7.6 km", "10.0 km")
    heights = {text: height for height, text in rows.ticks.items()}
    assert (heights["6 km"], heights["9 km"]) == pytest.approx((six, nine))


def test_a_name_on_the_axis_has_its_own_stations_post(tmp_path):
    rows = Rows.of(corridor(tmp_path, ",name", ",Exit"), np.ones(4), KM)
    assert list(rows.ticks.values()) == [f"Exit\n{km} km" for km in (5.5, 7.3, 7.6, 10.0)]
