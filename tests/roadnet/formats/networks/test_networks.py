"""Files, folders and zips; limits; and damage, for every format."""

import bz2
import gzip
import json
import re
import sqlite3
import tempfile
import zipfile
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from loopwise import read_network
from roadnet import InputError, expected_flows, repair, require_sound
from roadnet.formats.files.archives import unzipped
from roadnet.support import limits
from tests.roadnet.formats.networks.samples import (
    FORK_KM,
    FORKS,
    FORMATS,
    all_forks,
    ends,
    feature,
    geojson,
    refusal,
    save,
    zipped,
)
from tests.roadnet.networks import ratios_of

every_format = pytest.mark.parametrize("form", FORMATS)


@pytest.mark.sweep
@every_format
def test_a_file_its_folder_and_their_zip_are_the_same_fork(form, tmp_path):
    file = save(tmp_path / "fork", all_forks()[form])
    members = {f"export/{name}": content for name, content in all_forks()[form].items()}
    archive = zipped(tmp_path / "fork.zip", members | {"__MACOSX/export/._x.shp": "", "readme.md": "Hello"})
    network = read_network(file)
    require_sound(network)
    assert network.length_km == pytest.approx(FORK_KM, rel=1e-4)
    assert (network.entries.tolist(), network.exits.tolist()) == ([0], [1, 2])
    assert shapely.get_coordinates(network.geometry[2]) == pytest.approx(
        np.array([[5.71, 45], [5.71, 45.01]]), abs=2e-3
    )
    for other in (file.parent, archive):
        assert ratios_of(read_network(other)) == ratios_of(network)


@pytest.mark.parametrize("form", ["tntp", "gmns", "sumo"])
def test_100_in_and_30_on_one_arm_leaves_70(form, tmp_path):
    assert expected_flows(read_network(save(tmp_path, FORKS[form]))) == pytest.approx([100, 30, 70])


@pytest.mark.sweep
@pytest.mark.parametrize("form", [*FORKS, "pbf"])
def test_compressed_files_read_as_plain_ones(form, tmp_path):
    suffix, pack = (".bz2", bz2.compress) if form == "osm" else (".gz", gzip.compress)
    files = {
        name + suffix: pack(content.encode() if isinstance(content, str) else content)
        for name, content in all_forks()[form].items()
    }
    plain = read_network(save(tmp_path / "plain", all_forks()[form]))
    assert ratios_of(read_network(save(tmp_path / "packed", files))) == ratios_of(plain)


