import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from flowmodel import SensorModel, Uncertainty, flow_model
from loopwise import History, PlaceRequest, Project, Settings, place
from placement import Constraints, place_robust
from roadnet import InputError, Readings, build_network, expected_flows, load_example

GRID = load_example("grid")


def days_of_counts(demand_cv, count=400):
    """Every cell of a grid whose inflows vary by this much, and whose turns never do."""
    random = np.random.default_rng(0)
    inflows = GRID.inflow_vph * random.normal(1, demand_cv, (count, len(GRID))).clip(0)
    flows = np.array([expected_flows(replace(GRID, inflow_vph=inflow)) for inflow in inflows])
    return Readings(
        times=np.datetime64("2025-01-01T08") + np.arange(count) * np.timedelta64(1, "D"),
        slot_hours=1.0,
        cells=tuple(GRID.cells),
        flow_vph=flows * random.normal(1, 0.02, flows.shape),
        density_vpkm=np.full(flows.shape, np.nan),
    )


def test_a_script_and_a_project_get_the_same_error_from_a_history():
    history = days_of_counts(0.3, 40).on(GRID.cells[::2])
    history = replace(history, flow_vph=history.flow_vph * np.linspace(0.5, 2, len(history.cells)))
    direct = place_robust(GRID, Constraints(budget=2), history=history)
    project = Project(GRID, constraints=Constraints(budget=2), settings=Settings(method="robust"))
    assert place(PlaceRequest.of(project, History(history))).plan.value == pytest.approx(direct.value)
    fitted = flow_model(GRID, history=history).network
    assert abs(fitted.splitting_ratios - GRID.splitting_ratios).max() > 0.05


def test_without_a_history_the_assumptions_are_the_stated_ones():
    said = " ".join(flow_model(GRID, Uncertainty(demand_cv=0.125, turn_samples=80)).assumptions)
    assert re.search(r"vary by 12.5% .* on 80 vehicles.* 5% of the flow.* err by 2%", said)


def test_with_a_history_the_assumptions_are_the_fitted_ones():
    said = " ".join(flow_model(GRID, Uncertainty(demand_cv=0.1), history=days_of_counts(0.3)).assumptions)
    assert float(re.search(r"fitted to the history, inflows vary by ([\d.]+)%", said)[1]) == pytest.approx(
        30, abs=3
    )


@pytest.mark.parametrize(
    ("kind", "field"), [(kind, field) for kind in (SensorModel, Uncertainty) for field in vars(kind())]
)
def test_a_bad_setting_is_refused_by_name(kind, field):
    for value in (-1, math.nan, math.inf, 1e300, 10**400, "3", True):
        with pytest.raises(InputError) as refusal:
            kind(**{field: value})
        assert refusal.value.settings == (field,)


def test_a_sensor_may_be_free_but_not_perfect():
    assert SensorModel(cost=0).cost == 0
    with pytest.raises(InputError, match="above zero"):
        SensorModel(variance=0)


def test_a_model_says_how_much_rests_on_guesses_and_where_its_variance_is_from():
    cells = pd.DataFrame(
        {"cell": list("abc"), "from_node": list("ABB"), "to_node": list("BCD"), "length_km": 1}
    )
    fork = build_network(cells.assign(inflow_vph=[1000, None, None]))
    model = flow_model(fork, Uncertainty(demand_cv=0.1, turn_samples=45, side_flow=0))
    # Demand: 100² + 2 × 50². Turns, on a fifth of 45 vehicles: 2 × 1000² × 0.25 / 10.
    assert model.variance_shares == pytest.approx({"demand": 15 / 65, "turns": 50 / 65, "side roads": 0})
    assert (model.guessed_share, flow_model(GRID).guessed_share) == (0.5, 0)
