import json
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from loopwise import read_network
from roadnet import InputError, require_sound
from roadnet.formats.layers.areas import read_areas
from roadnet.formats.networks.geojson import write_geojson
from tests.roadnet.formats.networks.samples import (
    EAST_KM,
    FORK_KM,
    FORK_LINES,
    FORKS,
    NODES,
    ends,
    feature,
    gdal_layer,
    geojson,
    refusal,
    said,
    save,
    zipped,
)
from tests.roadnet.networks import network_of, ratios_of, tangle

WEST, MIDDLE, EAST, NORTH = NODES.values()
SQUARE = shapely.box(5.7, 45, 5.8, 45.1)


@pytest.fixture
def read(tmp_path):
    return lambda *features, **options: read_network(
        save(tmp_path, {"x.geojson": geojson(*features)}), **options
    )


def in_lambert(shapes):
    return shapely.transform(
        shapes, Transformer.from_crs(4326, 2154, always_xy=True).transform, interleaved=False
    )


def test_cambridge_centre_lines(shared_data):
    path = shared_data / "networks/geojson/cambridge_ma/TRANS_Centerlines.geojson"
    features = json.loads(path.read_text())["features"]
    ways = np.array([1 if road["properties"].get("Direction") in ("1", "-1") else 2 for road in features])
    lines = [shapely.geometry.shape(road["geometry"]) for road in features]
    # Kilometres in a degree of longitude and of latitude, at 42.38° north.
    km = shapely.length(shapely.transform(lines, lambda points: points * (82.36, 111.08)))
    network = read_network(path.parent)
    require_sound(network)
    assert ways.sum() <= len(network) <= ways.sum() + 10
    assert network.length_km.sum() == pytest.approx(km @ ways, rel=1e-3)
    against = next(road for road in features if road["properties"].get("Direction") == "-1")
    line = network.geometry[network.index[against["properties"]["ID"]]]
    assert list(line.coords[0]) == against["geometry"]["coordinates"][-1]


def test_a_shapefile_in_state_plane_feet(shared_data):
    import pyogrio

    path = shared_data / "networks/shapefile/geodanet_streets/streets.shp"
    feet = pyogrio.raw.read(path, columns=["Length"])[3][0]
    network = read_network(path)
    require_sound(network)
    assert len(network) == 2 * len(feet) == 586
    assert network.length_km.sum() == pytest.approx(2 * 0.0003048 * feet.sum(), rel=1e-3)
    assert network.geometry[0].coords[0] == pytest.approx((-111.83, 33.41), abs=0.02)


@pytest.mark.parametrize("name", ["x.shp", "x.gpkg", "x.geojson"])
def test_any_coordinate_system(name, tmp_path):
    network = read_network(
        gdal_layer(tmp_path / name, in_lambert(FORK_LINES), crs="EPSG:2154", oneway=[1] * 3)
    )
    assert network.length_km == pytest.approx(FORK_KM, rel=1e-4)
    assert network.geometry[0].coords[0] == pytest.approx(WEST)


def test_a_shapefile_without_its_side_files(tmp_path):
    path = gdal_layer(tmp_path / "x.shp", in_lambert(FORK_LINES), crs="EPSG:2154", oneway=[1] * 3)
    path.with_suffix(".prj").unlink()
    assert refusal(path).endswith(" crs length_unit")
    assert read_network(path, crs="2154").geographic
    sketch = read_network(path, length_unit="m")
    assert (sketch.geographic, sketch.length_km) == (False, pytest.approx(FORK_KM, rel=2e-3))
    path.with_suffix(".dbf").unlink()
    assert "'x.dbf' did not come with it" in refusal(path)


def test_the_layer_of_a_geopackage(tmp_path):
    path = gdal_layer(tmp_path / "x.gpkg", [shapely.Point(WEST)], layer="nodes", id=[1])
    gdal_layer(path, FORK_LINES, layer="edges", u=[7, 9000000001, 9000000001], v=[9000000001, 3, 4])
    assert list(read_network(path).cells) == ["7-9000000001", "9000000001-3", "9000000001-4"]
    gdal_layer(path, FORK_LINES[:1], layer="rivers", id=[1])
    assert "Name one of 'edges', 'rivers'. layer" in refusal(path)
    assert len(read_network(path, layer="rivers")) == 2


