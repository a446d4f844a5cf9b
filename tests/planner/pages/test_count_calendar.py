from dataclasses import replace

import numpy as np

from placement import DEFAULT_CATALOGUE, Constraints
from placement.programme.count_days import CountCalendar
from planner.studies.project import Project, Settings
from tests.flowmodel.towns import town
from tests.planner.pages.test_place_page import Page


def test_the_calendar_tab_gives_the_counts_dates_and_takes_them_away():
    limits = Constraints(catalogue=DEFAULT_CATALOGUE, max_cost=1500)
    page = Page(Project(town(3), limits, settings=Settings(method="volume")), tab="Calendar")
    page.find("number_input", "Portable counters").set_value(2)
    page.find("button", "Give the counts dates").click()
    page.run()
    weeks = next(table.value for table in page.app.dataframe if "Week of" in table.value)
    assert weeks["Week of"].value_counts().tolist() == [2, 1]
    page.find("button", "Remove the dates").click()
    page.run()
    assert page.app.session_state["project"].settings.calendar is None


def test_a_programmes_headline_sites_years_and_weeks_account_for_the_same_money():
    calendar = CountCalendar(counters=2, start=np.datetime64("2027-03-01"))
    tubes = replace(DEFAULT_CATALOGUE, types=(DEFAULT_CATALOGUE["tube"],))
    settings = Settings(method="volume", yearly_budgets=(5000, 5000), calendar=calendar)
    page = Page(Project(town(3), Constraints(catalogue=tubes), settings=settings), tab="Sites")
    sites = page.app.dataframe[0].value
    assert len(sites) < 20, "the town is too small to take twenty counts without repeats"
    assert f"Install {len(sites)} sensors, with {20 - len(sites)} repeat counts, for 10,000 USD" in page.text
    assert "on all roads, counted or not," in page.text
    assert sites["Counts"].sum() == 20 and sites["Cost"].eq(500 * sites["Counts"]).all()
    page.tab = "Calendar"
    page.run()
    weeks = page.app.dataframe[0].value
    dates = weeks["First day"].str[-10:].groupby(weeks["Site"]).agg(", ".join)
    assert dates.to_dict() == sites.set_index("Site")["First day"].to_dict()
    page.tab = "Year by year"
    page.run()
    assert page.app.dataframe[0].value["Spent"].tolist() == [5000, 5000] and "as fresh" in page.text
