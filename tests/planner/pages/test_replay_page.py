"""The page's words and controls, without a browser. Its drawings are tested in tests/browser."""

import json
import re
from datetime import date, datetime

import pytest
from streamlit.testing.v1 import AppTest

from placement import Installation
from planner.studies.project import NamedPlan, Project, ReplaySettings, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from tests.planner.recordings import ROAD, SENSORS, detector_table, foreign_table, speed_table
from tests.waiting import wait_until

PLAN = NamedPlan("mine", SENSORS)


def script():
    import streamlit as st

    from planner.pages import replay, workspace
    from planner.studies.study import Study

    if project := st.session_state.pop("project", None):
        workspace.start(Study(project, choices={"replay:sensors": "Saved: mine"}))
    replay.show()


def finished(app):
    wait_until(lambda: not app.run().get("progress"))
    assert not app.exception
    return app


def source(name, table):
    return Source(Upload.of({name: table.to_csv(index=False).encode()}))


def open_with(table, *, view="Errors", speeds=None, plan=PLAN, miles=False, method="paper"):
    app = AppTest.from_function(script, default_timeout=90)
    app.session_state["project"] = Project(
        ROAD,
        settings=Settings(replay=ReplaySettings(method=method)),
        plans=(plan,),
        readings=Recording(source("loops.csv", table), speeds),
        miles=miles,
    )
    app.session_state["replay:view"] = view
    return finished(app)


def control(controls, label):
    return next(control for control in controls if control.label.startswith(label))


def finding(app):
    return next((text.value for text in app.markdown if "is off by" in text.value), None)


def captions(app):
    return " ".join(caption.value for caption in app.caption)


def test_the_last_day_is_replayed_and_the_gain_changes_the_result():
    app = open_with(detector_table())
    assert str(app.datetime_input[0].value) == "2025-01-07 00:00:00"
    before = finding(app)
    control(app.number_input, "Gain").set_value(0.05)
    assert finding(finished(app)) not in (before, None)


def test_a_replay_of_two_days_is_drawn_a_day_at_a_time():
    app = open_with(detector_table(), view="Heatmaps")
    app.datetime_input[0].set_value(datetime(2025, 1, 6, 12))
    control(finished(app).selectbox, "Day").select(date(2025, 1, 7))
    drawn = json.loads(finished(app).get("plotly_chart")[0].proto.spec)["data"][0]["x"]
    assert (drawn[0][:16], drawn[-1][:16]) == ("2025-01-07T00:00", "2025-01-08T00:00")


def test_the_finding_gives_the_error_as_a_share_of_the_traffic_without_a_sensor():
    table = detector_table()
    scored = table[
        table["time"].between("2025-01-07 07:00", "2025-01-07 18:59") & ~table["cell"].isin(SENSORS)
    ]
    app = open_with(table, miles=True)
    figures = re.findall(r"([\d.]+)% \(([\d.]+) veh/mi\)", finding(app))
    tabled = app.dataframe[1].value["Mean"][:2]
    assert [vehicles for _, vehicles in figures] == [f"{error:.1f}" for error in tabled]
    for percent, vehicles in figures:
        share = float(vehicles) / 1.609344 / scored["density_vpkm"].mean()
        assert float(percent) == pytest.approx(100 * share, abs=0.15)


def test_both_results_are_shown_and_the_survey_is_used_only_when_chosen():
    app = open_with(detector_table())
    cold, surveyed, line = app.table[0].value.to_numpy().tolist()
    assert (cold[0], line[0]) == ("Without a survey", "Interpolation")
    assert "With a survey" in surveyed[0] and "Your data can deliver this" in surveyed[0]
    assert cold[2] != surveyed[2] and cold[2] in finding(app) and line[2] in finding(app)
    control(app.radio, "Learning").set_value(True)
    assert surveyed[2] in finding(finished(app)) and "With a survey" in finding(app)


def test_reading_ahead_needs_speeds_and_is_labelled():
    assert control(open_with(detector_table()).toggle, "After the fact").disabled
    app = open_with(detector_table(), speeds=source("speeds.csv", speed_table()))
    assert "reads ahead" not in finding(app)
    control(app.toggle, "After the fact").set_value(True)
    assert "reads ahead" in finding(finished(app))


def test_temporary_counts_are_said_to_be_left_out():
    sensors = (
        Installation(cells=("c0",), type="loop", where="c0"),
        Installation(cells=("c3",), type="tube", where="c3", days=7),
    )
    said = captions(open_with(detector_table(), plan=NamedPlan.of("mine", sensors)))
    assert "1 of 6 cells" in said and "Temporary counts do not feed a live replay" in said


def test_an_unknown_table_is_read_once_its_columns_are_named():
    known = open_with(detector_table().drop(columns="density_vpkm"))
    app = open_with(foreign_table())
    assert app.warning and not finding(app)
    control(app.selectbox, "Flow column").select("Débit")
    control(app.selectbox, "Flow unit").select("vehicles a slot")
    control(app.run().button, "Use these columns").click()
    assert finding(finished(app)) == finding(known) is not None


def test_faulty_readings_are_in_the_health_table():
    table = detector_table()
    table.loc[200, "flow_vph"] = -1
    health = next(
        frame.value for frame in open_with(table, view="Data health").dataframe if "Problem" in frame.value
    )
    assert health[["Cell", "Readings"]].to_numpy().tolist() == [["2.5 km (c2)", 1]]


@pytest.mark.sweep
@pytest.mark.parametrize("view", ["Heatmaps", "Map", "One cell", "Errors", "Data health", "Assumptions"])
def test_every_view_copes_with_one_slot_of_flows_alone(view):
    assert not open_with(detector_table().head(6).drop(columns="density_vpkm"), view=view).error


def test_another_networks_file_gives_a_message_and_can_be_removed():
    app = open_with(detector_table().assign(cell="elsewhere"))
    assert app.error and not finding(app)
    control(app.button, "Remove").click()
    assert not finished(app).error
    assert "Simulated day" in app.subheader[0].value and finding(app) and not app.table


def test_the_congestion_tab_times_a_route_and_a_wrong_one_can_be_mended():
    app = open_with(detector_table(), view="Congestion", miles=True)
    assert "Queue, mi" in app.dataframe[0].value
    control(app.selectbox, "From").set_value("c4")
    control(finished(app).selectbox, "To").set_value("c1")
    assert "No road leads" in finished(app).error[0].value
    control(app.selectbox, "To").set_value("c5")
    assert any("**Travel time** over 1.2 mi" in text.value for text in finished(app).markdown)
    assert not app.error


def test_a_probe_feed_that_stops_is_the_first_warning():
    probes = speed_table().query("time < '2025-01-07 12:00'")
    app = open_with(detector_table(), speeds=source("speeds.csv", probes), method="fused")
    assert "probe speeds stopped" in next(text.value for text in app.markdown if "warning:" in text.value)
