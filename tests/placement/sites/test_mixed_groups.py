"""A group may get a different type on each of its cells."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from placement import Catalogue, Constraints, SensorType, flow_model, plan_sensors
from tests.placement.oracle import random_network


def case(seed):
    """A problem, and its least error from every way to give each of 8 cells a type or none."""
    random = np.random.default_rng(seed)
    model = flow_model(random_network(random, cells=8, entries=2))
    types = SensorType("good", "direction", 5, error=0.01), SensorType("rough", "direction", 1, error=0.3)
    groups = random.permutation(8)[:6].reshape(-1, random.choice([2, 3]))
    constraints = Constraints(
        catalogue=Catalogue(types),
        max_cost=int(random.integers(6, 18)),
        groups=tuple(tuple(model.network.cells[group]) for group in groups),
    )
    plans = np.array(list(product(range(3), repeat=8)))
    whole = (np.ptp(np.sign(plans[:, groups]), axis=2) == 0).all(axis=1)
    plans = plans[whole & (np.array([0, 5, 1])[plans].sum(axis=1) <= constraints.max_cost)]
    precision = (plans > 0) / ((np.array([0, 0.01, 0.3])[plans] * model.mean_vph) ** 2 + 1)
    covariance = model.covariance.times(np.eye(8))
    left = np.linalg.solve(np.eye(8) + covariance * precision[:, None], covariance[None])
    return model, constraints, np.sqrt(left.diagonal(axis1=1, axis2=2) @ model.weights).min()


@given(st.integers(0, 2**32))
def test_a_proved_plan_equals_enumeration(seed):
    model, constraints, least = case(seed)
    plan = plan_sensors(model, constraints)
    assert plan.proved_optimal and plan.value == pytest.approx(least)


@given(st.integers(0, 2**32))
def test_with_too_many_mixes_to_search_no_more_is_claimed_than_holds(seed):
    model, constraints, least = case(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("placement.sites.groups.MOST_MIXES", 1)
        plan = plan_sensors(model, constraints)
    assert 0 < plan.lower_bound <= least * (1 + 1e-9)
    assert not plan.proved_optimal or plan.value == pytest.approx(least)
