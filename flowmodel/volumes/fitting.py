"""Adapt the sizes of the covariance's terms to one city's counts, starting from the usual ones."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from flowmodel.gaussian.conditioning import NoisyReadings
from flowmodel.volumes.evidence import Evidence
from flowmodel.volumes.kriging import tempered_noise
from flowmodel.volumes.prior import Prior
from flowmodel.volumes.weights import Weights
from roadnet.support.arrays import Floats

MOST_COUNTS = 600
MOST_STEPS = 25
# How far a city may differ: in the log of a term's size, of all local ones together, and in its spreads.
SIZE_DOUBT = 0.6
COMMON_DOUBT = 0.2
SPREAD_DOUBT = 0.15


def fit_weights(prior: Prior, evidence: Evidence, usual: Weights, *, freedom: float = 1.0) -> Weights:
    """The most probable sizes and spreads, given the counts. Few counts move them little.

    `freedom` multiplies how far they may lie from the `usual` ones.
    """
    if len(evidence) < 2:
        return usual
    evidence = evidence.sample(MOST_COUNTS)
    terms: dict[str, Any] = {**prior.dense, **prior.citywide, **prior.local}
    blends = [evidence.reach @ term for term in terms.values()]
    products = [blend @ blend.T for blend in blends]
    grams = np.array([each if isinstance(each, np.ndarray) else each.toarray() for each in products])
    traits = evidence.reach @ np.c_[prior.spread_traits.to_numpy(), np.ones(len(prior.mean))]
    wide, sizes = len(terms) - len(prior.local), len(terms)
    start = np.r_[
        np.log([usual.sizes[name] for name in terms]),
        [usual.spreads.get(name, 0.0) for name in prior.spread_traits.columns],
        0.0,
    ]
    doubt = (
        freedom * np.r_[np.full(sizes, SIZE_DOUBT), np.full(traits.shape[1] - 1, SPREAD_DOUBT), COMMON_DOUBT]
    )

    def covariances(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        variances, spread = np.exp(2 * values[:sizes]), np.exp(traits @ values[sizes:])
        scale = np.outer(spread, spread)
        local = scale * np.tensordot(variances[wide:], grams[wide:], 1)
        return local + np.tensordot(variances[:wide], grams[:wide], 1), local, scale, variances

    scatter = evidence.scatter.toarray()
    noise = scatter + np.diag(
        tempered_noise(covariances(start)[0] + scatter, evidence.residual, evidence.noise)
    )

    def negative_log_posterior(steps: Floats) -> tuple[float, Floats]:
        whole, local, scale, variances = covariances(start + doubt * steps)
        observed = NoisyReadings(whole + noise)
        precision = observed.precision()
        pull = precision @ evidence.residual
        slack = precision - np.outer(pull, pull)
        by_size = np.r_[np.tensordot(grams[:wide], slack), np.tensordot(grams[wide:], slack * scale)]
        slopes = np.r_[variances * by_size, (slack * local).sum(axis=1) @ traits]
        misfit = float(evidence.residual @ pull + steps @ steps)
        return (misfit + observed.log_determinant) / 2, doubt * slopes + steps

    steps = minimize(
        negative_log_posterior,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-5, 5)] * len(start),
        options={"maxiter": MOST_STEPS, "ftol": 1e-4},
    ).x
    values = start + doubt * steps
    values[wide:sizes] += values[-1]
    return replace(
        usual,
        sizes=dict(zip(terms, np.exp(values[:sizes]).tolist(), strict=True)),
        spreads=dict(zip(prior.spread_traits.columns, values[sizes:-1].tolist(), strict=True)),
    )
