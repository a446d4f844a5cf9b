"""Random networks, catalogues, budgets and rules: every limit holds, and every surface shows the same."""

import io
import json
from collections import Counter
from dataclasses import replace
from html import unescape

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from placement import Catalogue, Constraints, SensorType, TypeRule
from planner.pages.place.headline import answer
from planner.studies.project import Settings
from planner.studies.sensor_lists import SensorList, read_sensor_list
from planner.tasks.compare import CompareRequest, compare
from planner.tasks.ledger import ledger_of_list
from planner.tasks.place import place
from planner.tasks.request import PlaceRequest
from planner.views.exports.plan_files import PLAN_FORMATS, write_plan
from planner.views.plan_summary import PlanSummary
from planner.views.plan_tables import sensor_rows
from planner.views.report.document import ledger_report
from roadnet import InfeasibleError, build_network

METHODS = ("robust", "volume", "optimal", "virtual-variance")


def cases(test):
    """A smaller seed is no simpler a case, so none is sought."""
    return hypothesis.settings(phases=[hypothesis.Phase.generate])(given(seed=st.integers(0, 2**32))(test))


def random_roads(random):
    """A tree of two-way streets. Half of them are all alike, so that plans tie."""
    alike, ends = random.random() < 0.5, [(0, 1)]
    ends += [(int(random.integers(node)), node) for node in range(2, random.integers(5, 9))]
    legs = Counter(node for pair in ends for node in pair)
    rows = [
        (
            f"{a}-{b}",
            f"n{a}",
            f"n{b}",
            km,
            np.nan if legs[a] > 1 else 900 if alike else random.uniform(200, 2000),
        )
        for pair, km in zip(ends, np.full(9, 0.5) if alike else random.uniform(0.2, 1, 9), strict=False)
        for a, b in (pair, pair[::-1])
    ]
    return pd.DataFrame(rows, columns=["cell", "from_node", "to_node", "length_km", "inflow_vph"])


def random_rules(random, cells, method):
    def maybe(value, chance=0.5, otherwise=None):
        return value if random.random() < chance else otherwise

    def kind(name, covers, cost, **options):
        price, upkeep = round(cost * random.uniform(0.6, 1.4)), int(random.integers(3))
        return SensorType(name, covers, price, upkeep, random.uniform(0.01, 0.08), **options)

    pool, paper = random.permutation(cells).tolist(), method not in ("robust", "volume")
    types = [kind("loop", "direction", 6), kind("rough", "direction", 3), kind("radar", "road", 9)]
    types += [kind("camera", "junction", 20), kind("tube", "road", 2, days=2)]
    catalogue = None if paper else maybe(Catalogue((types[0], *filter(maybe, types[1:])), "EUR"), 0.8)
    price, existing = 6 if catalogue else 1, pool[: random.integers(5)]
    constraints = Constraints(
        catalogue=catalogue,
        budget=maybe(int(random.integers(3 * paper, 5 + 3 * paper))),
        max_cost=maybe(price * random.uniform(2, 8)),
        years=int(random.choice([1, 3])),
        existing=frozenset(existing),
        keep=maybe(int(random.integers(len(existing) + 1))),
        required=frozenset(maybe(pool[4:5], 0.4, ())),
        excluded=frozenset(maybe(pool[5:6], 0.4, ())),
        groups=maybe(((pool[random.choice([0, 4, 6])], pool[7]),), 0.5, ()),
        type_rules=maybe((TypeRule(pool[7], "loop", allowed=False),), 0.3 * bool(catalogue), ()),
    )
    yearly = tuple((price * random.uniform(0.1, 4, random.integers(1, 4))).round(1).tolist())
    unlimited = (constraints.budget, constraints.max_cost) == (None, None)
    return constraints, Settings(method=method, yearly_budgets=maybe(yearly, 0.5 + 0.3 * unlimited, ()))


def planned(seed, method, *, shuffled=False):
    random = np.random.default_rng(seed)
    roads = random_roads(random)
    constraints, settings = random_rules(random, roads["cell"], method)
    network = build_network(roads.sample(frac=1, random_state=1) if shuffled else roads)
    try:
        return place(PlaceRequest(network, constraints, settings))
    except InfeasibleError as refusal:
        assert not shuffled, refusal
        assume(False)


