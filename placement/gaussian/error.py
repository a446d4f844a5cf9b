"""The expected error of any set of sensors, as it stands and after a failure."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import chain
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, eye_array

from flowmodel import FlowModel, SensorModel
from flowmodel.gaussian.conditioning import Covariance, Posterior
from flowmodel.variation.covariance import NetworkCovariance
from flowmodel.variation.settings import cell_variances
from placement.plan import Method, Solution
from placement.search.site_blocks import BlockLayout
from placement.sites import Constraints, Installation, Sensors, SensorType, Sites, resolve_sites
from placement.sites.sites import given_sites
from roadnet.errors import Advice, InfeasibleError
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays, sum_by

# Past this many, one sparse elimination of the whole network beats a solve for each sensor.
MANY_SENSORS = 250
MOST_DENSE_SENSORS = 10_000
COMPLEX_STEP = 1e-30
# A reading that tells nothing gets this many times its cell's variance as noise, to keep sums finite.
USELESS = 1e14


@dataclass(frozen=True, eq=False, kw_only=True)
class ErrorModel(ReadOnlyArrays):
    """One unknown a cell, which a sensor there reads with noise. The error is a weighted root mean square.

    Attributes
    ----------
    covariance, noise
        Of the unknowns before any sensor, and the variance of a standard sensor on each cell.
    weights
        Each cell's share of the squared error; they sum to 1.
    method, measure, unit
        What plans are labelled with: the error in words, and its unit alone.
    noise_of
        The variance of a sensor of some type on each cell; infinite if it tells nothing. By default `noise`.
    turn_noise_of
        The same for a cell that a camera reads as the sum of its turns. By default, turns add nothing.
    """

    network: Network
    covariance: Covariance
    noise: Floats
    weights: Floats
    method: Method
    measure: str
    unit: str = ""
    sensor_model: SensorModel = field(default_factory=SensorModel)
    notes: tuple[str, ...] = ()
    noise_of: Callable[[SensorType], Floats] | None = None
    turn_noise_of: Callable[[SensorType], Floats] | None = None

    def learns_from(self, kind: SensorType) -> bool:
        return self.noise_of is None or bool(np.isfinite(self.noise_of(kind)).any())

    def with_sensors(self, sensors: Iterable[Installation]) -> Self:
        """The model for a plan of these `sensors`. It differs only if some sensors improve the others."""
        return self

    def sites(self, constraints: Constraints, **options: Any) -> Sites:
        """`resolve_sites`, with the types that tell this model anything."""
        if constraints.catalogue and not any(map(self.learns_from, constraints.catalogue.types)):
            message = (
                "Every type in the catalogue is a temporary count, which informs daily volumes but not live "
                "flows. Add a permanent type, or use the volume method."
            )
            raise InfeasibleError(Advice(message, "method=volume"))
        return resolve_sites(self.network, constraints, self.sensor_model, offers=self.learns_from, **options)

    def reading_noise(self, sites: Sites) -> Floats:
        """The variance of each site's reading of each of its cells, in the order of `sites.members`."""
        cells, catalogue = sites.members.indices, sites.constraints.catalogue
        noise = self.noise[cells]
        if catalogue is None or self.noise_of is None:
            return noise
        for kind in catalogue.types:
            if not (its := sites.reading_types == kind.type).any():
                continue
            noise[its] = self.noise_of(kind)[cells[its]]
            if kind.covers == "junction" and self.turn_noise_of is not None:
                nodes = np.array([site[0].where for site in sites.contents], object).repeat(sites.widths)
                approaches = its & (self.network.to_nodes[cells] == nodes)
                noise[approaches] = self.turn_noise_of(kind)[cells[approaches]]
        return np.minimum(noise, USELESS * (self.covariance.variance + self.noise)[cells])

    def amount(self, error: float, digits: str = "g") -> str:
        """An error with its unit, for a message."""
        return f"{error:{digits}} {self.unit}".strip()


