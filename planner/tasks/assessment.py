"""Score a set of sensors under every model that applies."""

from dataclasses import dataclass

from placement import (
    FlowError,
    Installation,
    Score,
    cost_of,
    fits_in_memory,
    flow_error,
    installations_of,
    score,
)
from placement.sites import Sensors
from placement.sites.installations import live_cells
from planner.tasks.request import PlaceRequest, is_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """A set of sensors under every model that applies, whichever method chose it.

    Attributes
    ----------
    cost
        Of the sensors that are not `existing`: to buy them, and to keep them for the request's years.
    score
        Under the paper's model; None on a network too large for it, or in pieces.
    flow_error
        Under uncertain demand, turns and side roads; None on roads in pieces.
    installations
        The sensors with their types and prices.
    volume_error
        In the daily volumes, if the request's method aims at those.
    """

    sensors: tuple[str, ...]
    existing: tuple[str, ...]
    cost: float
    score: Score | None
    flow_error: FlowError | None
    installations: tuple[Installation, ...] = ()
    volume_error: FlowError | None = None

    @property
    def variance(self) -> float | None:
        return None if self.score is None else self.score.variance

    @property
    def total(self) -> float | None:
        return None if self.variance is None else self.variance + self.cost

    @property
    def rmse_vph(self) -> float | None:
        return None if self.flow_error is None else self.flow_error.rmse_vph

    @property
    def errors(self) -> FlowError:
        """In what the request's method aims at. Its `measure` puts them in percent and in vehicles."""
        errors = self.volume_error or self.flow_error
        assert errors is not None
        return errors

    @property
    def error(self) -> float:
        return self.errors.error

    @property
    def bought(self) -> tuple[Installation, ...]:
        return tuple(one for one in self.installations if not one.existing)

    @property
    def purchase(self) -> float:
        return cost_of(self.installations, 0)

    @property
    def upkeep(self) -> float:
        """For a year."""
        return sum(one.upkeep for one in self.installations)

    @property
    def live_sensors(self) -> tuple[str, ...]:
        """The cells that a permanent sensor reads."""
        return live_cells(self.sensors, self.installations)


def assess_sensors(request: PlaceRequest, sensors: Sensors) -> Assessment:
    """Assess exactly these sensors.

    Parameters
    ----------
    request
        The network and the settings. The sensors that it marks as existing cost nothing.
    sensors
        Cell ids, pairs of a cell and a type, or installations.
    """
    network, constraints, sensor_model = request.network, request.constraints, request.settings.sensor_model
    installations = installations_for(request, sensors)
    cells = tuple(network.cells[network.mask(cell for one in installations for cell in one.cells)])
    there = {cell for one in installations if one.existing for cell in one.cells}
    existing, daily = tuple(cell for cell in cells if cell in there), request.method.daily
    paper = flows = None
    if not daily or is_whole(network):
        flows = flow_error(request.flow_model(), installations, constraints=constraints)
        if fits_in_memory(network):
            live = live_cells(cells, installations)
            paper = score(
                request.traffic(), live, sensor_model=sensor_model, existing=there.intersection(live)
            )
    return Assessment(
        sensors=cells,
        existing=existing,
        cost=cost_of(installations, constraints.years),
        score=paper,
        flow_error=flows,
        installations=installations,
        volume_error=errors_of(request, installations) if daily else None,
    )


def errors_of(request: PlaceRequest, sensors: Sensors) -> FlowError:
    """The errors that these `sensors` leave in what the `request`'s method aims at."""
    return flow_error(request.error_model(), sensors, constraints=request.constraints)


def installations_for(request: PlaceRequest, sensors: Sensors) -> tuple[Installation, ...]:
    """What each of the sensors covers and costs under the request."""
    return installations_of(
        request.network, sensors, request.constraints, sensor_model=request.settings.sensor_model
    )


def existing_sensors(request: PlaceRequest) -> tuple[Installation, ...]:
    return installations_for(
        request, [*request.constraints.existing_types, *sorted(request.constraints.existing)]
    )
