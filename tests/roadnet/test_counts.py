import pandas as pd
import pytest

from roadnet import CountRecords, InputError
from roadnet.counts import combined


def points(*rows):
    table = pd.DataFrame(rows, columns=["site", "station", "direction", "lat", "lon", "aadt"])
    return CountRecords(sites=table, averages=table)


PAIR = points(("7 N", "7", "N", 45, 5, 100), ("7 S", "7", "S", 45, 5, 200), ("8", "8", "", 46, 5, 300))


def test_a_station_moves_whole_and_a_move_undoes_a_pin():
    pinned = PAIR.pinned("7 N", "a")
    assert list(pinned.sites["cell"]) == ["a", "", ""] and pinned.fingerprint != PAIR.fingerprint
    moved = pinned.moved("7 N", lat=45.1, lon=5.1)
    assert (list(moved.sites["lat"]), set(moved.sites["cell"])) == ([45.1, 45.1, 46], {""})
    assert list(PAIR.sites["lat"]) == [45, 45, 46]
    with pytest.raises(InputError, match="no count site '9'"):
        PAIR.pinned("9", "a")


def test_a_site_is_removed_from_every_table():
    assert list(PAIR.without(["7 N", "8"]).averages["aadt"]) == [200]


def test_the_same_file_twice_adds_nothing_and_the_same_id_elsewhere_is_another_site():
    assert combined([PAIR, PAIR]).fingerprint == PAIR.fingerprint
    both = combined([PAIR, points(("8", "8", "", 47, 5, 400))])
    assert both.averages.set_index("site")["aadt"][["8", "8 (2)"]].tolist() == [300, 400]
