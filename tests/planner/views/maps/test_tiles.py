import pytest

from planner.views.maps.base_map import tile_server
from roadnet import InputError


def test_openstreetmap_is_the_default_and_none_turns_it_off(monkeypatch):
    monkeypatch.delenv("LOOPWISE_TILES", raising=False)
    assert tile_server()["address"] == "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    assert "OpenStreetMap" in tile_server()["credit"]
    monkeypatch.setenv("LOOPWISE_TILES", "None")
    assert tile_server() is None


@pytest.mark.parametrize(
    "address", ["http://maps/tiles", "maps/{z}/{x}/{y}", "http://maps/{z}/{x}/{y}?{key}"]
)
def test_an_address_that_would_leave_the_map_blank_is_refused(monkeypatch, address):
    monkeypatch.setenv("LOOPWISE_TILES", address)
    with pytest.raises(InputError, match=r"LOOPWISE_TILES is .* Write it like"):
        tile_server()
