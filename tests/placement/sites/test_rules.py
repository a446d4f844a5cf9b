"""A sensor rule is one new file and one line in `RULES`."""

import pytest

from placement import (
    DEFAULT_CATALOGUE,
    Constraints,
    TypeRule,
    busiest_roads,
    flow_model,
    next_best_places,
    place_optimal,
    place_robust,
    place_virtual_variance,
)
from placement.sites import resolve_sites, rules
from roadnet.errors import InfeasibleError
from roadnet.examples import load_example

ROCADE = load_example("rocade-sud")
NEW_FILE = """
from placement.sites.rules import SensorRule


class Roadworks(SensorRule):
    def forbids(self, network, kind):
        return network.mask(["S02-fast"] if kind is None or kind.type == "loop" else [])

    def passes_over(self, network, allowed, *, see_entries):
        return network.mask(["S03-slow", "S03-fast"])

    def notes(self, network, catalogue, passed_over):
        return [f"Roadworks are near {passed_over.sum()} cells."]
"""


@pytest.fixture
def roadworks(tmp_path, monkeypatch):
    (tmp_path / "roadworks.py").write_text(NEW_FILE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(rules, "RULES", [*rules.RULES, "roadworks:Roadworks"])


def sections(cells):
    return {int(cell[1:3]) for cell in cells}


def test_every_method_obeys_a_new_rule(request):
    ample = Constraints(budget=46)
    assert sections(place_optimal(ROCADE, ample).sensors) == set(range(1, 23))
    request.getfixturevalue("roadworks")
    for place in (place_optimal, place_robust, place_virtual_variance):
        plan = place(ROCADE, ample)
        assert sections(plan.sensors) & {1, 2, 3} == {1}
        assert "Roadworks are near 2 cells." in plan.notes
    assert sections(busiest_roads(ROCADE, ample)) == {1, *range(4, 23)}
    (moved,) = next_best_places(flow_model(ROCADE), ["S01-slow", "S01-fast"], within_km=2)
    assert sections(one.where for one in moved.instead).isdisjoint({2, 3})


@pytest.mark.usefixtures("roadworks")
def test_a_rule_may_forbid_one_type_and_a_road_may_overrule_it():
    def types_at_the_works(*type_rules):
        sites = resolve_sites(ROCADE, Constraints(catalogue=DEFAULT_CATALOGUE, type_rules=type_rules))
        return set(sites.types[sites.reading(ROCADE.mask(["S02-fast"])) & sites.roadside])

    assert types_at_the_works() == {"radar"}
    assert types_at_the_works(TypeRule("S02-fast", "loop")) == {"loop", "radar"}


@pytest.mark.usefixtures("roadworks")
def test_a_cell_that_is_passed_over_can_be_required_and_a_forbidden_one_only_kept():
    def plan(**cells):
        return place_robust(ROCADE, Constraints(budget=2, **cells)).sensors

    assert plan(required=frozenset({"S03-slow"})) == ("S03-slow", "S03-fast")
    assert "S02-fast" in plan(existing=frozenset({"S02-slow", "S02-fast"}))
    with pytest.raises(InfeasibleError, match="'S02-fast' must have a sensor"):
        plan(required=frozenset({"S02-fast"}))
