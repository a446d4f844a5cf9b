import base64
import json
import re
import zlib
from dataclasses import replace

import numpy as np
import pytest
import shapely

from planner.views.layers import Areas, Categories, Markers, Points, Shading
from planner.views.maps.scene import blend, describe_colours, describe_overlays, packed_roads
from planner.views.palette import CHOSEN
from roadnet.examples import load_example

BLACK_TO_WHITE = ("#000000", "#ffffff")


def unpack(packed):
    return json.loads(zlib.decompress(base64.b64decode(packed)))


def colours_of(description):
    return [description["pens"][number]["colour"] for number in description["pen"]]


def test_packed_lines_keep_their_place_to_a_centimetre():
    rocade = load_example("rocade-sud-ramps")
    roads = unpack(packed_roads(rocade))
    points = roads["origin"] + np.cumsum(np.reshape(roads["steps"], (-1, 2)), axis=0) * roads["unit"]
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
    assert colours_of(described)[:4] == ["#000000", "#000000", "#ffffff", "#ffffff"]
    assert described["ramp"]["under"] and described["ramp"]["over"]
    assert described["values"][4:] == [None, None]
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


def test_blend():
    assert blend(("#000000", "#ff0000", "#ffffff"), np.array([0.1, 0.5, 0.6])) == [
        "#330000",
        "#ff0000",
        "#ff3333",
    ]