Model = FlowModel | ErrorModel


def error_model(model: Model) -> ErrorModel:
    """A model of flows as the search sees it; any other as it is."""
    if isinstance(model, ErrorModel):
        return model
    return ErrorModel(
        network=model.network,
        covariance=model.covariance,
        noise=model.noise,
        weights=model.weights,
        method="robust",
        measure="expected flow error in veh/h",
        unit="veh/h",
        sensor_model=model.sensor_model,
        notes=model.notes,
        noise_of=partial(_flow_noise, model, by_turns=False),
        turn_noise_of=partial(_flow_noise, model, by_turns=True),
    )


def _flow_noise(model: FlowModel, kind: SensorType, *, by_turns: bool) -> Floats:
    """A temporary count is long gone when flows are wanted. The errors of turn counts partly cancel."""
    if kind.temporary:
        return np.full(len(model.noise), np.inf)
    quality = cell_variances(model.network, model.sensor_model) / model.sensor_model.variance
    relative = model.noise - quality if kind.error is None else quality * (kind.error * model.mean_vph) ** 2
    if by_turns:
        ratios = model.network.splitting_ratios
        relative = relative * (ratios.power(2).sum(axis=1) + (1 - ratios.sum(axis=1)) ** 2)
    return relative + quality


@dataclass(frozen=True, eq=False)
class FlowError(ReadOnlyArrays):
    """The error of the best estimate from some sensors. Failures are worked out when first asked for.

    Attributes
    ----------
    rmse_vph
        The root mean square over the cells, weighted by their importance. For a model of something other than
        flows it is in that model's unit, and reads better as `error`.
    standard_error
        One value a cell.
    """

    rmse_vph: float
    standard_error: Floats
    _model: ErrorModel = field(repr=False)
    _sites: Sites = field(repr=False)

    @property
    def error(self) -> float:
        return self.rmse_vph

    @property
    def sites(self) -> tuple[tuple[Installation, ...], ...]:
        """The sensors, joined into the sites that fail together."""
        return self._sites.contents

    @cached_property
    def after_losing(self) -> dict[Installation, float]:
        """For each installation, the error once its whole site is lost."""
        errors = np.sqrt(self.error**2 + failure_rises(self._model, self._sites)).tolist()
        return {one: error for site, error in zip(self._sites.contents, errors, strict=True) for one in site}

    @cached_property
    def after_loss(self) -> dict[str, float]:
        """The same by cell. Of two sites that read a cell, it is the one that is missed more."""
        rising = sorted(self.after_losing.items(), key=lambda item: item[1])
        by_cell = {cell: error for one, error in rising for cell in one.cells}
        return {cell: by_cell[cell] for cell in sorted(by_cell, key=self._model.network.index.__getitem__)}

    @property
    def worst_rmse_vph(self) -> float:
        """The error after the worst failure of a single site."""
        return max(self.after_losing.values(), default=self.error)

    @property
    def worst_site(self) -> tuple[str, ...]:
        """The cells of that site; none if there are no sensors."""
        if not len(self._sites):
            return ()
        worst = np.argmax([self.after_losing[site[0]] for site in self._sites.contents])
        return self._sites.sensors_of(int(worst))


def flow_error(model: Model, sensors: Sensors, *, constraints: Constraints = Constraints()) -> FlowError:
    """Score a set of sensors exactly, on a network of any size.

    Parameters
    ----------
    model
        From `flow_model`, or any `ErrorModel`.
    sensors
        Every sensor that is read, as `installations_of` takes them: existing ones are not added.
    constraints
        Gives the catalogue, the existing sensors' types, and the groups. One group's sensors fail together.
    """
    model = error_model(model)
    sites = given_sites(model.network, sensors, constraints, model.sensor_model)
    model = model.with_sensors(chain(*sites.contents))
    variance = variance_given(model, sites)
    return FlowError(float(np.sqrt(model.weights @ variance)), np.sqrt(variance), model, sites)


