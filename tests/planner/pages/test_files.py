"""The dialog that takes any mix of files, without a browser."""

import threading
from html import unescape

import pytest
from streamlit.testing.v1 import AppTest

from placement import Constraints
from planner.pages.files import openstreetmap
from planner.pages.files.road_options import parse_box
from planner.studies.project import NamedPlan, Project, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.storage.project_file import project_json
from planner.studies.study import Study
from planner.studies.uploads import Upload
from roadnet import InputError
from roadnet.building.sketches import build_grid
from roadnet.examples import load_example
from roadnet.formats.networks.geojson import geojson_text
from tests.planner.pages.test_network_controls import labelled, press
from tests.roadnet.formats.networks.samples import fork_with
from tests.waiting import wait_until


def script():
    import streamlit as st

    from planner.pages import files, guide, navigation, workspace

    st.navigation([navigation.page(name) for name in navigation.PAGES])
    guide.show_top_bar()
    files.attend("place")
    st.session_state["project"] = workspace.current()


def open_dialog(**texts):
    app = AppTest.from_function(script, default_timeout=60).run()
    press(app, "Add files")
    if texts:
        files = [(f"{name}.csv", text.encode(), "text/csv") for name, text in texts.items()]
        labelled(app.file_uploader, "Roads, counts").set_value(files).run()
    return app


def test_the_planner_overrules_a_guess_and_is_told_what_was_done():
    app = open_dialog(mine="cell\nS03-slow\n")
    purpose = labelled(app.selectbox, "What mine.csv holds")
    assert purpose.value == "Sensors that I have"
    purpose.select("Roads with no sensor allowed").run()
    constraints = press(app, "Add to this study").constraints
    assert (constraints.excluded, constraints.existing) == ({"S03-slow"}, set())
    assert "'mine.csv': no sensor allowed on 1 cell" in unescape(app.markdown[0].value)


def test_counts_under_unknown_headings_are_previewed_and_asked_about():
    app = open_dialog(survey="Where,Lorries,All\nS03-slow,900,21000\nS05-slow,800,19000\n")
    assert "Check the guess" in app.warning[0].value
    assert ["Where", "Lorries", "All"] in [list(table.value) for table in app.dataframe]
    labelled(app.selectbox, "Vehicles a day").select("All")
    labelled(app.selectbox, "Site id").select(None)
    labelled(app.selectbox, "Cell id").select("Where").run()
    counts = press(app, "Add to this study").counts
    assert (list(counts.sites["cell"]), list(counts.averages["aadt"])) == (
        ["S03-slow", "S05-slow"],
        [21000, 19000],
    )


def test_one_bad_file_keeps_all_of_them_out():
    app = open_dialog(counts="cell,aadt\nS03-slow,21000\n", existing="cell\nnowhere\n")
    assert labelled(app.button, "Add to this study").disabled
    assert "existing.csv" in app.error[0].value and "nowhere" in app.error[0].value


def drop(app, name, text):
    if not app.file_uploader:
        press(app, "Add files")
    labelled(app.file_uploader, "Roads, counts").set_value([(name, text.encode(), "text/csv")]).run()
    return app


def words(app):
    return unescape(" ".join(text.value for text in (*app.markdown, *app.caption)))


def hourly(vehicles, day="2024-05-14"):
    rows = (f"S03-slow,{day} {hour:02}:00,{vehicles + hour},{hour}" for hour in range(24))
    return "\n".join(["cell,time,count,lorries", *rows])


def test_roles_and_a_day_are_shown_and_can_be_changed_before_anything_is_added():
    app = open_dialog(export=hourly(100) + "\nS03-slow,noon,5,1")
    labelled(app.selectbox, "What export.csv holds").select("Traffic counts").run()
    assert app.session_state["project"].counts is None and len(app.get("plotly_chart")) == 1
    assert "about 2,676 vehicles a day" in words(app) and "**time** is" in words(app)
    receipt = app.dataframe[0].value
    assert (receipt["Used"].sum(), receipt["Left out"].sum()) == (24, 1)
    labelled(app.toggle, "Change the columns of export.csv").set_value(True).run()
    labelled(app.multiselect, "Vehicles counted").set_value(["lorries"]).run()
    assert "about 276 vehicles a day" in words(app)
    assert press(app, "Add to this study").counts.slots["count"].sum() == 276


def test_the_same_site_again_replaces_and_is_undone_on_the_spot_and_nothing_new_gets_no_tick():
    app = open_dialog(first="site,cell,aadt\n7,S03-slow,21000\n")
    press(app, "Add to this study")
    drop(app, "second.csv", "site,cell,aadt\n7,S03-slow,21000\n")
    assert labelled(app.button, "Add to this study").disabled and "adds nothing" in words(app)
    labelled(app.selectbox, "What second.csv holds").select("Leave it out").run()
    drop(app, "first.csv", "site,cell,aadt\n7,S03-slow,19000\n")
    assert list(press(app, "Add to this study").counts.averages["aadt"]) == [19000]
    assert "replace the earlier" in words(app)
    app.button(key="receipt:undo").click().run()
    assert list(app.session_state["project"].counts.averages["aadt"]) == [21000]


def test_another_citys_counts_are_refused_with_the_cause_and_wait_for_their_roads():
    app = open_dialog(far="site,cell,aadt\n7,a,9000\n")
    assert "No count lies on Rocade Sud" in unescape(app.error[0].value)
    assert press(app, "Keep them for their roads").counts is None and "check_circle" not in words(app)
    project = press(drop(app, "cells.csv", "cell,from_node,to_node\na,1,2\n"), "Open as a new study")
    assert (list(project.counts.averages["aadt"]), project.waiting_counts) == ([9000], None)


