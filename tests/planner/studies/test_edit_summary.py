"""What an edit of the network does to all that stands on it, and what it says of that."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from placement import Constraints, Installation
from planner.studies import edits
from planner.studies.carry_over import with_network
from planner.studies.edit_summary import summarise_edit
from planner.studies.project import Forecast, NamedPlan, Project, Settings
from planner.studies.study import Study
from planner.tasks.counts import prepare_counts
from roadnet import build_network, expand_lanes
from roadnet.counts import CountRecords
from roadnet.editing import (
    Road,
    add_road,
    bend_road,
    delete_cells,
    make_two_way,
    reverse_road,
    set_attributes,
    set_ratios,
)
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401

# A runs east and forks into B, which goes on east, and C, which goes north.
FORK = build_network(
    pd.DataFrame(
        {
            "cell": ["A", "B", "C"],
            "from_node": ["w", "x", "x"],
            "to_node": ["x", "e", "n"],
            "lanes": [1, 2, 1],
            "geometry": shapely.linestrings(
                [[(5, 45), (5.01, 45)], [(5.01, 45), (5.02, 45)], [(5.01, 45), (5.01, 45.01)]]
            ),
        }
    )
)
ON_B = {"lat": 45.0, "lon": 5.015}
HELD = Settings(held=(Installation("", ("B",), "B"), Installation("", ("C",), "C")))


def count(site="K1", covers="cell", **where):
    return CountRecords(
        sites=pd.DataFrame([{"site": site, "covers": covers, **where}]),
        averages=pd.DataFrame([{"site": site, "aadt": 9000.0}]),
    )


def counted_cells(project):
    return prepare_counts(project.counts, project.network).counts.cells


def edited(project, edit, *arguments):
    after = with_network(project, edit(project.network, *arguments))
    return after, summarise_edit(project, after)


def expanded(project):
    return edited(project, expand_lanes)


def test_deleting_a_road_names_its_sensor_its_count_and_its_plan_and_undo_brings_them_back():
    project = Project(
        FORK,
        Constraints(existing=frozenset("B"), excluded=frozenset("C")),
        plans=(NamedPlan("Four", ("A", "B"), visits=(("A", "", 1, ""), ("B", "", 2, ""))),),
        counts=count(cell="B"),
    )
    after, line = edited(project, delete_cells, ["B", "C"])
    assert line == (
        "Dropped: the existing sensor on 'B'; the site of the plan 'Four' on 'B'; the sensor ban on 'C'; "
        "the count 'K1'."
    )
    assert (after.plans[0].sensors, after.plans[0].visits) == (("A",), (("A", "", 1, ""),))
    study = Study.decoded(Study(project).changed(after, "Deleted").encoded())
    assert study.done[-1].touched == line
    assert (study.undo().project.plans, study.undo().project.constraints) == (
        project.plans,
        project.constraints,
    )


def test_an_edit_elsewhere_says_nothing_and_releases_nothing():
    project = Project(FORK, Constraints(existing=frozenset("A")), settings=HELD, counts=count(cell="B"))
    after, line = edited(project, bend_road, "C", (5.01, 45.005), (5.009, 45.005))
    assert (line, after.settings.held) == ("", HELD.held)
    after, line = edited(project, delete_cells, ["C"])
    assert (line, after.settings.held) == ("Dropped: the held site on 'C'.", HELD.held[:1])


@pytest.mark.parametrize(
    "counts",
    [
        count(cell="B"),
        count("B", "direction"),
        count(cell="C+B"),
        count(covers="direction", bearing=90.0, **ON_B),
    ],
    ids=["by cell", "by its id", "a sum", "by place"],
)
def test_a_count_of_one_direction_never_serves_the_other(counts):
    project = Project(FORK, counts=counts)
    after, line = edited(project, reverse_road, "B")
    assert (counted_cells(after), line) == ((), f"Dropped: the count '{counts.sites['site'][0]}'.")
    assert counted_cells(edited(after, reverse_road, "B")[0]) == counted_cells(project) != ()


def test_reversing_puts_sensors_in_doubt_and_drops_the_volumes_that_came_with_the_road():
    network = set_attributes(FORK, {"B": {"counted_aadt": 500, "existing": True}})
    forecast = Forecast.of(network, np.array([3.0, 2, 1]))
    after, line = edited(Project(network, forecast=forecast), reverse_road, "B")
    assert line == (
        "Dropped: the count in the road file on 'B'; the model volume on 'B'. "
        "In doubt, as the road now runs the other way: the existing sensor on 'B'."
    )
    assert after.forecast.on(after.network) == pytest.approx([3, np.nan, 1], nan_ok=True)


@pytest.mark.parametrize(
    "counts",
    [count(cell="B"), count("B", "direction"), count(covers="road", cell="B"), count(covers="road", **ON_B)],
)
def test_a_count_takes_in_all_the_lanes_of_an_expanded_road(counts):
    after, line = expanded(Project(FORK, counts=counts))
    assert counted_cells(after) == (("B-L1", "B-L2"),)
    assert line == f"Moved to the lanes: the count '{counts.sites['site'][0]}'."


def test_expanding_shares_out_a_forecast_and_names_the_held_site_that_it_releases():
    after, line = expanded(Project(FORK, settings=HELD, forecast=Forecast.of(FORK, np.array([9.0, 6, 3]))))
    assert (line, after.settings.held) == ("Dropped: the held site on 'B'.", HELD.held[1:])
    assert after.forecast.on(after.network).tolist() == [9, 3, 3, 3]


def test_required_sites_and_picked_sensors_follow_their_road():
    project = Project(FORK, Constraints(required=frozenset("BC")), picked_sensors=("B",))
    after, line = expanded(project)
    assert (after.constraints.required, after.picked_sensors) == ({"B-L1", "B-L2", "C"}, ("B-L1", "B-L2"))
    assert line == "Moved to the lanes: the required site on 'B'; the sensor picked for Replay on 'B'."
    assert edits.with_attributes(project, {"C": {"allowed": False}}).constraints.required == {"B"}
    assert edits.without_site(project, ["B"], ()).constraints.required == {"C"}


def test_a_count_that_comes_to_cover_other_cells_is_named_with_them():
    project = Project(FORK, counts=count(covers="road", **ON_B))
    two_way, line = edited(project, make_two_way, "B")
    assert line == "Moved: the count 'K1', now on 'B', 'R1'."
    assert edited(two_way, delete_cells, ["B"])[1] == "In doubt: the count 'K1', now on 'R1'."
    assert "the count 'K1'" in edited(project, bend_road, "B", (5.015, 45), (5.015, 44.98))[1]


def test_a_split_leaves_a_sensor_on_the_longer_part_and_a_weight_on_both():
    project = Project(FORK, Constraints(existing=frozenset("A")), settings=Settings(importance=(("A", 3),)))
    after, line = edited(project, add_road, Road([(5.002, 45), (5.002, 44.99)]))
    assert line == "Left on the longer part: the existing sensor on 'A'."
    assert after.importance == {"A": 3, "A.1": 3}


def test_a_road_bent_into_a_forbidden_area_is_named():
    corners = [(5.0, 45.002), (5.008, 45.002), (5.008, 45.01), (5.0, 45.01)]
    project = edits.with_area(Project(FORK), "forbidden", corners)
    line = edited(project, bend_road, "A", (5.005, 45), (5.005, 45.004))[1]
    assert line == "Moved: 'A' into an area where sensors are banned."


def test_entered_ratios_that_become_a_guess_and_lost_turn_bans_are_named():
    project = Project(set_ratios(FORK, {"A": {"B": 1.0}}))
    assert edited(project, reverse_road, "C")[1] == "Dropped: the turn ban from 'A' to 'C'."
    project = replace(project, network=set_ratios(FORK, {"A": {"B": 0.7, "C": 0.3}}))
    line = edited(project, add_road, Road([(5.01, 45), (5.01, 44.99)]))[1]
    assert line == "In doubt: the splitting ratios out of 'A', now assumed."