def posterior(model: ErrorModel, sites: Sites) -> tuple[Posterior, csr_array]:
    """The covariance left once all these sites are read; and sites by its readings."""
    members = sites.members
    _require_room(model, members.nnz)
    order = np.argsort(members.indices, kind="stable")
    cells, noise = members.indices[order].astype(np.int64), model.reading_noise(sites)[order]
    own: csr_array = csr_array((members.data, np.argsort(order), members.indptr), (len(sites), members.nnz))
    return Posterior(model.covariance, cells, noise), own


def can_score(model: ErrorModel, sites: Sites) -> bool:
    """Whether the error of so many sensors is quickly had."""
    cells = len(np.unique(sites.members.indices))
    return isinstance(model.covariance, NetworkCovariance) or cells <= MOST_DENSE_SENSORS / 2


def rmse_given(model: ErrorModel, sites: Sites) -> float:
    """The error once all these sites are read."""
    return float(np.sqrt(model.weights @ variance_given(model, sites)))


def scored(model: ErrorModel, sites: Sites, chosen: Flags) -> Solution:
    """A choice with the value that the search minimises, worked out afresh."""
    squared = rmse_given(model, read := sites.only(chosen)) ** 2
    if sites.limits.survive_failure:
        squared += failure_rises(model, read).max(initial=0)
    return Solution(chosen, float(np.sqrt(squared) + sites.limits.price @ chosen))


def variance_given(model: ErrorModel, sites: Sites) -> Floats:
    """Each cell's error variance."""
    cells = np.flatnonzero(precision := reading_precision(model, sites))
    if isinstance(model.covariance, NetworkCovariance) and len(cells) > MANY_SENSORS:
        diagonal = csr_array(eye_array(len(precision)))
        return np.maximum(model.covariance.entries_given(precision, diagonal).diagonal(), 0)
    _require_room(model, len(cells))
    return Posterior(model.covariance, cells, 1 / precision[cells]).variance


def reading_precision(model: ErrorModel, sites: Sites) -> Floats:
    """For each cell, the inverse variance of all its readings together."""
    return sum_by(sites.members.indices.astype(np.int64), 1 / model.reading_noise(sites), len(model.noise))


def failure_rises(model: ErrorModel, sites: Sites) -> Floats:
    """What losing each site adds to the mean squared error."""
    if isinstance(model.covariance, NetworkCovariance) and sites.members.nnz > MANY_SENSORS:
        return _rises_by_elimination(model, model.covariance, sites)
    given, own = posterior(model, sites)
    return np.array([(model.weights @ np.square(spread)).sum() for _, spread in given.contributions(own)])


def _require_room(model: ErrorModel, readings: int) -> None:
    if readings > MOST_DENSE_SENSORS:
        raise InfeasibleError(
            f"{model.network.name}: {readings:,} sensors would not fit in memory here; the limit is "
            f"{MOST_DENSE_SENSORS:,}. Score them without a history, or clip the network to an area."
        )


def _rises_by_elimination(model: ErrorModel, covariance: NetworkCovariance, sites: Sites) -> Floats:
    """The rise is tr((D − P)⁻¹ P W P) on the site's block, for noise D, posterior P and weights W.

    P W P is minus the derivative of P along a precision W, so one complex step gives it with P.
    """
    members, noise = sites.members, model.reading_noise(sites)
    precision = reading_precision(model, sites) + 1j * COMPLEX_STEP * model.weights
    entries = covariance.entries_given(precision, csr_array(members.T @ members))
    layout = BlockLayout.of(members.indptr.astype(np.int64))
    blocks = entries[members.indices[layout.rows], members.indices[layout.columns]]
    return layout.traces(layout.identity * noise[layout.rows] - blocks.real, -blocks.imag / COMPLEX_STEP)
