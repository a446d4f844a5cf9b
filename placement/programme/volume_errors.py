"""What is unknown of the daily volumes, and how well each type of count tells it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flowmodel import SensorModel, VolumeModel, Volumes
from flowmodel.annual.factor_errors import BERLIN_FACTORS, FactorErrors
from flowmodel.variation.model import importance_weights
from flowmodel.volumes.evidence import LEAST_ERROR, USUAL_ERROR
from flowmodel.volumes.result import TYPICAL_PERCENT, Aim
from placement.gaussian import ErrorModel
from placement.sites import Installation, SensorType
from roadnet.snapping import carriageways
from roadnet.support.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class VolumeErrors(ErrorModel):
    """What is unknown of the daily volumes, as a typical error in percent: half of all errors are smaller.

    Attributes
    ----------
    volumes
        The estimate as it stands, before any new count.
    assumptions
        What the errors take for granted, a sentence each.
    stations, faulty
        The cells of each healthy station in the agency's counts; and those of the stations that miscount.
    factors, more_stations
        What stations do for a short count; and how many a plan has besides those.
    """

    volumes: Volumes
    assumptions: tuple[str, ...]
    stations: tuple[tuple[str, ...], ...] = ()
    faulty: frozenset[str] = frozenset()
    factors: FactorErrors = BERLIN_FACTORS
    more_stations: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "noise_of", self._noise_of)

    @property
    def station_count(self) -> int:
        """How many stand behind the factors."""
        return len(self.stations) + self.more_stations

    def with_sensors(self, sensors: Iterable[Installation]) -> Self:
        """The same, with the permanent ones among these `sensors` behind the factors too."""
        known, direction = self.faulty.union(*self.stations), carriageways(self.network)
        lasting = (
            one for one in sensors if one.days is None and not (one.existing and known & set(one.cells))
        )
        return replace(
            self, more_stations=len({direction[self.network.index[it.cells[0]]] for it in lasting})
        )

    def count_variance(self, kind: SensorType | None) -> float:
        """Of a count by this `kind`, or by the standard sensor. A short one also errs by its factors."""
        variance = (USUAL_ERROR if kind is None or kind.error is None else max(kind.error, LEAST_ERROR)) ** 2
        if kind is not None and kind.days is not None:
            variance += self.factors.error(kind.days, self.station_count) ** 2
        return TYPICAL_PERCENT**2 * variance

    def has_counted(self, sensor: Installation) -> bool:
        """Whether every cell that the `sensor` reads has a count already."""
        return bool(self.volumes.counted[self.network.positions(sensor.cells)].all())

    def _noise_of(self, kind: SensorType) -> Floats:
        return np.full(len(self.network), self.count_variance(kind))


def volume_errors(
    model: VolumeModel,
    *,
    aim: Aim = "traffic",
    importance: Mapping[str, float] | None = None,
    sensor_model: SensorModel = SensorModel(),
    stations: Sequence[tuple[str, ...]] = (),
    faulty: Collection[str] = (),
    counted_too: bool = False,
) -> VolumeErrors:
    """The model that `plan_sensors`, `flow_error` and the planner's questions take for daily volumes.

    Parameters
    ----------
    model
        From `volume_model`.
    aim
        "traffic" weighs each road's error by its vehicles, and "roads" weighs all roads alike.
    importance
        A weight for some cells' errors; the others have 1.
    sensor_model
        The standard sensor's cost.
    stations, faulty
        See `VolumeErrors`.
    counted_too
        Whether counted cells have a weight and may be counted again. By default they are taken as known.
    """
    volumes, network = model.volumes, model.volumes.network
    wanted = importance_weights(network, importance or {})
    weights = wanted * volumes.error_weights(aim, counted_too=counted_too)
    roads = "all roads, since counts age" if counted_too else "the uncounted roads"
    return VolumeErrors(
        network=network,
        covariance=model.posterior_covariance(TYPICAL_PERCENT, counted_too=counted_too),
        noise=np.full(len(network), (TYPICAL_PERCENT * USUAL_ERROR) ** 2),
        weights=weights / weights.sum() if weights.any() else wanted,
        method="volume",
        measure="typical error in daily volumes, in percent",
        unit="%",
        sensor_model=sensor_model,
        stations=tuple(stations),
        faulty=frozenset(faulty),
        volumes=volumes,
        assumptions=(
            f"The error in daily volumes is a model's prediction for {roads}, not a measurement.",
            "Each road's error counts by its traffic."
            if aim == "traffic"
            else "Every road's error counts alike.",
            f"A count of a whole year gives an annual average to within about {USUAL_ERROR:.0%}.",
            *volumes.notes,
        ),
    )