@pytest.mark.sweep
@pytest.mark.parametrize("form", FORKS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_is_read_however_it_was_saved(form, encoding, tmp_path):
    files = {name: text.replace("\n", "\r\n").encode(encoding) for name, text in FORKS[form].items()}
    network, clean = read_network(save(tmp_path / "saved", files)), read_network(save(tmp_path, FORKS[form]))
    assert (ratios_of(network), list(network.names)) == (ratios_of(clean), list(clean.names))


@pytest.mark.sweep
@every_format
def test_every_format_can_be_clipped(form, tmp_path):
    network = read_network(save(tmp_path, all_forks()[form]), area=shapely.box(5.705, 44.99, 5.73, 45.005))
    assert network.length_km == pytest.approx(np.multiply(FORK_KM, [0.5, 1, 0.5]), rel=0.1)
    assert (len(network.entries), len(network.exits)) == (1, 2)


def test_our_own_tables_are_found_and_filtered(tmp_path):
    cells = "cell,from_node,to_node,road_class\n007,1,2,Primary\nNA,2,3,primary\nc,2,4,service\n"
    network = read_network(zipped(tmp_path / "ours.zip", {"cells.csv": cells}), road_classes=["primary"])
    assert ratios_of(network) == {"007>NA": 1}


def test_a_layer_of_areas_beside_the_roads_is_not_a_second_network(tmp_path):
    square = feature([[[5, 45], [6, 45], [6, 46], [5, 45]]], "Polygon")
    save(tmp_path, FORKS["geojson"] | {"area.geojson": geojson(square)})
    assert ends(read_network(tmp_path)) == ({"a"}, {"b", "c"})


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"x_trips.tntp": "<TOTAL OD FLOW> 5\nOrigin 1\n2 : 5;"}, "x_trips.tntp: this is a TNTP trips file"),
        ({"x_net.tntp": "<NUMBER OF ZONES> 2\nOrigin 1\n2 : 5;"}, "x_net.tntp: this is a TNTP trips file"),
        ({"x.xml": "<routes><trip id='1'/></routes>"}, "x.xml: this is a SUMO route file"),
        ({"x.dbf": b"\x03"}, "x.dbf: this is a side file of a Shapefile"),
        ({"x.pdf": b"%PDF\0\xff"}, "x.pdf: this is in no format"),
        ({"x.geojson": ""}, "x.geojson, line 1: the JSON is damaged"),
        (FORKS["osm"] | FORKS["geojson"], "holds 'fork.geojson', 'fork.osm'. Give one"),
        ({"link.csv": "link_id,from_node_id,to_node_id\na,1,\n"}, "link.csv, row 2: to_node_id '' is empty"),
    ],
)
def test_what_is_no_network_is_named_without_a_scratch_path(files, words, tmp_path):
    save(tmp_path / "upload", files)
    for path in (tmp_path / "upload", zipped(tmp_path / "upload.zip", files)):
        assert words in (message := refusal(path))
        assert tempfile.gettempdir() not in message


def test_absent_and_empty_places_and_bad_options_are_refused(tmp_path):
    assert "no such file or folder" in refusal(tmp_path / ("x" * 300))
    assert "holds no network" in refusal(tmp_path)
    assert "Use m, km, ft or mi" in refusal(tmp_path, length_unit="furlong")
    assert "'EPSG:1' is not known" in refusal(tmp_path, crs="EPSG:1")
    assert "not a polygon in longitude" in refusal(tmp_path, area=shapely.box(0, 0, 900_000, 6_000_000))


@pytest.mark.parametrize("member", ["../outside.osm", "a/../../outside.osm", "..\\outside.osm", "C:/x.osm"])
def test_a_zip_member_cannot_leave_its_folder(member, tmp_path):
    with unzipped(zipped(tmp_path / "x.zip", {member: "text"})) as folder:
        (written,) = folder.parent.rglob("*.osm")
        assert written.is_relative_to(folder)


def test_a_link_in_a_zip_is_not_followed(tmp_path):
    link = zipfile.ZipInfo("fork.osm")
    link.external_attr = 0o120777 << 16
    assert "in no format" in refusal(zipped(tmp_path / "x.zip", {link: str(save(tmp_path, FORKS["osm"]))}))


@pytest.mark.parametrize("root", ["osm", "net", "graphml"])
def test_xml_entities_are_not_expanded(root, tmp_path):
    text = f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY a "b">]><{root} version="0.6">&a;</{root}>'
    assert "declares XML entities" in refusal(save(tmp_path, {"x.xml": text}))


@pytest.mark.parametrize("name", ["x.geojson", "x.gpkg", "x.shp"])
def test_a_file_that_points_to_another_is_not_followed(name, tmp_path):
    other = save(tmp_path / "private", FORKS["geojson"])
    pointer = f'<OGRVRTDataSource><OGRVRTLayer name="fork"><SrcDataSource>{other}</SrcDataSource>'
    assert "in no format" in refusal(save(tmp_path, {name: pointer + "</OGRVRTLayer></OGRVRTDataSource>"}))


def test_a_coordinate_system_is_not_fetched_from_a_file(tmp_path):
    (definition := tmp_path / "system").write_text("<1> +proj=utm +zone=31 <>")
    road = feature([[700_000, 5e6], [701_000, 5e6]])
    linked = geojson(road, crs={"type": "link", "properties": {"href": str(definition), "type": "proj4"}})
    assert "names no system" in refusal(save(tmp_path, {"x.geojson": linked}))
    named = geojson(road, crs={"type": "name", "properties": {"name": f"+init={definition}:1"}})
    assert "is not known" in refusal(save(tmp_path, {"x.geojson": named}))


