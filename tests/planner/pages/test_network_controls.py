"""The page's own controls, without a browser. The map is tested in tests/browser."""

import threading
import time

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from placement import Constraints
from planner.pages.network import uploading
from planner.pages.network.editor_state import EditorState
from planner.pages.network.starting import show_builder_dialog
from planner.studies.project import NamedPlan, Project
from planner.studies.project_file import project_json
from planner.views.maps.editor import Selection
from roadnet import InputError
from roadnet.building.sketches import build_grid
from roadnet.examples import load_example
from roadnet.formats.networks.geojson import geojson_text
from tests.roadnet.formats.networks.samples import fork_with


def script():
    import streamlit as st

    from planner.pages import network, workspace

    st.session_state["project"] = workspace.current()
    # A test run forgets an open dialog and the open tab, so they are opened on every run.
    if tab := st.session_state.get("tab"):
        st.session_state["network:tab"] = tab
    network.show()
    if dialog := st.session_state.get("dialog"):
        dialog()


def open_page(*, cell=None, **state):
    app = AppTest.from_function(script, default_timeout=60)
    editing = EditorState()
    editing.selection = Selection(cell=cell)
    for key, value in {"network:editing": editing, **state}.items():
        app.session_state[key] = value
    return app.run()


def labelled(controls, label):
    return next(control for control in controls if control.label.startswith(label))


def press(app, label):
    labelled(app.button, label).click().run()
    assert not app.exception
    return app.session_state["project"]


def test_a_roads_form_saves_only_what_was_changed():
    app = open_page(cell="S01-slow")
    before = app.session_state["project"]
    assert press(app, "Save road") == before
    labelled(app.text_input, "Name").set_value("Gate")
    labelled(app.number_input, "Inflow").set_value(None)
    labelled(app.checkbox, "Sensor allowed").uncheck()
    project = press(app, "Save road")
    assert (project.network.names[0], project.constraints.excluded) == ("Gate", {"S01-slow"})
    assert np.isnan(project.network.inflow_vph[0])
    assert (project.network.length_km == before.network.length_km).all()


def test_a_refused_value_leaves_the_road_as_it_was():
    app = open_page(cell="S01-slow")
    labelled(app.number_input, "Length").set_value(0.0)
    assert press(app, "Save road").network.length_km[0] == 0.42
    assert "above zero" in app.error[0].value


def test_a_road_is_made_two_way_paired_and_deleted():
    app = open_page(cell="S01-slow")
    assert len(press(app, "Make two-way").network) == 48
    assert press(app, "Pair directions").constraints.groups == (("S01-slow", "S01-fast", "R1", "R2"),)
    assert len(press(app, "Delete road").network) == 44


def test_a_corridor_is_built_and_expanded_to_lanes():
    app = open_page(dialog=show_builder_dialog, tab="Whole network")
    assert len(press(app, "Build the corridor").network) == 8
    assert len(press(app, "Expand to lanes").network) == 13


def test_sensors_given_by_position_show_their_snap_distance_and_are_marked():
    app = open_page(tab="Sensor rules")
    labelled(app.file_uploader, "Sensor list").set_value(
        ("loops.csv", b"lat,lon\n45.1935,5.7820\n", "text/csv")
    )
    assert app.run().dataframe[0].value["Snap distance (m)"].tolist() == [pytest.approx(7.8, abs=0.1)]
    assert press(app, "Mark 2").constraints.existing == {"S03-slow", "S03-fast"}


def test_a_project_file_is_opened_whole():
    saved = Project(build_grid(1, 1), Constraints(budget=5), plans=(NamedPlan("Mine", ("r1c0-r1c1",)),))
    app = open_page(dialog=uploading.show_dialog)
    file = ("mine.loopwise.json", project_json(saved).encode(), "application/json")
    labelled(app.file_uploader, "Network files").set_value([file]).run()
    assert project_json(press(app, "Open")) == project_json(saved)


def test_an_upload_is_filtered_and_clipped():
    app = open_page(dialog=uploading.show_dialog)
    file = ("ramps.geojson", geojson_text(load_example("rocade-sud-ramps")).encode(), "application/json")
    labelled(app.file_uploader, "Network files").set_value([file]).run()
    app.multiselect(key="network:upload:classes").select("motorway")
    app.text_input(key="network:upload:box").set_value("5.7, 45.204, 5.8, 45.3")
    assert press(app, "Open").network.cells.tolist() == ["S01-slow", "S01-fast", "S01-on"]


def test_a_download_replaces_the_network_only_if_it_succeeds(monkeypatch):
    asked = []

    def download(place, *, road_classes, progress):
        asked.append((place, road_classes))
        if len(asked) == 1:
            raise InputError("OpenStreetMap cannot be reached")
        return build_grid(1, 1, name=place)

    monkeypatch.setattr(uploading, "download_osm", download)
    app = open_page(dialog=uploading.show_dialog)
    labelled(app.text_input, "Place").set_value("Meylan")
    app.multiselect(key="network:download:classes").select("primary")
    assert press(app, "Download the roads").network.name == "Rocade Sud"
    assert "cannot be reached" in app.error[0].value
    assert press(app, "Download the roads").network.name == "Meylan"
    assert asked == [("Meylan", ["primary"])] * 2


def test_a_download_is_cancelled(monkeypatch):
    stopped = threading.Event()

    def download(place, *, road_classes, progress):
        try:
            while True:
                progress(0, "The server is busy")
                time.sleep(0.01)
        finally:
            stopped.set()

    monkeypatch.setattr(uploading, "download_osm", download)
    app = open_page(dialog=uploading.show_dialog)
    labelled(app.text_input, "Place").set_value("Meylan")
    press(app, "Download the roads")
    assert press(app, "Cancel").network.name == "Rocade Sud"
    assert stopped.wait(30) and not app.get("progress")


def test_a_box_is_four_numbers_in_order():
    assert uploading.parse_box(" 5.7, 45.1;5.8  45.2 ").bounds == (5.7, 45.1, 5.8, 45.2)
    for text in ("5,7 45,1 5,8 45,2", "5.8, 45.1, 5.7, 45.2", "nan 1 2 3", "Meylan"):
        with pytest.raises(InputError, match="west, south, east, north"):
            uploading.parse_box(text)


def test_the_columns_of_an_upload_are_mapped(tmp_path):
    path = fork_with(tmp_path, "geojson", {"MajorRoad": 1, "Limit": 50}, {"MajorRoad": 2})
    app = open_page(dialog=uploading.show_dialog)
    labelled(app.file_uploader, "Network files").set_value(
        [(path.name, path.read_bytes(), "text/json")]
    ).run()
    labelled(app.button, "Use MajorRoad").click().run()
    labelled(app.selectbox, "1 (1 road)").select("motorway")
    labelled(app.selectbox, "Speed").select("Limit").run()
    labelled(app.selectbox, "Unit").select("mph")
    network = press(app, "Open").network
    assert (list(network.road_class), round(network.speed_kmh[0])) == (
        ["motorway", "secondary", "residential"],
        80,
    )
