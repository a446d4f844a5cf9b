"""What becomes of a study, and of the counts and readings that it has, when files are added."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from placement import DEFAULT_CATALOGUE, Constraints, Installation
from planner.studies.intake.batch import Overlap
from planner.studies.intake.file_roles import Role
from planner.studies.project import Project, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.storage.project_file import project_json
from planner.studies.study import Study
from planner.tasks.ledger import ledger_of_list
from planner.tasks.request import PlaceRequest
from roadnet import InputError
from roadnet.formats.readings import ColumnMapping
from tests.planner.studies.intake.small_files import (
    CELLS,
    COUNTS,
    READINGS,
    ROCADE,
    SPEEDS,
    STATIONS,
    add,
    added,
    upload,
)
from tests.planner.studies.restarts import as_after_a_restart  # noqa: F401
from tests.roadnet.networks import network_of

EMPTY = Study(Project(network_of("a:1>2 b:2>3")))
SQUARE = shapely.to_geojson(shapely.box(5.7, 45.2, 5.8, 45.3))


def hours(count, span):
    return "site,cell,time,count\n" + "".join(
        f"7,a,2024-05-14 {hour:02}:00,{count + hour}\n" for hour in span
    )


def readings(flow, day=1, header="time,cell,flow_vph,density_vpkm"):
    return header + "".join(f"\n2024-03-{day:02} 08:{minute:02},a,{flow},12" for minute in (0, 5))


def flows(study):
    project = Study.decoded(study.encoded()).project
    flow = project.readings.read_detectors(project.network).flow_vph
    return flow[~np.isnan(flow)].tolist()


def test_roads_start_a_study_that_keeps_the_method_and_takes_the_other_files():
    old = Study(replace(ROCADE, settings=Settings(method="optimal"), constraints=Constraints(budget=3)))
    result = added(old, {"cells.csv": CELLS, "x.csv": COUNTS, "existing.csv": "cell\nb\n"}, name="Mine")
    project = result.study.project
    assert (result.study.id != old.id, result.study.title) == (True, "Mine")
    assert (project.settings.method, project.constraints.budget) == ("optimal", None)
    assert (list(project.counts.sites["site"]), project.constraints.existing) == (["7"], {"b"})
    assert result.receipt == (
        "'cells.csv': 2 cells of road, as a new study",
        "'x.csv': counts at 1 site",
        "'existing.csv': existing sensors on 1 cell",
    )


def test_stations_readings_and_speeds_go_in_together():
    project = added(Study(ROCADE), {"1.csv": STATIONS, "2.csv": READINGS, "3.csv": SPEEDS}).study.project
    assert list(project.network.cells) == ["a", "b"]
    assert len(project.readings.read_detectors(project.network).times) == 2
    assert project.readings.speeds.name == "3.csv"


def test_other_files_are_one_step_of_the_open_study():
    old = Study(ROCADE)
    study = added(old, {"forbidden.geojson": SQUARE, "x.csv": COUNTS.replace(",a,", ",S03-slow,")}).study
    assert study.id == old.id and "S01-slow" in study.project.off_limits
    assert (study.undo().project.areas, study.undo().project.counts) == ((), None)


def test_two_files_that_each_start_a_study_are_refused():
    with pytest.raises(InputError, match="each start a study"):
        added(Study(ROCADE), {"old.loopwise.json": project_json(ROCADE), "cells.csv": CELLS})


def test_a_list_of_banned_roads_releases_only_the_held_sites_on_them():
    held = tuple(Installation("", (cell,), cell) for cell in "ab")
    study = Study(replace(EMPTY.project, settings=Settings(held=held)))
    project = add(study, Role.EXCLUDED, {"x.csv": "cell\na\n"}).study.project
    assert (project.constraints.excluded, project.settings.held) == ({"a"}, held[1:])


@pytest.mark.parametrize(
    ("overlap", "expected"),
    [
        (Overlap.REPLACE, [106, 107, 208, 209, 210, 211]),
        (Overlap.KEEP, [106, 107, 108, 109, 210, 211]),
        (Overlap.REPLACE_ALL, [208, 209, 210, 211]),
    ],
)
def test_counts_give_way_by_site_and_hour_whatever_the_files_are_called(overlap, expected):
    first = add(EMPTY, Role.COUNTS, {"export.csv": hours(100, range(6, 10))}).study
    second = add(first, Role.COUNTS, {"export.csv": hours(200, range(8, 12))}, overlap=overlap).study
    assert list(second.project.counts.slots.sort_values("time")["count"]) == expected
    assert list(second.undo().project.counts.slots["count"]) == [106, 107, 108, 109]


def test_an_average_replaces_only_its_own_year_and_a_days_total_replaces_its_hours():
    first = add(EMPTY, Role.COUNTS, {"a.csv": "site,cell,year,aadt\n7,a,2022,900\n7,a,2023,950\n"}).study
    second = add(first, Role.COUNTS, {"b.csv": "site,cell,year,aadt\n7,a,2023,990\n"})
    assert list(second.study.project.counts.averages["aadt"]) == [900, 990]
    first = add(EMPTY, Role.COUNTS, {"a.csv": hours(100, range(24))}).study
    second = add(
        first, Role.COUNTS, {"b.csv": "site,cell,date,count\n7,a,2024-05-14,2500\n7,a,2024-05-15,2600\n"}
    )
    assert list(second.study.project.counts.slots["count"]) == [2500, 2600]


@pytest.mark.parametrize(
    ("role", "text"),
    [(Role.COUNTS, hours(100, range(24))), (Role.READINGS, readings(900)), (Role.EXISTING, "cell\n")],
)
def test_a_file_that_adds_nothing_gets_no_tick_and_no_step(role, text):
    first = add(EMPTY, role, {"a.csv": text}).study
    again = add(first, role, {"b.csv": text})
    assert (again.study is first, again.receipt) == (True, ())
    assert again.unused[0].startswith("'b.csv': adds nothing")


def test_ids_that_match_by_chance_are_not_used_unless_the_planner_insists():
    text = "cell,aadt\na,900\n" + "".join(f"r{number},500\n" for number in range(5))
    refused = add(EMPTY, Role.COUNTS, {"x.csv": text})
    assert (refused.study.project.counts, refused.receipt) == (
        None,
        (),
    ) and "by chance" in refused.counts.misfit
    assert add(EMPTY, Role.COUNTS, {"x.csv": text}, ids_are_right=True).study.project.counts


def test_counts_wait_through_other_roads_until_their_own_come():
    study = add(Study(ROCADE), Role.COUNTS, {"x.csv": "cell,aadt\na,900\n"}).study
    study = added(Study.decoded(study.encoded()), {"cells.csv": "cell,from_node,to_node\nz,1,2\n"}).study
    assert study.project.counts is None
    assert list(added(study, {"cells.csv": CELLS}).study.project.counts.averages["aadt"]) == [900]


@pytest.mark.parametrize("names", [("export.csv", "export.csv"), ("early.csv", "detectors_late.csv")])
def test_two_periods_are_both_used_whatever_they_are_called(names):
    study = add(EMPTY, Role.READINGS, {names[0]: readings(900)}).study
    assert flows(add(study, Role.READINGS, {names[1]: readings(700, day=2)}).study) == [900, 900, 700, 700]


@pytest.mark.parametrize("saved_before", [False, True])
def test_a_files_flow_unit_is_kept_when_another_is_added(saved_before):
    mapping, text = ColumnMapping(flow="flow_vph", flow_unit="vehicles a slot"), readings(75)
    study = add(EMPTY, Role.READINGS, {"a.csv": text}, reading_columns={"a.csv": mapping}).study
    if saved_before:
        source = Source(upload({"a.csv": text}), mapping)
        study = Study(Project(EMPTY.project.network, readings=Recording(source)))
    assert flows(add(study, Role.READINGS, {"a.csv": readings(700, day=2)}).study) == [900, 900, 700, 700]


def test_the_same_cells_and_times_replace_the_earlier_file_or_give_way_to_it():
    study = add(EMPTY, Role.READINGS, {"a.csv": readings(900)}).study
    replaced = add(study, Role.READINGS, {"b.csv": readings(700)})
    assert flows(replaced.study) == [700, 700] and "'a.csv' removed" in replaced.receipt[0]
    assert flows(replaced.study.undo()) == [900, 900]
    assert add(study, Role.READINGS, {"b.csv": readings(700)}, overlap=Overlap.KEEP).study is study


@pytest.mark.parametrize("missing", [0, 1, 2])
def test_a_second_file_that_lacks_a_column_is_not_added_in_silence(missing):
    study = add(EMPTY, Role.READINGS, {"a.csv": readings(900)}).study
    rows = [row.split(",") for row in readings(700, day=2).splitlines()]
    text = "\n".join(",".join(row[:missing] + row[missing + 1 :]) for row in rows)
    try:
        said = " ".join(added(study, {"b.csv": text}).notes)
    except InputError as error:
        said = str(error)
    assert "b.csv" in said and ("time", "cell", "flow")[missing] in said.partition("header has")[0]


def test_sumos_loops_are_read_with_their_list_and_json_is_left_out(shared_data):
    files = {path.name: path.read_bytes() for path in (shared_data / "exports/sumo_e1").iterdir()}
    result = added(Study(Project(network_of("977816372:1>2"))), files | {"about.json": '{\n"cell"\n}'})
    project = result.study.project
    assert project.readings.read_detectors(project.network).cells == ("977816372",)
    assert result.unused == ("'about.json': left out",)


def test_an_exported_plan_keeps_its_types_its_existing_sensors_and_its_numbers():
    priced = Project(network_of("a:1>2 b:2>3 c:3>4"), Constraints(catalogue=DEFAULT_CATALOGUE))
    export = "cell,status,site,type\na,new,9,tube\nb,existing,4,radar\nc,new,2,loop\n"
    project = added(Study(priced), {"plan.csv": export}).study.project
    ledger = ledger_of_list(PlaceRequest.of(project), *project.plans)
    costs = {site.number: (site.type, site.cost) for site in ledger.sites}
    assert costs == {9: ("tube", 500), 4: ("radar", 0), 2: ("loop", 6400)}
    assert not project.constraints.existing_types, "a plan to compare installs nothing"
