"""What a tab is told about saving. The store itself is tested in tests/planner/studies."""

from html import unescape

from streamlit.testing.v1 import AppTest

from planner.studies.project import NamedPlan, Project
from planner.studies.storage.store import Store, data_folder
from planner.studies.study import Study, UndoStep
from tests.roadnet.networks import network_of


def script():
    import streamlit as st

    from planner.pages import studies, widgets, workspace

    workspace.attach()
    widgets.bound(st.number_input, "Budget", "constraints.budget", value=None, step=1)
    st.button("Grid", on_click=workspace.start_example, args=("grid",))
    st.button("Undo", on_click=workspace.undo)
    st.text(workspace.study().title)
    studies.show_notices()
    workspace.keep_address()


def tab(**address):
    app = AppTest.from_function(script, default_timeout=60)
    app.query_params.update(address)
    return app.run()


def set_budget(app, budget):
    assert not app.number_input[0].set_value(budget).run().exception
    return app


def address_of(app):
    return {name: value if isinstance(value, str) else value[0] for name, value in app.query_params.items()}


def test_looking_at_examples_saves_nothing_but_survives_a_refresh():
    app = tab().button[0].click().run()
    assert tab(**address_of(app)).text[0].value == "Grid"
    assert not data_folder().exists()


def test_the_later_tab_is_told_of_a_conflict_and_can_go_back():
    first = set_budget(tab(), 1)
    second = tab(**address_of(first))
    set_budget(first, 2)
    assert "Another tab changed the budget" in set_budget(second, 3).warning[0].value
    assert len(Store(data_folder()).recent(None)) == 2
    assert second.button[-1].click().run().number_input[0].value == 2


def test_a_folder_that_cannot_be_written_gives_a_message_and_a_download():
    data_folder().write_text("a file in its place")
    app = set_budget(tab(), 1)
    assert "not saved" in app.error[0].value and "cannot be written" in app.error[0].value
    assert [button.label for button in app.get("download_button")] == ["Download Rocade Sud"]
    data_folder().unlink()
    assert not app.run().error
    assert tab(**address_of(app)).number_input[0].value == 1


def test_a_tab_whose_address_was_emptied_finds_its_study_on_a_new_server():
    mine, _ = (set_budget(tab(), budget) for budget in (1, 2))
    restarted = AppTest.from_function(script, default_timeout=60)
    restarted.session_state[mine.text_input[0].key] = mine.text_input[0].value
    assert (restarted.run().number_input[0].value, address_of(restarted)) == (1, address_of(mine))


def test_an_unknown_address_is_explained():
    assert "no study at this address" in tab(study="0" * 32).warning[0].value


def undo_in(study):
    app = tab(study=Store(data_folder()).save(study, "").id)
    assert not app.button[1].click().run().exception
    return unescape(app.warning[0].value)


def test_an_undo_on_any_page_names_the_plan_that_it_leaves_on_no_road():
    longer = Project(network_of("a:1>2 b:2>3"))
    study = Study(Project(network_of("a:1>2"))).changed(longer, "Drew a road")
    study = study.changed(longer.with_plan(NamedPlan("Mine", ("b",))))
    assert undo_in(study) == "On no road until you redo it: the site of the plan 'Mine' on 'b'."


def test_an_undo_that_fails_is_explained():
    study = Study(
        Project(network_of("a:1>2")), done=(UndoStep("Spoilt", 0, {"miles": "x"}, {"miles": True}),)
    )
    assert "damaged at its history.miles" in undo_in(study)
