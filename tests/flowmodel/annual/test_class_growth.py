import numpy as np
import pandas as pd
import pytest

from flowmodel.annual import annual_averages
from flowmodel.annual.ageing import ROAD_STEP
from flowmodel.annual.averages import aged_by_class
from roadnet import CountRecords

RATES = {"A Road": 0.04, "Lane": -0.01}


def county(seed, each=25):
    """Sites counted in 2018 and 2023, and one of each class in 2018 only."""
    random, rows = np.random.default_rng(seed), []
    for name, rate in RATES.items():
        rows.append((f"{name} old", 2018, 1000.0))
        for number in range(each):
            later = 1000 * (1 + rate) ** 5 * np.exp(random.normal(0, ROAD_STEP * 5**0.5))
            rows += [(f"{name} {number}", 2018, 1000.0), (f"{name} {number}", 2023, later)]
    averages = pd.DataFrame(rows, columns=["site", "year", "aadt"])
    averages["aadt"] *= np.exp(random.normal(0, 0.05, len(rows)) * ~averages["site"].str.endswith("old"))
    records = CountRecords(sites=averages[["site"]].drop_duplicates(), averages=averages)
    return records, {site: site.rpartition(" ")[0] for site in averages["site"]}


def test_an_old_count_is_aged_by_its_own_class():
    records, classes = county(0, each=100)
    annual, growth = aged_by_class(annual_averages(records), classes, None)
    aadt, growth = annual.table.set_index("site")["aadt"], growth.set_index("road_class")
    for name, rate in RATES.items():
        assert aadt[f"{name} old"] == pytest.approx(1000 * (1 + rate) ** 5, rel=0.025)
        assert growth["growth"][name] == pytest.approx(rate, abs=0.005)
    assert growth.loc["All roads", ["first_year", "last_year", "sites"]].tolist() == [2018, 2023, 200]
    assert growth["growth"]["All roads"] == pytest.approx(0.0147, abs=0.004)


def test_the_interval_holds_the_true_growth_about_nine_times_in_ten():
    held = []
    for seed in range(30):
        records, classes = county(seed)
        table = aged_by_class(annual_averages(records), classes, None)[1].set_index("road_class")
        held += [table["growth_low"][it] < rate < table["growth_high"][it] for it, rate in RATES.items()]
    assert 0.8 <= np.mean(held) < 1


def test_a_given_rate_holds_for_every_class():
    records, classes = county(0)
    annual, growth = aged_by_class(annual_averages(records, growth=0.02), classes, 0.02)
    assert annual.table.set_index("site")["aadt"]["Lane old"] == pytest.approx(1000 * 1.02**5)
    assert growth.empty
