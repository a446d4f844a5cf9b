"""What is assumed about the traffic's spread and the sensors' noise."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Floats, filled
from roadnet.support.limits import check_setting

# A ratio guessed from road sizes is taken to be as good as one counted on a fifth as many vehicles.
ASSUMED_SAMPLE_SHARE = 0.2


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """How much real flows differ from the model's, for the robust method and the error in veh/h.

    Attributes
    ----------
    demand_cv
        Day-to-day spread of each entry's inflow, as a share of it.
    turn_samples
        The splitting ratios are as good as if measured on this many vehicles.
    side_flow
        Spread of the traffic on uncounted side roads, as a share of the flow, over one km.
    sensor_error
        A sensor's relative error.
    """

    demand_cv: float = 0.2
    turn_samples: float = 50.0
    side_flow: float = 0.05
    sensor_error: float = 0.02

    most_turn_samples: ClassVar[float] = np.inf
    least_side_vph: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        check_setting("The spread of demand", self.demand_cv, "demand_cv")
        check_setting("The turn sample size", self.turn_samples, "turn_samples")
        check_setting("The side flow", self.side_flow, "side_flow")
        check_setting("The sensor error", self.sensor_error, "sensor_error")


class _LastingUncertainty(Uncertainty):
    # However long they were counted, ratios drift; and a road that they leave empty may carry traffic.
    most_turn_samples = 1000.0
    least_side_vph = 1.0


# How far a network's mean flows may be from the road's own, as opposed to one day's from the mean.
# The sensor error is then a detector's bias.
LASTING = _LastingUncertainty(demand_cv=0.3, side_flow=0.02)


@dataclass(frozen=True, kw_only=True)
class SensorModel:
    """A sensor's cost (c) and noise variance (σ²), for the cells that give none of their own."""

    cost: float = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        check_setting("The cost of a sensor", self.cost, "cost")
        check_setting("The sensor variance", self.variance, "variance", positive=True)


def cell_variances(network: Network, sensor_model: SensorModel) -> Floats:
    """The noise variance of a sensor on each cell."""
    return filled(network.variance, sensor_model.variance)


def turn_samples(network: Network, uncertainty: Uncertainty) -> Floats:
    """How many vehicles' worth of evidence is behind each cell's ratios: its own, else as stated."""
    assumed = network.ratio_source == RatioSource.ASSUMED.value
    fallback = uncertainty.turn_samples * np.where(assumed, ASSUMED_SAMPLE_SHARE, 1.0)
    return np.minimum(filled(network.turn_samples, fallback), uncertainty.most_turn_samples)