def test_a_3d_multilinestring(read):
    parts = [[[*WEST, 210], [*MIDDLE, 900]], [[*MIDDLE, 900], [*EAST, 250]]]
    network = read(feature(parts, "MultiLineString", oneway=True))
    assert network.length_km == pytest.approx([2 * EAST_KM], rel=1e-4)
    assert not network.geometry[0].has_z


def test_ids_and_attributes(read):
    network = read(
        feature(
            [WEST, MIDDLE], id="007", oneway="no", lanes="4", maxspeed="65 mph", cost=-1, link_type="0.00000"
        ),
        feature([MIDDLE, EAST], id="NA", oneway="yes", lanes=3, maxspeed="70|100", name="<b>x</b>"),
        feature([MIDDLE, NORTH], id="path", link_type="footway"),
        feature(WEST, "Point", id="stop"),
    )
    assert list(network.cells) == ["007", "007:r", "NA"]
    assert list(network.lanes) == [2, 2, 3]
    assert network.speed_kmh == pytest.approx([104.607, 104.607, 85], abs=1e-3)
    assert (network.road_class[0], network.names[2]) == ("0", "<b>x</b>")
    assert np.isnan(network.cost).all()
    assert "Left out 2 features" in said(network)


@pytest.mark.parametrize(
    ("field", "values", "cells"),
    [
        ("Direction", ["1", "-1"], ["1-2", "3-2"]),
        ("Direction", ["1", None], ["1-2", "2-3", "3-2"]),
        ("Direction", ["N", "S"], ["1-2", "2-1", "2-3", "3-2"]),
        ("ONE_WAY", ["Y", "N"], ["1-2", "2-3", "3-2"]),
        ("oneway", ["TF", "N"], ["2-1"]),
        ("oneway", ["T", "B"], ["2-1", "2-3", "3-2"]),
    ],
)
def test_one_way_fields(read, field, values, cells):
    lines = ([WEST, MIDDLE], [MIDDLE, EAST])
    features = [feature(line, **{field: value}) for line, value in zip(lines, values, strict=True)]
    assert list(read(*features).cells) == cells


@pytest.mark.parametrize(("value", "words"), [("T", "true and false"), ("maybe", "'maybe' is no direction")])
def test_a_doubtful_one_way_field_is_refused(read, value, words):
    with pytest.raises(InputError, match=words):
        read(feature([WEST, MIDDLE], oneway=value))


def test_a_road_drawn_in_both_directions_is_not_doubled(read):
    assert len(read(feature([WEST, MIDDLE], oneway=False), feature([MIDDLE, WEST], oneway=False))) == 2


@pytest.mark.parametrize(
    ("main", "side", "attributes", "cells"),
    [
        ([WEST, MIDDLE, EAST], [MIDDLE, NORTH], {}, 3),
        ([WEST, EAST], [(5.71, 45.000002), NORTH], {}, 3),
        ([WEST, EAST], [(5.71, 45.0001), NORTH], {}, 2),
        ([WEST, MIDDLE, EAST], [(5.71, 44.99), MIDDLE, NORTH], {}, 4),
        ([WEST, MIDDLE, EAST], [(5.71, 44.99), MIDDLE, NORTH], {"bridge": "yes"}, 2),
        ([WEST, EAST], [(5.71, 44.99), NORTH], {}, 2),
    ],
)
def test_roads_join_where_they_meet_but_not_where_they_cross(read, main, side, attributes, cells):
    network = read(feature(main, oneway=1, length_km=2), feature(side, oneway=1, length_km=1, **attributes))
    assert (len(network), len(ratios_of(network))) == (cells, {2: 0, 3: 2, 4: 4}[cells])
    assert network.length_km.sum() == pytest.approx(3)


def test_node_ids_that_contradict_the_lines_are_set_aside(read):
    network = read(
        feature([WEST, MIDDLE], FromNode=1.0, ToNode=2.0), feature([MIDDLE, EAST], FromNode=5, ToNode=1)
    )
    assert ends(network) == ({"1-2"}, {"2-3"})
    assert "node ids do not fit" in said(network)


