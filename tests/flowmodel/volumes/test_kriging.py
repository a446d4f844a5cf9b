"""The sparse and area-by-area arithmetic, against the textbook formulas on dense matrices."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from flowmodel import volume_model
from flowmodel.volumes import fitting, kriging
from flowmodel.volumes.evidence import Evidence, Sections
from flowmodel.volumes.factor import Factor
from flowmodel.volumes.prior import Description, Prior
from flowmodel.volumes.weights import LEARNT, NEUTRAL
from roadnet.support.progress import silent
from tests.flowmodel.towns import counts_of, survey, town

TOWN = town()
ROADS = Description.of(TOWN, None)
PRIOR = Prior.of(ROADS, LEARNT)
COUNTS = counts_of(survey(TOWN, 60) | {"0.0>0.1+0.1>0.0": 1100})
EVIDENCE = Evidence.of(Sections.of(TOWN, ROADS.layout, COUNTS), PRIOR.mean)


@pytest.fixture(autouse=True)
def believe_every_count(monkeypatch):
    for name in ("SUSPECT_BELOW", "SUSPECT_ABOVE"):
        monkeypatch.setattr(kriging, name, 1000.0)


def dense(factor):
    whole = np.hstack([factor.dense, factor.sparse.toarray()])
    return whole @ whole.T


def textbook(covariance, evidence):
    shares = evidence.shares.toarray()
    gain = covariance @ shares.T @ np.linalg.inv(shares @ covariance @ shares.T + np.diag(evidence.noise))
    return gain @ evidence.surprise, covariance - gain @ shares @ covariance


def test_kriging_and_its_leave_one_out_are_exact():
    factor = PRIOR.factor(LEARNT)
    found = kriging.krige(factor, EVIDENCE, ROADS.layout.middle_km, silent)
    shift, left = textbook(dense(factor), EVIDENCE)
    assert found.shift == pytest.approx(shift)
    assert found.variance == pytest.approx(left.diagonal())
    neighbours = np.bincount(EVIDENCE.road)[EVIDENCE.road]
    assert (neighbours.min(), neighbours.max()) == (1, 2)
    for row in (neighbours.argmin(), neighbours.argmax()):
        shift, left = textbook(
            dense(factor), EVIDENCE.only(np.flatnonzero(EVIDENCE.road != EVIDENCE.road[row]))
        )
        shares = EVIDENCE.shares.toarray()[row]
        assert found.miss[row] == pytest.approx(EVIDENCE.surprise[row] - shares @ shift)
        assert found.miss_variance[row] == pytest.approx(shares @ left @ shares + EVIDENCE.noise[row])


def test_area_by_area_is_close_to_all_at_once(monkeypatch):
    given = PRIOR.factor(LEARNT), EVIDENCE, ROADS.layout.middle_km, silent
    exact = kriging.krige(*given)
    for name, value in {"EXACT": 20, "AREA": 16, "NEAR": 25, "FAR": 10}.items():
        monkeypatch.setattr(kriging, f"{name}_COUNTS", value)
    by_area = kriging.krige(*given)
    assert 0 < abs(by_area.shift - exact.shift).mean() < 0.03
    assert abs(by_area.miss - exact.miss).mean() < 0.04
    assert (by_area.variance >= exact.variance - 1e-12).all()
    assert by_area.variance.mean() < 1.15 * exact.variance.mean()


def test_compacting_keeps_the_covariance():
    term = PRIOR.local["district"]
    factor = Factor(np.zeros((len(TOWN), 0)), term[:, np.tile(np.arange(term.shape[1]), 2)])
    assert factor.compacted().sparse.nnz < term.nnz
    assert dense(factor.compacted()) == pytest.approx(dense(factor))


def test_what_remains_is_the_posterior_at_the_checked_width():
    model = volume_model(TOWN, COUNTS)
    left = textbook(dense(model.factor), model.evidence)[1]
    scale = model.deviation * ~model.volumes.counted / np.sqrt(left.diagonal())
    remaining = model.remaining()
    assert remaining.times(np.eye(len(TOWN))) == pytest.approx(left * np.outer(scale, scale), abs=1e-9)
    assert remaining.times(np.ones(len(TOWN))) == pytest.approx(scale * (left @ scale), abs=1e-9)
    assert remaining.variance == pytest.approx(scale**2 * left.diagonal())


def test_fitting_makes_the_counts_more_likely():
    def likelihood(weights):
        among = dense(PRIOR.factor(weights).combined(EVIDENCE.shares)) + np.diag(EVIDENCE.noise)
        return multivariate_normal(cov=among).logpdf(EVIDENCE.surprise)

    tight, free = (fitting.fit_weights(PRIOR, EVIDENCE, LEARNT, freedom=freedom) for freedom in (0.2, 1))
    assert likelihood(LEARNT) < likelihood(tight) < likelihood(free)


def test_the_shipped_weights_name_the_models_own_terms():
    assert set(LEARNT.slopes) == set(ROADS.traits) >= set(NEUTRAL.slopes)
    assert set(LEARNT.spreads) == set(ROADS.spread_traits) >= set(NEUTRAL.spreads)
    assert set(LEARNT.sizes) == {*PRIOR.dense, *ROADS.likenesses} == set(NEUTRAL.sizes)
