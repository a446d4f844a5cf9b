import numpy as np
import pandas as pd
import pytest

from planner.tasks.counts import prepare_counts
from roadnet import CountRecords, InputError, load_example, read_counts
from roadnet.examples import example_count_files
from tests.roadnet.matching.streets import freeway, place, road, sites, town


def published(*rows):
    table = sites(*rows)
    return CountRecords(sites=table, averages=table.assign(aadt=[row["aadt"] for row in rows]))


def on_cells(counts):
    return dict(zip(counts.cells, counts.aadt, strict=True))


def test_no_records_give_no_counts():
    network = freeway()
    prepared = prepare_counts(None, network)
    assert (len(prepared.counts), prepared.network is network, prepared.notes) == (0, True, ())
    prepared.require_a_match()


def test_doubtful_points_are_used_with_a_wider_error_and_unmatched_ones_can_be_moved_or_pinned():
    records = published(
        place(400, 2) | {"aadt": 50_000},
        place(600, 95) | {"aadt": 52_000},
        place(400, -900) | {"aadt": 4000, "origin": "points.csv, row 4"},
    )
    prepared = prepare_counts(records, freeway())
    assert list(prepared.counts.sites) == ["P1", "P2"] and list(prepared.problems["site"]) == ["P3", "P2"]
    assert prepared.counts.relative_error[1] > prepared.counts.relative_error[0]
    assert "points.csv, row 4: site 'P3' is 875 m from the nearest road." in prepared.notes
    for mended in (records.moved("P3", **place(400, -26)), records.pinned("P3", "front")):
        assert on_cells(prepare_counts(mended, freeway()).counts)["front", "front'"] == 4000


def test_counts_of_another_city_are_refused_on_request():
    prepared = prepare_counts(
        published({"lat": 48.9, "lon": 2.3, "aadt": 900, "origin": "a.csv, row 2"}), freeway()
    )
    with pytest.raises(InputError, match=r"a\.csv, row 2: .* another city"):
        prepared.require_a_match()


def test_numbered_directions_are_added_up():
    both = [
        place(400, 2) | {"station": "7", "covers": "direction", "aadt": aadt} for aadt in (20_000, 21_000)
    ]
    assert on_cells(prepare_counts(published(*both), freeway()).counts) == {("east", "west"): 41_000}


def test_one_count_on_many_sections_is_taken_once():
    ends = [0, 100, 400, 500, 600]
    street = town(*(road(cell, (ends[at], 0), (ends[at + 1], 0), "Elm") for at, cell in enumerate("abcd")))
    points = [place(x, 0) | {"aadt": aadt} for x, aadt in ((50, 900), (250, 900), (450, 900), (550, 700))]
    counts = prepare_counts(published(*points), street).counts
    assert (on_cells(counts), counts.repeats) == ({("b",): 900, ("d",): 700}, {"P2": (("a",), ("c",))})
    by_cell = [{"cell": cell, "covers": "cell", "aadt": 900} for cell in "ab"]
    assert len(prepare_counts(published(*by_cell), street).counts) == 2


def test_the_example_towns_counts_all_find_their_roads():
    prepared = prepare_counts(read_counts(example_count_files("town")), load_example("town"))
    assert (prepared.matches["status"] != "unmatched").all()
    error = pd.Series(prepared.counts.relative_error).groupby(np.array(prepared.counts.source)).mean()
    assert error["short count"] > error["counted"]