@given(st.integers(0, 2**32), st.sampled_from(["map", "sketch", "bare"]), st.text(max_size=8))
def test_geojson_reads_back_exactly(seed, drawing, text):
    network, random = tangle(seed), np.random.default_rng(seed)
    size = len(network)
    network = replace(
        network,
        name=text or "x",
        cells=np.array(["007", "NA", f"={text}", *network.cells[3:]], dtype=object),
        names=np.array([text] * size, dtype=object),
        cost=np.where(random.random(size) < 0.5, random.random(size), np.nan),
        existing=random.random(size) < 0.5,
        geometry=network.geometry
        if drawing == "bare"
        else shapely.linestrings(random.uniform(-80, 80, (size, 3, 2))),
        geographic=drawing != "sketch",
        credit=text,
    )
    with tempfile.TemporaryDirectory() as scratch:
        write_geojson(network, path := Path(scratch, "x.geojson"))
        assert read_network(path).fingerprint == network.fingerprint


def test_written_geojson_survives_a_trip_through_a_gis(tmp_path):
    import pyogrio

    network = read_network(save(tmp_path / "source", FORKS["gmns"]))
    write_geojson(network, tmp_path / "x.geojson")
    pyogrio.write_dataframe(pyogrio.read_dataframe(tmp_path / "x.geojson").to_crs(2154), tmp_path / "x.gpkg")
    back = read_network(tmp_path / "x.gpkg")
    assert ratios_of(back) == pytest.approx({"a>b": 0.3, "a>c": 0.7})
    assert (back.ratio_source[0], back.geometry[0].coords[0]) == ("counted", pytest.approx(WEST))


def test_unreadable_turns_are_located(tmp_path):
    write_geojson(network_of("a:1>2 b:2>3"), path := tmp_path / "x.geojson")
    path.write_text(path.read_text().replace(": 1.0}", ": all}"))
    assert "x.geojson, feature 1: 'turns' of cell 'a'" in refusal(path)


def test_areas_in_any_system_and_format(tmp_path):
    (tmp_path / "parts").mkdir()
    for name in ("x.geojson", "parts/x.shp"):
        gdal_layer(tmp_path / name, [in_lambert(SQUARE)], crs="EPSG:2154", id=[1])
    archive = zipped(
        tmp_path / "x.zip", {part.name: part.read_bytes() for part in (tmp_path / "parts").iterdir()}
    )
    for path in (tmp_path / "x.geojson", archive):
        (area,) = read_areas(path)
        assert area.bounds == pytest.approx(SQUARE.bounds)


def test_an_outline_that_crosses_itself_is_mended_and_lines_are_no_area(tmp_path):
    bow = {"type": "Polygon", "coordinates": [[[0, 0], [2, 2], [2, 0], [0, 2], [0, 0]]]}
    assert [area.area for area in read_areas(save(tmp_path, {"x.json": json.dumps(bow)}))] == [1, 1]
    with pytest.raises(InputError, match="has no polygons"):
        read_areas(save(tmp_path, FORKS["geojson"]))


@pytest.mark.parametrize("tag", ["raceway", "via_ferrata", "abandoned", "escape", "rest_area", "no", ""])
def test_of_an_openstreetmap_export_only_the_roads_are_kept(tmp_path, tag):
    tags = zip(FORK_LINES, ("primary", "road", tag), strict=True)
    lines = [feature(list(line.coords), highway=it, waterway="" if it else "river") for line, it in tags]
    path = save(tmp_path, {"x.geojson": geojson(*lines)})
    assert set(read_network(path).road_class) == {"primary", "road"}
    if tag:
        assert set(read_network(path, road_classes=[tag]).road_class) == {tag}


def test_a_highway_column_of_an_agencys_own_drops_nothing(tmp_path):
    lines = [
        feature(list(line.coords), highway=it)
        for line, it in zip(FORK_LINES, ("I-5", "yes", ""), strict=True)
    ]
    assert len(read_network(save(tmp_path, {"x.geojson": geojson(*lines)}))) == 6


def test_edits_saved_by_a_gis_that_is_still_open_are_read(tmp_path):
    path = gdal_layer(tmp_path / "x.gpkg", FORK_LINES, name=["Old"] * 3)
    with closing(sqlite3.connect(path)) as gis:
        triggers = gis.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall()
        gis.executescript("".join(f'DROP TRIGGER "{name}";' for (name,) in triggers))
        gis.executescript("PRAGMA journal_mode = WAL; UPDATE x SET name = 'New'")
        assert set(read_network(path).names) == {"New"}
