"""The page's uploads and controls, without a browser. Its drawings are tested in tests/browser."""

import time

import pytest
from streamlit.testing.v1 import AppTest

from planner.studies.project import Project, ReplaySettings, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from tests.planner.recordings import ROAD, SENSORS, detector_table, foreign_table


def script():
    import streamlit as st

    from planner.pages import replay, workspace

    if project := st.session_state.pop("project", None):
        workspace.start(project)
    replay.show()


def finished(app):
    while app.run().get("progress"):
        time.sleep(0.1)
    assert not app.exception
    return app


def open_with(table, *, view="Errors"):
    app = AppTest.from_function(script, default_timeout=90)
    content = table.to_csv(index=False).encode()
    app.session_state["project"] = Project(
        ROAD,
        settings=Settings(replay=ReplaySettings(method="paper")),
        readings=Recording(Source(Upload.of({"loops.csv": content}))),
    )
    app.session_state["replay:sensors"] = "Cells that I pick"
    app.session_state["replay:picked"] = list(SENSORS)
    app.session_state["replay:view"] = view
    return finished(app)


def control(controls, label):
    return next(control for control in controls if control.label.startswith(label))


def test_the_last_day_is_replayed_and_the_gain_changes_the_result():
    app = open_with(detector_table())
    assert str(app.datetime_input[0].value) == "2025-01-07 00:00:00"
    before = control(app.metric, "Density error").value
    control(app.number_input, "Gain").set_value(0.05)
    assert control(finished(app).metric, "Density error").value != before


def test_an_unknown_table_is_read_once_its_columns_are_named():
    known = control(open_with(detector_table()).metric, "Flow error").value
    app = open_with(foreign_table())
    assert app.warning and not app.metric
    control(app.selectbox, "Flow column").select("Débit")
    control(app.selectbox, "Flow unit").select("vehicles a slot")
    control(app.run().button, "Use these columns").click()
    assert control(finished(app).metric, "Flow error").value == known


def test_faulty_readings_are_in_the_health_table():
    table = detector_table()
    table.loc[200, "flow_vph"] = -1
    health = next(
        frame.value for frame in open_with(table, view="Data health").dataframe if "Problem" in frame.value
    )
    assert health[["Cell", "Readings"]].to_numpy().tolist() == [["c2", 1]]


@pytest.mark.parametrize("view", ["Heatmaps", "Map", "One cell", "Errors", "Data health"])
def test_every_view_copes_with_one_slot_of_flows_alone(view):
    assert not open_with(detector_table().head(6).drop(columns="density_vpkm"), view=view).error


def test_another_networks_file_gives_a_message_and_can_be_removed():
    app = open_with(detector_table().assign(cell="elsewhere"))
    assert app.error and not app.metric
    control(app.button, "Remove").click()
    assert not finished(app).error
    assert "Upload detector readings" in app.info[0].value
