"""The page's controls, offers and answers, without a browser. Its drawings are tested in tests/browser."""

from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from placement import DEFAULT_CATALOGUE, Constraints, SensorModel, TypeRule
from planner.pages import current_plan
from planner.studies.intake.examples import example_project
from planner.studies.project import Project, Settings
from planner.tasks.place import place
from roadnet.examples import CNIR_LABEL, cnir_sensors, load_example
from tests.waiting import wait_until

ROCADE = load_example("rocade-sud")
ROBUST = Project(ROCADE, Constraints(budget=4), settings=Settings(method="robust"))
PAPER = Project(ROCADE)


def script():
    import streamlit as st

    from planner.pages import navigation, workspace

    if project := st.session_state.pop("given", None):
        workspace.update(lambda _: project)
    st.navigation([navigation.page(name) for name in navigation.PAGES]).run()
    st.session_state["project"] = workspace.current()


class Page:
    def __init__(self, project=None, *, tab="Assumptions"):
        self.app, self.tab = AppTest.from_function(script, default_timeout=90), tab
        self.app.session_state["given"] = project
        self.run()

    def run(self):
        def rested():
            self.app.session_state["place:details"] = self.tab
            return not self.app.run().get("progress")

        wait_until(rested)
        assert not self.app.exception

    def find(self, kind, label):
        return next(element for element in getattr(self.app, kind) if element.label.startswith(label))

    def set(self, kind, label, value):
        self.find(kind, label).set_value(value)
        self.run()

    def press(self, label):
        self.find("button", label).click()
        self.run()

    def upload(self, label, text, button):
        self.find("file_uploader", label).upload("mine.csv", text.encode())
        self.press(button)

    def figure(self, label):
        return self.find("metric", label).value

    @property
    def text(self):
        parts = [*self.app.markdown, *self.app.caption, *self.app.error, *self.app.warning, *self.app.info]
        return unescape(" ".join(part.value for part in parts))

    @property
    def project(self):
        return self.app.session_state["project"]


def test_optimal_is_said_only_when_it_is_proved():
    page = Page(PAPER)
    # The paper's method gives 14.3340; the least total is 14.1152.
    assert "at most 1.6% above the best possible" in page.text and "is the best" not in page.text
    page.set("radio", "Method", "optimal")
    assert (page.figure("New sensors"), page.figure("Variance")) == ("6", "8.1152")
    assert "is the best possible" in page.text


@pytest.mark.parametrize("constraints", [Constraints(budget=12), Constraints(max_cost=12)])
def test_a_budget_left_unspent_is_pointed_out_and_can_be_spent(constraints):
    page = Page(Project(ROCADE, constraints))
    assert "uses 8 of 12" in page.text
    page.press("Spend the budget")
    assert (page.figure("New sensors"), page.figure("Variance")) == ("12", "4.5556")


def test_a_plan_that_relies_on_exact_turns_is_swapped_for_the_one_promised():
    page = Page(PAPER)
    before, promise = page.figure("Error with this plan"), page.text
    page.press("Use the robust plan")
    after = page.figure("Error with this plan")
    assert f"its error is {before}; a robust plan of 8 sensors leaves {after}." in promise
    assert (page.project.settings.method, page.project.constraints.budget) == ("robust", 8)


def test_the_robust_plan_is_not_offered_for_a_clash_that_stops_it_too():
    page = Page(
        Project(ROCADE, Constraints(existing=frozenset({"S01-slow"}), excluded=frozenset({"S01-slow"})))
    )
    assert "S01-slow" in page.text and page.app.error and not page.app.metric
    assert not any("robust" in button.label for button in page.app.button)


def test_a_refused_setting_is_explained_and_the_last_good_one_kept():
    page = Page(PAPER)
    page.set("number_input", "Sensor variance", -1.0)
    assert page.app.error and "--variance" not in page.text
    assert page.find("number_input", "Sensor variance").value == 1 and page.figure("Variance") == "6.3340"


def test_only_a_change_to_the_problem_solves_again(monkeypatch):
    solved = []

    def counting(request, **options):
        solved.append(request.settings.sensor_model.cost)
        return place(request, **options)

    monkeypatch.setattr(current_plan, "place", counting)
    page = Page(replace(ROBUST, settings=Settings(method="robust", sensor_model=SensorModel(cost=1.25))))
    page.find("text_input", "Name").set_value("Mine")
    page.press("Save")
    page.set("number_input", "Cost", 1.75)
    page.set("number_input", "Cost", 1.25)
    assert solved == [1.25, 1.75]
    assert [(plan.name, len(plan.sensors)) for plan in page.project.plans] == [("Mine", 4)]


