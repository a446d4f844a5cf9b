"""The page's figures, lists and edits, without a browser."""

from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from planner.studies.intake.examples import example_project
from planner.studies.project import Project
from planner.tasks.estimate import EstimateRequest, estimate
from roadnet import build_network
from roadnet.counts import CountRecords, combined
from tests.waiting import wait_until

TOWN = example_project("town")
FIRST = TOWN.counts.sites.iloc[0]


def script():
    import streamlit as st

    from planner.pages import navigation, workspace
    from planner.pages.volumes import volumes_page
    from planner.pages.volumes.site_panel import selection

    st.navigation([navigation.page(name) for name in navigation.PAGES])
    if project := st.session_state.pop("given", None):
        workspace.update(lambda _: project)
    if picked := st.session_state.pop("pick", None):
        selection.select(**picked)
    volumes_page.show()
    st.session_state["project"] = workspace.current()


class Page:
    def __init__(self, project=None, *, tab="Assumptions", profile="Day", pick=None):
        self.app = AppTest.from_function(script, default_timeout=90)
        self.tabs = {"volumes:details": tab, "volumes:profile": profile}
        self.app.session_state["given"], self.app.session_state["pick"] = project, pick
        self.run()

    def run(self):
        def rested():
            for key, tab in self.tabs.items():
                self.app.session_state[key] = tab
            return not self.app.run().get("progress")

        wait_until(rested)
        assert not self.app.exception

    def find(self, kind, label):
        return next(it for it in getattr(self.app, kind) if unescape(it.label).startswith(label))

    def press(self, label):
        self.find("button", label).click()
        self.run()
        return self.app.session_state["project"]

    def says(self, words):
        kinds = ("markdown", "caption", "subheader", "success", "warning", "error")
        return any(words in unescape(it.value) for kind in kinds for it in getattr(self.app, kind))


def with_count(site, aadt, **place):
    extra = CountRecords(
        sites=pd.DataFrame([{"site": site, "covers": "road", **place}]),
        averages=pd.DataFrame([{"site": site, "aadt": aadt, "source": "counted"}]),
    )
    return replace(TOWN, counts=combined([TOWN.counts, extra]))


def test_with_no_counts_it_is_called_a_guess_and_with_counts_it_is_checked():
    page = Page()
    assert page.says("from no counts") and page.find("metric", "Self-check").delta == "too few counts"
    page = Page(TOWN)
    check = estimate(EstimateRequest.of(TOWN)).volumes.check
    assert page.says("its counts are simulated")
    assert page.find("metric", "Self-check").value == f"{check.error_percent:.0f}%"
    assert page.find("metric", "With a class table").value == f"{check.class_error_percent:.0f}%"


def test_roads_in_pieces_are_estimated_in_miles():
    cells = pd.DataFrame(
        {"cell": [*"abc"], "from_node": [*"123"], "to_node": [*"214"], "length_km": 1.609344}
    )
    counts = CountRecords(
        sites=pd.DataFrame({"site": [*"abc"], "cell": [*"abc"], "covers": "cell"}),
        averages=pd.DataFrame({"site": [*"abc"], "aadt": [1000, 1200, 3000], "source": "counted"}),
    )
    page = Page(Project(build_network(cells), counts=counts, miles=True), tab="Totals")
    assert page.find("metric", "Vehicle-miles a day").value == "5,200"
    assert page.app.dataframe[0].value["Vehicle-miles a day"].iloc[-1] == pytest.approx(5200)


def test_a_count_on_no_road_is_listed_and_moved_by_typing():
    lost = with_count("<b>7</b>", 1200, lat=FIRST["lat"] + 0.5, lon=FIRST["lon"])
    page = Page(lost, tab="Counts to check", pick={"site": "<b>7</b>"})
    assert page.app.dataframe[0].value[["Count", "Problem"]].iloc[0].tolist() == ["<b>7</b>", "On no road"]
    page.find("number_input", "Latitude").set_value(95.0)
    page.press("Move it there")
    assert page.says("no place on Earth")
    page.find("number_input", "Latitude").set_value(FIRST["lat"])
    page.press("Move it there")
    assert page.says("Matched to") and page.find("metric", "Counts used").value == str(len(lost.counts))
    assert page.press("Undo: Moved").counts.fingerprint == lost.counts.fingerprint
    assert len(page.press("Remove the 1 count on no road").counts) == len(TOWN.counts)


def test_a_count_is_put_on_the_road_that_was_clicked_and_is_seen_to_disagree():
    volumes = estimate(EstimateRequest.of(TOWN)).volumes
    quiet = TOWN.network.cells[np.where(volumes.counted, np.inf, volumes.aadt).argmin()]
    page = Page(with_count("big", 90_000), tab="Counts to check", pick={"site": "big", "cell": quiet})
    assert page.press("Put count big on this road").counts.sites["cell"].iloc[-1] == quiet
    assert ["big", "Disagrees"] in page.app.dataframe[0].value[["Count", "Problem"]].to_numpy().tolist()


def test_counts_of_another_city_are_refused_in_words_but_can_be_removed():
    elsewhere = replace(
        TOWN.counts, sites=TOWN.counts.sites.assign(cell="", lat=FIRST["lat"] + 3, lon=FIRST["lon"])
    )
    page = Page(replace(TOWN, counts=elsewhere))
    assert page.says("No other count lies on the network")
    assert page.press(":small[:gray[Remove all").counts is None and not page.app.error


def test_a_short_count_shows_its_factors():
    site = TOWN.counts.slots.groupby("site").size().idxmin()
    page = Page(TOWN, profile="Factors and days set aside", pick={"site": site})
    assert "× to an average day" in page.app.dataframe[0].value
    page.tabs["volumes:profile"] = "Year"
    page.run()
    assert "AADT" in page.app.get("plotly_chart")[0].proto.spec
