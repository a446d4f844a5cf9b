"""The Compare page, without a browser."""

from html import unescape

from streamlit.testing.v1 import AppTest

from planner.studies.project import NamedPlan, Project
from planner.studies.recordings import Recording, Source
from planner.studies.uploads import Upload
from tests.planner.recordings import ROAD, detector_table
from tests.waiting import wait_until


def script():
    import streamlit as st

    from planner.pages import navigation, workspace
    from planner.pages.compare import compare_page
    from planner.pages.widgets import set_field

    st.navigation([navigation.page(name) for name in navigation.PAGES])
    if project := st.session_state.pop("project", None):
        workspace.start(project)
    if "budget" in st.session_state:
        set_field("constraints.budget", st.session_state["budget"])
    compare_page.show()


def held_up(app, **state):
    for name, value in state.items():
        app.session_state[name] = value
    wait_until(lambda: not app.run().get("progress"))
    assert not app.exception
    return [box.value for box in app.selectbox if box.label in ("Plan", "Against")]


def test_a_plan_that_comes_late_is_held_up_against_the_loops():
    app = AppTest.from_function(script, default_timeout=90)
    loops, same = held_up(app, budget=None)
    assert loops == same and "CNIR" in loops
    assert held_up(app, budget=4) == ["Current plan", loops]


def press(app, label):
    next(button for button in app.button if button.label.startswith(label)).click()
    return held_up(app)


def words(app):
    return unescape(" ".join(text.value for text in app.markdown))


def test_an_engineer_keeps_a_third_of_the_stations_and_sees_the_measured_error():
    files = Source(Upload.of({"loops.csv": detector_table().to_csv(index=False).encode()}))
    app = AppTest.from_function(script, default_timeout=90)
    assert held_up(app, project=Project(ROAD, readings=Recording(files)))[1] == "All stations"
    assert press(app, "Keep the best 2") == ["Best 2", "All stations"]
    assert "[With a survey] Measured at its 4 stations without a sensor" in words(app)
    assert [metric.label for metric in app.metric][:2] == ["Sensors", "Measured"]
    assert press(app, "Even spacing") == ["Best 2", "Even spacing, 2"]


def test_a_saved_plan_is_scored_without_the_roads_that_are_gone():
    app = AppTest.from_function(script, default_timeout=90)
    plans = NamedPlan("a", ("c0",)), NamedPlan("b", ("c1", "gone"))
    held_up(app, project=Project(ROAD, plans=plans))
    assert "b" in app.selectbox[0].options
    assert "scored without 'gone'" in words(app)