@pytest.mark.parametrize("method", METHODS)
@cases
def test_every_limit_holds_in_every_year(method, seed):
    ledger = planned(seed, method)
    rules, table = ledger.request.constraints, sensor_rows(ledger)
    new, read = table[table["status"] == "new"], set(table.loc[table["status"] != "retired", "cell"])
    assert rules.budget is None or len(ledger.bought) <= rules.budget
    assert (
        rules.max_cost is None
        or new["purchase"].sum() + rules.years * new["yearly_cost"].sum() <= rules.max_cost
    )
    for year, budget in enumerate(ledger.request.settings.yearly_budgets, start=1):
        assert new["year"].notna().all()
        spent = (
            new.loc[new["year"] == year, "purchase"].sum() + new.loc[new["year"] <= year, "yearly_cost"].sum()
        )
        assert spent == pytest.approx(ledger.phases[year - 1].spent) and spent <= budget + 1e-9
    statuses = table.loc[table["status"] != "new", "status"].value_counts()
    assert statuses.sum() == len(rules.existing)
    most_kept = min(len(rules.existing), np.inf if rules.keep is None else rules.keep)
    assert most_kept - len(rules.groups) <= statuses.get("existing", 0) <= most_kept
    assert read >= rules.required and not read & rules.excluded
    assert all(len(read.intersection(group)) in (0, len(group)) for group in rules.groups)
    assert not {(rule.cell, rule.type) for rule in rules.type_rules} & set(
        zip(new["cell"], new["type"], strict=True)
    )
    assert set(ledger.plan.installations) == set(ledger.installations) and not ledger.unfunded
    assert ledger.plan.cost + sum(one.purchase for one in ledger.repeats) == pytest.approx(ledger.cost)
    assert ledger.plan.lower_bound <= ledger.plan.value


@pytest.mark.parametrize("method", ["robust", "volume", "optimal"])
@cases
def test_every_surface_shows_the_same_totals(method, seed, tmp_path):
    ledger = planned(seed, method)
    assume(ledger.sensors)
    request, fields = ledger.request, PlanSummary.of(ledger).fields
    write_plan(ledger, path := tmp_path / "plan.csv")
    sheets = pd.read_excel(io.BytesIO(PLAN_FORMATS.named("plan.xlsx").write(ledger)), None, header=None)
    points = json.loads(PLAN_FORMATS.named("plan.geojson").write(ledger))["features"]
    costs = [
        fields["cost"],
        sum(site["cost"] for site in fields["sites"]),
        pd.read_csv(path)["cost"].sum(),
        sheets["Bill of quantities"].iloc[-1, -1],
        sum(point["properties"]["cost"] for point in points),
    ]
    assert costs == pytest.approx([ledger.cost] * len(costs))
    saved = SensorList.of(ledger.saved("Saved"))
    compared = compare(CompareRequest(request, (saved, replace(saved, name="Twin")))).contenders[0]
    for again in (compared, ledger_of_list(request, read_sensor_list(path, request.network))):
        assert (again.cost, again.error) == pytest.approx((ledger.cost, ledger.error))
        assert _sites(again) == _sites(ledger)
    report = unescape(ledger_report(ledger))
    error = ledger.measure.percent_text(ledger.error)
    assert error in report and error in answer(ledger)
    assert not ledger.cost or request.constraints.money(ledger.cost) in report


@pytest.mark.parametrize("method", METHODS)
@cases
def test_shuffling_the_rows_changes_nothing(method, seed):
    ledger, shuffled = planned(seed, method), planned(seed, method, shuffled=True)
    assert _sites(shuffled) == _sites(ledger)
    assert shuffled.cost == pytest.approx(ledger.cost)
    assert shuffled.error == pytest.approx(ledger.error)


def _sites(ledger):
    return [
        (it.number, it.status, it.year, sorted((c, one.type) for one in it.installations for c in one.cells))
        for it in ledger.all_sites
    ]
