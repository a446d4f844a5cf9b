"""The robust method's model: flows that vary with demand, turns and side roads, read by noisy sensors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flowmodel.gaussian.conditioning import Covariance
from flowmodel.traffic import derivation, guessed_share, overruled, with_likely_traffic
from flowmodel.variation.covariance import combined, sources
from flowmodel.variation.learning import fit_sources, learn_covariance, learn_mean, usable_counts
from flowmodel.variation.ratios import calibrate_ratios
from flowmodel.variation.settings import SensorModel, Uncertainty, cell_variances, turn_samples
from roadnet.counts import Counts
from roadnet.errors import InputError, name_some
from roadnet.flows import expected_flows
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats, ReadOnlyArrays
from roadnet.support.progress import Progress, silent, stage

MOST_SHARPNESS = 1e12


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowModel(ReadOnlyArrays):
    """Build one with `flow_model`, and use it for any number of scores, plans and questions.

    Attributes
    ----------
    network
        As the model sees it: with likely traffic filled in. With a history, its ratios and inflows
        are the fitted ones.
    mean_vph, noise
        Each cell's mean flow, and the variance of a sensor on it.
    weights
        Each cell's share of the squared error; they sum to 1.
    assumptions
        What the errors rest on, a sentence each, with the values that were really used.
    guessed_share
        How much of all the flow has come by a guessed inflow or an assumed turn.
    sources
        The covariance from demand, from turns and from side roads.
    """

    network: Network
    sensor_model: SensorModel
    mean_vph: Floats
    covariance: Covariance
    noise: Floats
    weights: Floats
    notes: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    guessed_share: float = 0.0
    sources: tuple[Covariance, ...] = ()

    @cached_property
    def variance_shares(self) -> Mapping[str, float]:
        """How much of the squared error, before any sensor, comes from "demand", "turns" and "side roads"."""
        parts = [float(self.weights @ source.variance) for source in self.sources]
        names = ("demand", "turns", "side roads")
        return {name: part / (sum(parts) or 1) for name, part in zip(names, parts, strict=False)}


def flow_model(
    network: Network,
    uncertainty: Uncertainty = Uncertainty(),
    *,
    history: Readings | None = None,
    counts: Counts | None = None,
    forecast: Floats | None = None,
    importance: Mapping[str, float] | None = None,
    sensor_model: SensorModel = SensorModel(),
    progress: Progress = silent,
) -> FlowModel:
    """Model how the flows vary from day to day.

    Parameters
    ----------
    network
        It must be sound.
    uncertainty
        How much demand, turns and side roads vary, and how much sensors err.
    history
        Counts on any cells, with any gaps, to learn the ratios and the flows' means and covariance from.
    counts, forecast
        Daily counts and a travel model's volumes, for `with_likely_traffic` to fill in what the file lacks.
    importance
        The weight of each cell's squared error; 1 for cells that are not listed.
    sensor_model
        The standard sensor. A cell whose own `variance` is four times the standard one has four times
        the noise variance that `uncertainty` gives it.
    progress
        Called with the share done and the step under way.
    """
    weights = importance_weights(network, importance or {})
    quality = cell_variances(network, sensor_model) / sensor_model.variance
    network = with_likely_traffic(network, counts, forecast, progress=stage(progress, 0, 0.5))
    notes = [*derivation(network), *overruled(network, counts)]
    seen = None if history is None else usable_counts(network, history)
    if history is not None:
        network = calibrate_ratios(network, history)
    mean = expected_flows(network)
    parts, scales = sources(network, mean, uncertainty), None
    covariance: Covariance = combined(parts)
    if seen is not None:
        progress(0.5, "Learning from the counts")
        mean = learn_mean(seen, covariance, mean, _standard_noise(mean, uncertainty))
        parts, standard = sources(network, mean, uncertainty), _standard_noise(mean, uncertainty)
        scales = fit_sources(seen, parts, standard).tolist()
        parts = [replace(part, shocks=scale * part.shocks) for part, scale in zip(parts, scales, strict=True)]
        covariance = learn_covariance(seen, combined(parts), standard, stage(progress, 0.5, 1))
        notes += seen.notes
    noise = quality * _standard_noise(mean, uncertainty)
    if (sharpness := covariance.variance / noise).max() > MOST_SHARPNESS:
        raise InputError(
            f"{network.name}: the flow on '{network.cells[sharpness.argmax()]}' varies over a million times "
            "more than its sensor errs, which is too extreme to compute with. Lower the uncertainty, raise "
            "the sensor error, or check the inflows and the cell's variance."
        )
    guessed = guessed_share(network)
    return FlowModel(
        network=network,
        sensor_model=sensor_model,
        mean_vph=mean,
        covariance=covariance,
        noise=noise,
        weights=weights,
        sources=tuple(parts),
        guessed_share=guessed,
        notes=tuple(notes),
        assumptions=(*notes, *_assumptions(network, uncertainty, scales, guessed)),
    )


def _assumptions(
    network: Network, stated: Uncertainty, scales: list[float] | None, guessed: float
) -> list[str]:
    """`scales` are what a history made of the variance from demand, turns and side roads."""
    demand, turns, side_roads = scales or (1, 1, 1)
    spreads = [f"inflows vary by {_percent(stated.demand_cv * demand**0.5)} from day to day"]
    if (forks := np.diff(network.splitting_ratios.indptr) > 1).any():
        samples = np.maximum((turn_samples(network, stated)[forks] + 1) / turns - 1, 0)
        span = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (samples.min(), samples.max())))
        spreads.append(f"splitting ratios are as good as if measured on {span} vehicles")
    opening = "As fitted to the history," if scales else "The expected error assumes that"
    side_flow = _percent(stated.side_flow * side_roads**0.5)
    on_guesses = f"{_percent(guessed)} of the traffic rests on inflows or turns that nobody measured."
    return [
        *[on_guesses] * (guessed > 0),
        f"{opening} {', '.join(spreads)}, and uncounted side roads move {side_flow} of the flow over a km.",
        f"Sensors are assumed to err by {_percent(stated.sensor_error)}.",
    ]


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.3g}'):g}%"


def _standard_noise(mean_vph: Floats, uncertainty: Uncertainty) -> Floats:
    return (uncertainty.sensor_error * mean_vph) ** 2 + 1


def importance_weights(network: Network, importance: Mapping[str, float]) -> Floats:
    """The share of the squared error on each cell of a `network`, from their `importance`; 1 if unlisted."""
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
