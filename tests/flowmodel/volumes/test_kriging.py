"""The sparse and area-by-area arithmetic, against the textbook formulas on dense matrices."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from flowmodel import volume_model
from flowmodel.gaussian import sparse_solves
from flowmodel.volumes import factor as factors
from flowmodel.volumes import fitting, kriging
from flowmodel.volumes.evidence import Sections
from flowmodel.volumes.factor import Factor
from flowmodel.volumes.inference import balanced_evidence
from flowmodel.volumes.prior import Prior, RoadFeatures
from flowmodel.volumes.weights import LEARNT, NEUTRAL
from tests.flowmodel.towns import counts_of, survey, town

TOWN = town(through=True)
ROADS = RoadFeatures.of(TOWN, None)
PRIOR = Prior.of(ROADS, LEARNT)
COUNTS = counts_of(survey(TOWN, 60) | {"0.0>0.1+0.1>0.0": 1100})
with patch.object(factors, "LEAST_REACH", 0), patch.object(sparse_solves, "FADED", 0):
    EVIDENCE = balanced_evidence(ROADS, PRIOR, LEARNT, Sections.of(TOWN, ROADS.layout, COUNTS))


@pytest.fixture(autouse=True)
def believe_every_count(monkeypatch):
    for name in ("SUSPECT_BELOW", "SUSPECT_ABOVE"):
        monkeypatch.setattr(kriging, name, 1000.0)
    monkeypatch.setattr(kriging, "EXACT_NUMBERS", 10**8)
    monkeypatch.setattr(factors, "LEAST_REACH", 0)


def dense(factor):
    whole = np.hstack([factor.dense, factor.sparse.toarray()])
    return whole @ whole.T


def once_balanced(factor, balancing):
    scatter = np.linalg.inv((balancing.trust + balancing.coupling).toarray())
    carry = scatter @ balancing.trust.toarray()
    return carry @ dense(factor) @ carry.T + scatter


def textbook(covariance, evidence):
    shares = evidence.shares.toarray()
    gain = covariance @ shares.T @ np.linalg.inv(shares @ covariance @ shares.T + np.diag(evidence.noise))
    return gain @ evidence.residual, covariance - gain @ shares @ covariance


def test_kriging_and_its_leave_one_out_are_exact():
    factor = PRIOR.factor(LEARNT)
    found = kriging.KrigedCounts.of(factor, EVIDENCE, ROADS.layout.middle_km)
    covariance, given = (
        once_balanced(factor, EVIDENCE.balancing),
        EVIDENCE.balancing.given(EVIDENCE.shares, EVIDENCE.noise),
    )
    shift, left = textbook(covariance, EVIDENCE)
    pulled = given.solver.solve(EVIDENCE.shares.T @ (EVIDENCE.residual / EVIDENCE.noise))
    assert given.carried(found.shift()) + pulled == pytest.approx(shift, abs=1e-4)
    errors = factors.SampledErrors(given.carried(found.errors()), given, 1)
    assert errors.variance == pytest.approx(left.diagonal(), rel=1e-3)
    assert errors.times(np.ones(len(TOWN))) == pytest.approx(left.sum(axis=1), abs=1e-3)
    neighbours = np.bincount(EVIDENCE.road)[EVIDENCE.road]
    assert neighbours.min() == 1 < neighbours.max()
    for row in (neighbours.argmin(), neighbours.argmax()):
        shift, left = textbook(covariance, EVIDENCE.only(np.flatnonzero(EVIDENCE.road != EVIDENCE.road[row])))
        shares = EVIDENCE.shares.toarray()[row]
        assert found.miss[row] == pytest.approx(EVIDENCE.residual[row] - shares @ shift, abs=1e-4)
        assert found.miss_variance[row] == pytest.approx(
            shares @ left @ shares + EVIDENCE.noise[row], rel=1e-3
        )


def test_area_by_area_is_close_to_all_at_once(monkeypatch):
    given = PRIOR.factor(LEARNT), EVIDENCE, ROADS.layout.middle_km
    exact = kriging.KrigedCounts.of(*given)
    for name, value in {"EXACT": 20, "AREA": 16, "NEAR": 25, "FAR": 10}.items():
        monkeypatch.setattr(kriging, f"{name}_COUNTS", value)
    by_area = kriging.KrigedCounts.of(*given)
    assert 0 < abs(EVIDENCE.balancing.carried(by_area.shift() - exact.shift())).mean() < 0.03
    assert abs(by_area.miss - exact.miss).mean() < 0.04
    rough, least = (np.square(it.errors()).sum(axis=1) for it in (by_area, exact))
    assert least.mean() <= rough.mean() < 1.15 * least.mean()


def test_random_draws_come_near_the_exact_errors(monkeypatch):
    found = kriging.KrigedCounts.of(PRIOR.factor(LEARNT), EVIDENCE, ROADS.layout.middle_km)
    exact = np.linalg.norm(found.errors(), axis=1)
    monkeypatch.setattr(kriging, "EXACT_NUMBERS", 0)
    assert 0 < np.std(np.log(np.linalg.norm(found.errors(), axis=1) / exact)) < 0.08


def test_compacting_keeps_the_covariance():
    term = PRIOR.local["district"]
    factor = Factor(np.zeros((len(TOWN), 0)), term[:, np.tile(np.arange(term.shape[1]), 2)])
    assert factor.compacted(ROADS.layout.rank).sparse.nnz < term.nnz
    assert dense(factor.compacted(ROADS.layout.rank)) == pytest.approx(dense(factor))


def test_what_remains_is_the_posterior_at_the_checked_width():
    model = volume_model(TOWN, COUNTS)
    left = textbook(once_balanced(model.factor, model.evidence.balancing), model.evidence)[1]
    scale = model.deviation * ~model.volumes.counted / np.sqrt(left.diagonal())
    remaining = model.posterior_covariance()
    assert remaining.times(np.eye(len(TOWN))) == pytest.approx(left * np.outer(scale, scale), abs=1e-3)
    assert remaining.times(np.ones(len(TOWN))) == pytest.approx(scale * (left @ scale), abs=1e-3)
    assert remaining.variance == pytest.approx(scale**2 * left.diagonal())


def test_fitting_makes_the_counts_more_likely():
    def likelihood(weights):
        among = EVIDENCE.shares @ once_balanced(PRIOR.factor(weights), EVIDENCE.balancing) @ EVIDENCE.shares.T
        among += np.diag(EVIDENCE.noise)
        return multivariate_normal(cov=among).logpdf(EVIDENCE.residual)

    tight, free = (fitting.fit_weights(PRIOR, EVIDENCE, LEARNT, freedom=freedom) for freedom in (0.2, 1))
    assert likelihood(LEARNT) < likelihood(tight) < likelihood(free)


def test_the_shipped_weights_name_the_models_own_terms():
    assert set(LEARNT.slopes) == set(ROADS.traits) >= set(NEUTRAL.slopes)
    assert set(LEARNT.spreads) == set(ROADS.spread_traits) >= set(NEUTRAL.spreads)
    assert set(LEARNT.sizes) == {*PRIOR.dense, *ROADS.groupings} == set(NEUTRAL.sizes)