def test_two_files_of_one_name_are_both_added_and_a_mended_one_takes_its_place():
    app = open_dialog(export="site,cell,aadt\n")
    assert app.error
    drop(app, "export.csv", "site,cell,aadt\n7,S03-slow,21000\n")
    drop(app, "export.csv", "site,cell,aadt\n8,S05-slow,19000\n")
    assert set(press(app, "Add to this study").counts.averages["aadt"]) == {21000, 19000}


def test_each_upload_box_states_its_own_limit():
    limits = {box.label[:9]: box.proto.max_upload_size_mb for box in open_dialog().file_uploader}
    assert limits == {"Roads, co": 200, "A project": 1000}


def test_miles_are_kept_with_the_study_and_pass_to_the_next():
    app = open_dialog(cells="cell,from_node,to_node\na,1,2\n")
    labelled(app.button_group, "Unit of length").set_value("miles").run()
    project = press(app, "Open as a new study")
    assert (len(project.network), project.miles) == (1, True)


def test_a_project_file_is_opened_whole():
    saved = Project(build_grid(1, 1), Constraints(budget=5), plans=(NamedPlan("Mine", ("r1c0-r1c1",)),))
    app = open_dialog()
    file = ("mine.loopwise.json", project_json(saved).encode(), "application/json")
    labelled(app.file_uploader, "Roads, counts").set_value([file]).run()
    assert project_json(press(app, "Open")) == project_json(saved)


def test_an_upload_is_filtered_and_clipped():
    app = open_dialog()
    file = ("ramps.geojson", geojson_text(load_example("rocade-sud-ramps")).encode(), "application/json")
    labelled(app.file_uploader, "Roads, counts").set_value([file]).run()
    app.multiselect(key="files:upload:classes").select("motorway")
    app.text_input(key="files:upload:box").set_value("5.7, 45.204, 5.8, 45.3")
    assert press(app, "Open").network.cells.tolist() == ["S01-slow", "S01-fast", "S01-on"]


def test_a_download_replaces_the_network_only_if_it_succeeds(monkeypatch):
    asked = []

    def download(place, *, road_classes, progress):
        asked.append((place, road_classes))
        if len(asked) == 1:
            raise InputError("OpenStreetMap cannot be reached")
        return build_grid(1, 1, name=place)

    monkeypatch.setattr(openstreetmap, "download_osm", download)
    app = open_dialog()
    labelled(app.text_input, "Place").set_value("Meylan")
    app.multiselect(key="files:download:classes").select("primary")
    assert press(app, "Download the roads").network.name == "Rocade Sud"
    assert "cannot be reached" in app.error[0].value
    press(app, "Add files")
    labelled(app.text_input, "Place").set_value("Meylan")
    app.multiselect(key="files:download:classes").select("primary")
    assert press(app, "Download the roads").network.name == "Meylan"
    assert asked == [("Meylan", ["primary"])] * 2


def test_a_download_is_cancelled(monkeypatch):
    stopped = threading.Event()

    def download(place, *, road_classes, progress):
        try:
            wait_until(lambda: progress(0, "The server is busy"), pause_s=0.01)
        finally:
            stopped.set()

    monkeypatch.setattr(openstreetmap, "download_osm", download)
    app = open_dialog()
    labelled(app.text_input, "Place").set_value("Meylan")
    press(app, "Download the roads")
    assert press(app, "Cancel").network.name == "Rocade Sud"
    assert stopped.wait(30) and not app.get("progress")


def test_a_box_is_four_numbers_in_order():
    assert parse_box(" 5.7, 45.1;5.8  45.2 ").bounds == (5.7, 45.1, 5.8, 45.2)
    for text in ("5,7 45,1 5,8 45,2", "5.8, 45.1, 5.7, 45.2", "nan 1 2 3", "Meylan"):
        with pytest.raises(InputError, match="west, south, east, north"):
            parse_box(text)


def test_the_columns_of_an_upload_are_mapped(tmp_path):
    path = fork_with(tmp_path, "geojson", {"MajorRoad": 1, "Limit": 50}, {"MajorRoad": 2})
    app = open_dialog()
    labelled(app.file_uploader, "Roads, counts").set_value(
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


@pytest.mark.parametrize(("page", "field"), [("replay", "readings"), ("place", "history")])
def test_an_older_study_opens_with_a_note_although_its_file_is_now_refused(page, field):
    def older(page):
        from importlib import import_module

        import streamlit as st

        from planner.pages import workspace

        if study := st.session_state.pop("study", None):
            workspace.start(study)
        import_module(f"planner.pages.{page}.{page}_page").show()

    estimates = b"time,cell,flow_vph,density_vpkm,source\n2024-03-01 08:00,S03-slow,900,12,estimated\n"
    recording = Recording(Source(Upload.of({"old.csv": estimates})))
    project = Project(load_example("rocade-sud"), settings=Settings(method="robust"), **{field: recording})
    app = AppTest.from_function(older, args=(page,), default_timeout=60)
    app.session_state["study"] = Study.decoded(Study(project).encoded())
    wait_until(lambda: not app.run().get("progress"))
    assert not app.exception and any("old.csv" in unescape(it.value) for it in (*app.warning, *app.error))
    assert any(button.label.startswith(("Remove old.csv", "Forget")) for button in app.button)