def test_a_geopackages_views_are_not_run(tmp_path):
    path = save(tmp_path, all_forks()["geopackage"])
    with closing(sqlite3.connect(path)) as database:
        database.executescript("ALTER TABLE fork RENAME TO hidden; CREATE VIEW fork AS SELECT * FROM hidden;")
    assert "fork.gpkg" in refusal(path)


@every_format
def test_too_many_cells_are_refused(form, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 2)
    assert "3 cells is over the limit" in refusal(save(tmp_path, all_forks()[form]))


def test_a_clip_can_bring_a_layer_under_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 2)
    assert len(read_network(save(tmp_path, FORKS["geojson"]), area=shapely.box(5, 44, 5.705, 46))) == 1


@every_format
@pytest.mark.parametrize(("limit", "words"), [("MAX_FILE_BYTES", "200 MB"), ("MAX_UNPACKED_BYTES", "1 GB")])
def test_too_many_bytes_are_refused(form, limit, words, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 50)
    assert words in refusal(save(tmp_path / "fork", all_forks()[form]))
    assert words in refusal(zipped(tmp_path / "fork.zip", all_forks()[form]))


def test_a_pbf_is_measured_inflated(tmp_path, monkeypatch):
    import osmium

    with osmium.SimpleWriter(path := tmp_path / "x.osm.pbf") as writer:
        for node in range(1, 5000):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(5, 45)))
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 5 * path.stat().st_size)
    assert "1 GB" in refusal(path)


WORDS = [b"", b"-1", b"0", b"nan", b"inf", b"1e400", b"9" * 30, b"null", b"[]", b'"', b"\n", b"\xff", b"a"]


def damage(content, random):
    """Cut the file short, overwrite bytes, drop or repeat a line, or swap a value for a nasty one."""
    content = content.encode() if isinstance(content, str) else content
    start = int(random.integers(len(content)))
    lines = content.splitlines(keepends=True)
    line = int(random.integers(len(lines)))
    values = [*re.finditer(rb"[\w.-]+", content)]
    value = values[random.integers(len(values))]
    return [
        content[:start],
        content[:start] + random.bytes(2) + content[start + 2 :],
        b"".join(lines[:line] + lines[line + 1 :]),
        b"".join(lines[: line + 1] + lines[line:]),
        *3 * [content[: value.start()] + WORDS[random.integers(len(WORDS))] + content[value.end() :]],
    ][random.integers(7)]


def check_damaged(files, seed):
    random = np.random.default_rng(seed)
    name = list(files)[random.integers(len(files))]
    with tempfile.TemporaryDirectory() as scratch, suppress(InputError):
        network = read_network(save(Path(scratch), files | {name: damage(files[name], random)}))
        assert np.isfinite(network.length_km).all()
        assert np.isfinite(expected_flows(repair(network)[0])).all()


@pytest.mark.sweep
@every_format
@given(seed=st.integers(0, 2**32))
def test_a_damaged_file_gives_a_message_or_a_network(form, seed):
    check_damaged(all_forks()[form], seed)


json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=6,
)


@given(
    key=st.sampled_from(["geometry", "properties", "coordinates", "oneway", "maxspeed", "lanes"]),
    value=json_values,
)
def test_any_json_in_any_place_gives_a_message_or_a_network(key, value):
    content = json.loads(FORKS["geojson"]["fork.geojson"])
    first = content["features"][0]
    next((part for part in (first, first["geometry"]) if key in part), first["properties"])[key] = value
    with tempfile.TemporaryDirectory() as scratch, suppress(InputError):
        assert len(read_network(save(Path(scratch), {"x.geojson": json.dumps(content)}))) >= 2