def test_cnir_is_judged_by_its_published_figure_and_a_real_list_can_be_loaded():
    page = Page(PAPER, tab="CNIR loops")
    assert "66% above" in page.text and "not a gain" in page.text
    page.upload("The real list", "cell\nS01-slow\nS01-fast\n", "Compare with")
    assert page.app.table[0].value["Variance (Vp)"].to_dict() == {
        "This plan": "6.3340",
        "CNIR loops (as published)": "3.8161",
        CNIR_LABEL: "48.1247",
        "CNIR loops (your list)": "22.5238",
    }
    page.set("number_input", "Sensor variance", 2.0)
    assert "cannot be set against" in page.text


def test_lists_of_exclusions_and_weights_reach_the_project_and_a_bad_one_changes_nothing():
    page = Page(ROBUST)
    page.upload("Or a list of cells", "cell\nS01-slow\n", "Exclude these")
    page.upload("Or a table of weights", "cell,weight\nS22-slow,9\n", "Set weights")
    page.upload("Or a list of cells", "cell\nnowhere\n", "Exclude these")
    assert "mine.csv" in page.text and "nowhere" in page.text
    assert page.project.constraints.excluded == {"S01-slow"} and page.project.importance == {"S22-slow": 9}


def test_a_list_of_exclusions_spares_existing_sensors_and_releases_required_ones():
    rules = Constraints(budget=4, existing=frozenset({"S01-slow"}), required=frozenset({"S02-slow"}))
    page = Page(replace(ROBUST, constraints=rules))
    page.upload("Or a list of cells", "cell\nS01-slow\nS02-slow\n", "Exclude these")
    assert page.project.constraints.excluded == {"S02-slow"} and not page.project.constraints.required
    assert page.app.metric and not page.app.error


def test_a_count_history_changes_the_figures_until_it_is_forgotten():
    page = Page(ROBUST)
    modelled = page.figure("Error with this plan")
    times = pd.date_range("2025-01-06", periods=200, freq="5min")
    flows = np.random.default_rng(0).normal(900, 40, (len(times), 4)).round()
    counts = pd.DataFrame(flows, times.rename("time"), pd.Index(ROCADE.cells[:4], name="cell"))
    page.upload("Past counts", counts.stack().rename("flow_vph").to_csv(), "Learn from")
    assert "200 time slots on 4 cells" in page.text and page.figure("Error with this plan") != modelled
    page.press("Forget the history")
    assert page.figure("Error with this plan") == modelled


def test_the_example_opens_on_a_spread_plan_of_as_many_sensors_as_cnir():
    page = Page(tab="Sites")
    sections = [int(cells[1:3]) for cells in page.app.dataframe[0].value["Cells"]]
    assert page.figure("New sensors") == "17" and max(np.diff([0, *sections, 22])) <= 4
    assert "Example" in page.app.subheader[0].value and "Vp" not in [it.label for it in page.app.metric]


def test_a_new_network_is_asked_for_its_budget_and_then_spends_it():
    page = Page(Project(load_example("town"), suit_method=True))
    assert "How many sensors can you add?" in page.text and not page.app.metric
    page.press("10 sensors")
    assert page.figure("New sensors") == "10" and "100% of the traffic rests on guessed" in page.text


def test_a_sum_of_money_brings_prices_and_an_accuracy_replaces_it():
    page = Page(Project(load_example("grid"), Constraints(budget=3), suit_method=True))
    page.set("button_group", "Your limit", "Money")
    page.set("number_input", "Budget, USD", 13_000.0)
    assert page.project.constraints.budget is None and "illustrative" in page.text
    assert unescape(page.figure("Cost")) == "12,800 USD"
    page.set("button_group", "Your limit", "Accuracy")
    page.set("number_input", "Error to reach", 12.0)
    assert page.project.constraints.max_cost is None
    assert float(page.figure("Error with this plan").rstrip("%")) <= 12


def test_a_site_is_found_rejected_and_the_rest_held_until_they_are_freed():
    page = Page(replace(ROBUST, constraints=Constraints(budget=6)), tab="Sites")
    before = page.app.dataframe[0].value["Cells"].tolist()
    page.set("selectbox", "Find a street", page.find("selectbox", "Find a street").options[1])
    assert "Next best" in page.text and page.find("selectbox", "Find a street").value is None
    page.press("Reject and replan")
    after = page.app.dataframe[0].value["Cells"].tolist()
    assert set(before) - set(after) == {before[1]} and len(after) == 3 and "Next best" not in page.text
    page.press("Replan freely")
    assert not page.project.settings.held and page.project.constraints.excluded == set(before[1].split(", "))


