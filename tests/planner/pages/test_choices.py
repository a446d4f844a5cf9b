"""What a page is set to show is the study's."""

from datetime import date

from streamlit.testing.v1 import AppTest

from planner.studies.storage.store import Store, data_folder
from tests.planner.pages.test_workspace import address_of


def script():
    from datetime import date

    import streamlit as st

    from planner.pages import widgets, workspace

    workspace.attach()
    days = [date(2024, 5, day) for day in st.session_state.get("days", (1, 2, 3))]
    st.session_state["shown"] = (
        widgets.kept(st.selectbox, "Day", "day", days[0], options=days),
        widgets.kept(st.toggle, "Colours", "colours", False),
    )


def tab(**address):
    app = AppTest.from_function(script, default_timeout=60)
    app.query_params.update(address)
    return app.run()


def test_a_choice_outlasts_a_reload_and_a_spell_of_not_being_on_offer():
    app = tab()
    assert not data_folder().exists(), "a default is no choice, and saves no study"
    app = tab(**address_of(app.selectbox[0].select(date(2024, 5, 3)).run()))
    assert app.session_state["shown"] == (date(2024, 5, 3), False)
    for days, shown in (((1, 2), 1), ((2, 3), 3)):
        app.session_state["days"] = days
        assert app.run().selectbox[0].value == app.session_state["shown"][0] == date(2024, 5, shown)


def test_two_tabs_choose_at_once_without_a_conflict():
    first = tab().selectbox[0].select(date(2024, 5, 2)).run()
    second = tab(**address_of(first))
    first.selectbox[0].select(date(2024, 5, 3)).run().toggle[0].set_value(True).run()
    second.selectbox[0].select(date(2024, 5, 1)).run()
    assert first.run().session_state["shown"] == second.session_state["shown"] == (date(2024, 5, 1), True)
    assert len(Store(data_folder()).recent(None)) == 1


def slow_browser_script():
    import streamlit as st

    from planner.pages import widgets

    def sending(*values):
        def control(label, key, on_change, value):
            for sent in values:
                st.session_state[key] = sent
                on_change()

        return control

    st.session_state["edits"] = edits = []
    widgets.tied(sending(17), "Budget", "untouched", 17, edits.append)
    widgets.tied(sending(17, 5, 5, 17), "Budget", "edited and put back", 17, edits.append)


def test_a_value_that_a_slow_browser_sends_again_is_no_edit():
    app = AppTest.from_function(slow_browser_script, default_timeout=60).run()
    assert not app.exception and app.session_state["edits"] == [5, 17]
