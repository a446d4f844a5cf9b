import base64
import json
import re
import zlib
from dataclasses import replace

import numpy as np
import pytest
import shapely

from planner.views.layers import (
    Areas,
    Categories,
    Markers,
    Pin,
    Pins,
    Points,
    Shading,
    Widths,
    how_well_known,
)
from planner.views.maps.scene import describe_colours, describe_overlays, describe_widths, packed_roads
from planner.views.palette import CHOSEN, KNOWN_SCALE, ON_DARK
from roadnet.examples import load_example

BLACK_TO_WHITE = ("#000000", "#ffffff")


def unpack(packed):
    return json.loads(zlib.decompress(base64.b64decode(packed)))


def colours_of(description):
    return [description["pens"][number]["colour"] for number in description["pen"]]


def test_packed_lines_keep_their_place_to_a_centimetre():
    rocade = load_example("rocade-sud-ramps")
    roads = unpack(packed_roads(rocade))
    points = roads["origin"] + np.cumsum(np.reshape(roads["lines"]["steps"], (-1, 2)), axis=0) * roads["unit"]
    assert points == pytest.approx(shapely.get_coordinates(rocade.geometry), abs=1e-7)


def test_names_reach_the_browser_unchanged_and_out_of_reach_of_templates():
    grid = load_example("grid")
    name = '{{ a b }} {% ${x} </script> "\\ _div é'
    packed = packed_roads(replace(grid, names=np.full(len(grid), name, dtype=object)))
    assert re.fullmatch(r"[A-Za-z0-9+/=]+", packed)
    assert set(unpack(packed)["names"]) == {name}


def test_values_beyond_the_limits_take_the_end_colours_and_missing_ones_are_dashed():
    values = np.array([-5, 0, 10, 99, np.inf, np.nan])
    described = describe_colours(
        Shading("Error", values, scale=BLACK_TO_WHITE, limits=(0, 10), missing="Unseen")
    )
    assert colours_of(described)[:4] == ["rgb(0, 0, 0)"] * 2 + ["rgb(255, 255, 255)"] * 2
    assert described["ramp"]["under"] and described["ramp"]["over"]
    assert described["figure"]["values"][4:] == [None, None]
    missing = described["pens"][described["pen"][4]]
    assert (missing["label"], missing["dashed"]) == ("Unseen", True)


def test_rounding_noise_is_not_stretched_over_the_scale():
    assert len(set(colours_of(describe_colours(Shading("Error", np.array([0.3, 0.1 + 0.2])))))) == 1


def test_no_value_at_all_gives_no_ramp():
    assert describe_colours(Shading("Error", np.full(3, np.inf)))["ramp"] is None


def test_the_legend_lists_only_the_categories_in_use():
    described = describe_colours(Categories("Source", ["b", "other"], {"a": "#aa0000", "b": "#0000bb"}))
    assert [pen["label"] for pen in described["pens"] if pen["label"]] == ["b"]
    assert colours_of(described)[0] == "#0000bb"


def test_overlays_leave_out_what_cannot_be_drawn():
    grid = load_example("grid")
    holed = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    described = describe_overlays(
        grid,
        [
            Markers("New", ["A1-A2", "deleted"], CHOSEN),
            Markers("Empty", [], CHOSEN),
            Points("Junctions", np.array([[np.nan, np.nan], [1, 2]]), CHOSEN, names=["lost", "J"]),
            Areas("Forbidden", [holed | shapely.box(5, 5, 6, 6)]),
        ],
    )
    assert [(layer["label"], layer["cells"]) for layer in described["markers"]] == [("New", [1])]
    assert (described["points"][0]["at"], described["points"][0]["names"]) == ([[1, 2]], ["J"])
    assert sorted(len(rings) for rings in described["areas"][0]["polygons"]) == [1, 2]


def test_a_value_between_two_stops_gets_a_blend_of_their_colours():
    shading = Shading("Error", np.array([0, 3, 19, 31]), scale=("#000000", "#ff0000", "#ffffff"))
    assert colours_of(describe_colours(shading))[1:3] == ["rgb(49, 0, 0)", "rgb(255, 58, 58)"]


@pytest.mark.parametrize(
    ("top", "samples"), [(73_000, [2_000, 10_000, 50_000]), (1_000, [50, 200, 1_000]), (2.4, [0.1, 0.5, 2])]
)
def test_the_legend_of_widths_shows_round_values_up_to_the_widest(top, samples):
    described = describe_widths(Widths("Traffic", np.array([0, np.nan, top / 3, top]), "veh/day"))
    assert described["samples"] == pytest.approx(samples)
    assert described["values"][:2] == [0, None]


def test_one_freak_value_does_not_set_the_widths_and_no_value_sets_none():
    assert describe_widths(Widths("Traffic", np.r_[np.full(999, 500.0), 1e9], "veh/h"))["top"] == 500
    assert describe_widths(Widths("Traffic", np.array([0, np.nan]), "veh/h")) is None


def test_how_well_a_road_is_known():
    known = how_well_known(np.array([80, 10, 10.1, 50, np.inf, np.nan]), np.arange(6) == 0)
    assert list(known.labels) == ["Measured", "Within 10%", "Within 25%", "Within 50%", *["Over 50%"] * 2]


def test_the_better_a_road_is_known_the_more_it_stands_out_even_in_grey():
    def lightness(colours):
        return [np.dot(list(bytes.fromhex(colour[1:])), [0.2126, 0.7152, 0.0722]) for colour in colours]

    assert (np.diff(lightness(KNOWN_SCALE)) > 0).all()
    assert (np.diff(lightness(ON_DARK[colour] for colour in KNOWN_SCALE)) < 0).all()


def test_a_pin_without_coordinates_stands_on_those_of_its_cells_that_remain():
    pins = [Pin("7", ["A1-A2", "deleted"], at=(np.nan, np.nan))]
    [pin] = describe_overlays(load_example("grid"), [Pins("New", pins, CHOSEN)])["sites"][0]["pins"]
    assert (pin["id"], pin["cells"], pin["at"]) == ("7", [1], None)
