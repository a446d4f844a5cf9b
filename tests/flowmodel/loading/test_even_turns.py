import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowmodel.loading.even_turns import ratios_from_flows
from roadnet.building.splitting import possible_turns


def junction(turning):
    """A star whose arms exchange these flows, and the turning flows recovered from their totals."""
    arms = [str(arm) for arm in range(len(turning))]
    cells = pd.DataFrame({"from_node": arms + ["x"] * len(arms), "to_node": ["x"] * len(arms) + arms})
    pairs = possible_turns(cells).query("not u_turn")
    flow = np.r_[turning.sum(axis=1), turning.sum(axis=0)]
    found = np.zeros(turning.shape)
    found[pairs["origin"], pairs["target"] - len(arms)] = ratios_from_flows(cells, pairs, flow)
    return found * turning.sum(axis=1, keepdims=True)


@given(st.integers(2, 6), st.integers(0, 2**32), st.floats(0, 1))
def test_turning_flows_give_back_the_link_flows(arms, seed, unused):
    random = np.random.default_rng(seed)
    turning = 10 ** random.uniform(0, 4, (arms, arms)) * (random.random((arms, arms)) > unused)
    np.fill_diagonal(turning, 0)
    assert junction(turning).sum(axis=0) == pytest.approx(turning.sum(axis=0), abs=0.02)


def test_turning_flows_are_those_of_iterative_proportional_fitting():
    fitted = 1 - np.eye(4)
    turning = np.random.default_rng(1).uniform(10, 500, (4, 4)) * fitted
    for _ in range(500):
        fitted *= (turning.sum(axis=1) / fitted.sum(axis=1))[:, None]
        fitted *= turning.sum(axis=0) / fitted.sum(axis=0)
    assert junction(turning) == pytest.approx(fitted, rel=1e-6)
