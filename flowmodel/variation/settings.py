"""What is assumed about the traffic's spread and the sensors' noise."""

from dataclasses import dataclass

import numpy as np

from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Floats
from roadnet.support.settings import check_setting

STATED_SAMPLES = 50.0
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
    turn_samples: float = STATED_SAMPLES
    side_flow: float = 0.05
    sensor_error: float = 0.02

    def __post_init__(self) -> None:
        check_setting("The spread of demand (--demand-cv)", self.demand_cv)
        check_setting("The turn sample size (--turn-samples)", self.turn_samples)
        check_setting("The side flow (--side-flow)", self.side_flow)
        check_setting("The sensor error (--sensor-error)", self.sensor_error)


@dataclass(frozen=True, kw_only=True)
class SensorModel:
    """A sensor's cost (c) and noise variance (σ²), for the cells that give none of their own."""

    cost: float = 1.0
    variance: float = 1.0

    def __post_init__(self) -> None:
        check_setting("The cost of a sensor (--cost)", self.cost)
        check_setting("The sensor variance (--variance)", self.variance, positive=True)


def cell_variances(network: Network, sensor_model: SensorModel) -> Floats:
    """The noise variance of a sensor on each cell."""
    return np.where(np.isnan(network.variance), sensor_model.variance, network.variance)


def turn_samples(network: Network, stated: float = STATED_SAMPLES) -> Floats:
    """How many vehicles' worth of evidence is behind each cell's ratios: its own, else from `stated`."""
    assumed = network.ratio_source == RatioSource.ASSUMED.value
    fallback = stated * np.where(assumed, ASSUMED_SAMPLE_SHARE, 1.0)
    return np.where(np.isnan(network.turn_samples), fallback, network.turn_samples)