def test_a_road_gets_its_own_rule_for_a_type_and_a_typed_existing_sensor():
    page = Page(replace(ROBUST, constraints=Constraints(budget=2, catalogue=DEFAULT_CATALOGUE)))
    page.set("selectbox", "Find a street", "Eybens")
    page.set("checkbox", "and is allowed", False)
    page.set("selectbox", "Has a sensor today", "radar")
    assert page.project.constraints.type_rules == (TypeRule("S13-slow", "loop", allowed=False),)
    assert page.project.constraints.existing_types == (("S13-slow", "radar"),)
    assert page.figure("With today's sensors") != page.figure("Error with this plan")


def test_existing_sites_are_retired_one_by_one_and_new_ones_phased():
    loops = frozenset(cnir_sensors(ROCADE))
    page = Page(replace(ROBUST, constraints=Constraints(budget=4, existing=loops)), tab="What to retire")
    retired = page.app.dataframe[0].value
    assert set(", ".join(retired["Cells"]).split(", ")) == loops
    assert retired["Error then"].is_monotonic_increasing
    page.tab = "Year by year"
    page.run()
    page.set("text_input", "Money for each year", "1,5")
    assert "not a list of sums" in page.text
    page.set("text_input", "Money for each year", "2; 2")
    years = page.app.dataframe[0].value
    assert years["Spent"].tolist() == [2, 2]
    assert years["Expected error after"].iloc[-1].startswith(page.figure("Error with this plan"))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "project",
    [
        Project(replace(load_example("grid"), geometry=np.full(25, None))),
        Project(load_example("rocade-sud-ramps"), Constraints(budget=3), settings=Settings(method="robust")),
        Project(ROCADE, Constraints(budget=0), settings=Settings(method="robust")),
        replace(example_project("town"), constraints=Constraints(max_cost=2000, catalogue=DEFAULT_CATALOGUE)),
    ],
    ids=["no coordinates", "unobservable", "no sensors", "volumes and types"],
)
def test_every_tab_copes(project):
    page = Page(project)
    for label in [tab.label for tab in page.app.tabs]:
        page.tab = label
        page.run()
        assert page.app.metric and not page.app.error


def test_keeping_some_sensors_retires_the_rest_but_for_those_that_must_stay():
    page = Page(
        replace(ROBUST, constraints=Constraints(budget=0, existing=frozenset(cnir_sensors(ROCADE)))),
        tab="Sites",
    )
    page.set("number_input", "Existing sensors to keep", 6)
    assert "Keep 6 sensors, retire 11 and add none" in page.text
    site = page.app.dataframe[0].value.query("Status == 'retired'").iloc[0]
    page.set(
        "selectbox",
        "Find a street",
        next(
            it
            for it in page.find("selectbox", "Find a street").options
            if it.startswith(f"Site {site.Site}:")
        ),
    )
    page.press("Must stay")
    after = page.app.dataframe[0].value.set_index("Site").loc[site.Site]
    assert (after.Status, after.Cells) == ("existing", site.Cells)


def test_a_road_that_must_have_a_sensor_gets_one_within_the_budget():
    page = Page(ROBUST, tab="Sites")
    page.set("selectbox", "Find a street", "Eybens")
    page.press("Must have a sensor")
    assert "S13-slow" in ", ".join(page.app.dataframe[0].value["Cells"]) and page.figure("New sensors") == "4"
    page.set("multiselect", "Must have a sensor", [])
    assert not page.project.constraints.required


def test_a_list_of_one_s_own_stands_in_place_of_the_network_s_loops():
    page = Page(replace(ROBUST, network=replace(ROCADE, existing=ROCADE.mask(cnir_sensors(ROCADE)))))
    page.find("checkbox", "In place of those").check()
    page.upload("A list of sensors", "cell\nS02-slow\nS02-fast", "Mark these")
    assert page.project.effective_constraints.existing == {"S02-slow", "S02-fast"}


def test_letting_the_price_decide_is_the_study_s_choice():
    page = Page(replace(ROBUST, constraints=Constraints()))
    page.press("Let the price decide")
    assert Page(page.project).figure("New sensors") == page.figure("New sensors")


def test_the_plan_on_screen_is_saved_though_the_study_has_moved_on_and_a_used_name_asks():
    page = Page(ROBUST)
    page.find("text_input", "Name").set_value("Four")
    page.app.session_state["study:session"].change(
        lambda study: study.changed(replace(study.project, constraints=Constraints(budget=6)))
    )
    page.press("Save")
    assert [(plan.name, len(plan.sensors)) for plan in page.project.plans] == [("Four", 4)]
    page.find("text_input", "Name").set_value("Four")
    page.press("Save")
    assert "has a plan called “Four” already" in page.text and len(page.project.plans[0].sensors) == 4
    page.press("Keep both")
    assert [(plan.name, len(plan.sensors)) for plan in page.project.plans] == [("Four", 4), ("Four (2)", 6)]
