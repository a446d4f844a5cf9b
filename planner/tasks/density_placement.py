"""Place sensors for the density error that the replay will have: the fused model, the robust search."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from flowmodel.variation.model import importance_weights
from flowmodel.variation.settings import cell_variances
from placement import Constraints, GaussianModel, SensorModel, place_gaussian
from placement.gaussian.own_model import MOST_MEASUREMENTS
from placement.gaussian.solving import DEFAULT_TIME_LIMIT_S
from placement.plan import Plan
from reconstruction.fused.noise import relative_noise
from reconstruction.fused.residual_covariance import ResidualCovariance, residual_covariance
from roadnet.errors import InfeasibleError
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent, stage

MEASURE = "density error in veh/km a lane"
# A typical sensor's noise variance, as a share of the variance that the probe speeds leave.
_NOISE_SHARE = 0.05


def place_for_density(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    history: Readings,
    speeds: ProbeSpeeds | None,
    sensor_model: SensorModel = SensorModel(),
    importance: Mapping[str, float] | None = None,
    survive_failure: bool = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
) -> Plan:
    """The plan whose sensors tell most about the densities that the probe speeds leave unknown.

    The plan's value and bound are the root mean square density error a lane, in a Gaussian model learnt
    from `history`. They rank plans; a replay measures the error itself.
    """
    if len(network) > MOST_MEASUREMENTS:
        raise InfeasibleError(
            f"{network.name}: placing for density takes up to {MOST_MEASUREMENTS:,} cells, and this has "
            f"{len(network):,}. Clip the network to an area, or leave out the speeds to place for flow."
        )
    weights = len(network) * importance_weights(network, importance or {})
    residuals = residual_covariance(network, history, speeds, progress=stage(progress, 0, 0.4))
    noise = relative_noise(history.on(network.cells)) ** 2
    noise *= cell_variances(network, sensor_model) / sensor_model.variance
    plan = place_gaussian(
        network,
        _gaussian_model(residuals, noise, weights),
        constraints,
        sensor_model=sensor_model,
        survive_failure=survive_failure,
        time_limit_s=time_limit_s,
        progress=stage(progress, 0.4, 1),
    )
    note = (
        "The sensors were chosen for the density error of the fused replay, given probe speeds, from a "
        f"history of {residuals.counted:,} of the {len(network):,} cells."
    )
    return replace(plan, notes=(*plan.notes, note))


def _gaussian_model(residuals: ResidualCovariance, noise: Floats, weights: Floats) -> GaussianModel:
    """Each sensor measures flow and density, or density alone where both would not fit in memory."""
    size = len(noise)
    quantities = 2 if 4 * size <= MOST_MEASUREMENTS else 1
    factor = residuals.factor[-quantities:].reshape(quantities * size, -1)
    covariance = factor @ factor.T
    covariance[np.diag_indices_from(covariance)] += residuals.own_variance[-quantities:].ravel()
    variance = covariance.diagonal().reshape(quantities, size)
    typical = np.maximum(variance.mean(axis=1, keepdims=True), 1e-9)
    return GaussianModel(
        cells=np.tile(np.arange(size), quantities),
        covariance=covariance,
        noise=(_NOISE_SHARE * typical * noise).ravel(),
        cross_covariance=covariance[:, -size:] * np.sqrt(weights),
        target_variance=variance[-1] * weights,
        measure=MEASURE,
    )
