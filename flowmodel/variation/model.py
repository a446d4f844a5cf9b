"""The robust method's model: flows that vary with demand, turns and side roads, read by noisy sensors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from flowmodel.variation.covariance import Covariance, combined, sources
from flowmodel.variation.history import usable_counts
from flowmodel.variation.learning import learn_covariance, learn_mean
from flowmodel.variation.settings import SensorModel, Uncertainty, cell_variances
from flowmodel.variation.sources import fit_sources
from roadnet.errors import InputError, name_some
from roadnet.flows import expected_flows
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats
from roadnet.support.progress import Progress, silent

MOST_SHARPNESS = 1e12


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowModel:
    """Build one with `flow_model`, and use it for any number of scores, plans and questions.

    Attributes
    ----------
    mean_vph, noise
        Each cell's mean flow, and the variance of a sensor on it.
    weights
        Each cell's share of the squared error; they sum to 1.
    """

    network: Network
    sensor_model: SensorModel
    mean_vph: Floats
    covariance: Covariance
    noise: Floats
    weights: Floats
    notes: tuple[str, ...] = ()


def flow_model(
    network: Network,
    uncertainty: Uncertainty = Uncertainty(),
    *,
    history: Readings | None = None,
    importance: Mapping[str, float] | None = None,
    sensor_model: SensorModel = SensorModel(),
    progress: Progress = silent,
) -> FlowModel:
    """Model how the flows vary from day to day.

    Parameters
    ----------
    history
        Counts on any cells, with any gaps, to learn the flows' means and covariance from.
    importance
        The weight of each cell's squared error; 1 for cells that are not listed.
    sensor_model
        The standard sensor. A cell whose own `variance` is four times the standard one has four times
        the noise variance that `uncertainty` gives it.
    """
    weights = importance_weights(network, importance or {})
    quality = cell_variances(network, sensor_model) / sensor_model.variance
    mean = expected_flows(network)
    covariance: Covariance = combined(sources(network, mean, uncertainty))
    noise = quality * _standard_noise(mean, uncertainty)
    notes: tuple[str, ...] = ()
    if history is not None:
        counts = usable_counts(network, history)
        mean = learn_mean(counts, covariance, mean, _standard_noise(mean, uncertainty))
        standard = _standard_noise(mean, uncertainty)
        progress(0, "Learning from the counts")
        fitted = fit_sources(counts, sources(network, mean, uncertainty), standard)
        covariance = learn_covariance(counts, fitted, standard, progress)
        noise, notes = quality * standard, counts.notes
    if (sharpness := covariance.variance / noise).max() > MOST_SHARPNESS:
        raise InputError(
            f"{network.name}: the flow on '{network.cells[sharpness.argmax()]}' varies over a million times "
            "more than its sensor errs, which is too extreme to compute with. Lower the uncertainty, raise "
            "the sensor error, or check the inflows and the cell's variance."
        )
    return FlowModel(
        network=network,
        sensor_model=sensor_model,
        mean_vph=mean,
        covariance=covariance,
        noise=noise,
        weights=weights,
        notes=notes,
    )


def _standard_noise(mean_vph: Floats, uncertainty: Uncertainty) -> Floats:
    return (uncertainty.sensor_error * mean_vph) ** 2 + 1


def importance_weights(network: Network, importance: Mapping[str, float]) -> Floats:
    """Each cell's share of the squared error."""
    weights = np.ones(len(network))
    weights[network.positions(importance, source="The importance weights")] = list(importance.values())
    if (bad := ~np.isfinite(weights) | (weights < 0)).any():
        raise InputError(
            f"The importance of {name_some(network.cells[bad])} is {weights[bad][0]:g}. "
            "Give a number that is zero or more."
        )
    if not weights.any():
        raise InputError("Every cell has an importance of zero. Give some cell a positive weight.")
    weights /= weights.max()
    return weights / weights.sum()
