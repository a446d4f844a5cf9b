"""The expected error of any set of sensors, as it stands and after a failure."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array

from flowmodel import FlowModel, SensorModel
from flowmodel.variation.covariance import Covariance, NetworkCovariance
from flowmodel.variation.posterior import Posterior
from placement.plan import Method
from placement.sites import Constraints, group_labels, membership
from roadnet.errors import InfeasibleError
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays

# Past this many, one sparse elimination of the whole network beats a solve for each sensor.
MANY_SENSORS = 250
MOST_DENSE_SENSORS = 10_000
COMPLEX_STEP = 1e-30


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
    )


@dataclass(frozen=True, eq=False)
class FlowError(ReadOnlyArrays):
    """The error of the best flow estimate from some sensors. Failures are worked out when first asked for.

    Attributes
    ----------
    rmse_vph
        The root mean square over the cells, weighted by their importance.
    standard_error
        One value a cell, in veh/h.
    """

    rmse_vph: float
    standard_error: Floats
    _model: ErrorModel = field(repr=False)
    _sites: csr_array = field(repr=False)

    @cached_property
    def after_loss(self) -> dict[str, float]:
        """For each sensor, `rmse_vph` once its whole site is lost."""
        errors = np.sqrt(self.rmse_vph**2 + failure_rises(self._model, self._sites))
        by_cell = self._sites.T @ errors
        return {
            self._model.network.cells[cell]: float(by_cell[cell]) for cell in np.sort(self._sites.indices)
        }

    @property
    def worst_rmse_vph(self) -> float:
        """The error after the worst failure of a single site."""
        return max(self.after_loss.values(), default=self.rmse_vph)

    @property
    def worst_site(self) -> tuple[str, ...]:
        """The cells of that site; none if there are no sensors."""
        if not self.after_loss:
            return ()
        network = self._model.network
        worst = network.index[max(self.after_loss, key=self.after_loss.__getitem__)]
        return tuple(network.cells[self._sites[self._sites[:, [worst]].nonzero()[0]].indices])


def flow_error(
    model: Model, sensors: Iterable[str], *, constraints: Constraints = Constraints()
) -> FlowError:
    """Score a set of sensors exactly, on a network of any size.

    Parameters
    ----------
    model
        From `flow_model`, or any `ErrorModel`.
    sensors
        Every cell that is read: existing sensors are not added.
    constraints
        Only its groups matter. The sensors of one group are a site, and fail together.
    """
    model = error_model(model)
    equipped = model.network.mask(sensors, source="The sensors")
    variance = variance_given(model, equipped)
    sites = membership(group_labels(model.network, constraints), equipped)
    return FlowError(float(np.sqrt(model.weights @ variance)), np.sqrt(variance), model, sites)


def posterior(model: ErrorModel, equipped: Flags) -> Posterior:
    """The covariance of the flows once the equipped cells are read."""
    cells = np.flatnonzero(equipped)
    if len(cells) > MOST_DENSE_SENSORS:
        raise InfeasibleError(
            f"{model.network.name}: {len(cells):,} sensors would not fit in memory here; the limit is "
            f"{MOST_DENSE_SENSORS:,}. Score them without a history, or clip the network to an area."
        )
    return Posterior(model.covariance, cells, model.noise[cells])


def can_score(model: ErrorModel, sensors: int) -> bool:
    """Whether the error of so many sensors is quickly had."""
    return isinstance(model.covariance, NetworkCovariance) or sensors <= MOST_DENSE_SENSORS / 2


def rmse_given(model: ErrorModel, equipped: Flags) -> float:
    return float(np.sqrt(model.weights @ variance_given(model, equipped)))


def variance_given(model: ErrorModel, equipped: Flags) -> Floats:
    """Each cell's error variance."""
    if isinstance(model.covariance, NetworkCovariance) and equipped.sum() > MANY_SENSORS:
        diagonal = csr_array(eye_array(len(equipped)))
        return np.maximum(model.covariance.entries_given(equipped / model.noise, diagonal).diagonal(), 0)
    return posterior(model, equipped).variance


def failure_rises(model: ErrorModel, sites: csr_array) -> Floats:
    """What losing each site adds to the mean squared error."""
    equipped = sites.sum(axis=0) > 0
    if isinstance(model.covariance, NetworkCovariance) and equipped.sum() > MANY_SENSORS:
        return _rises_by_elimination(model, model.covariance, sites)
    contributions = posterior(model, equipped).contributions(sites)
    return np.array([(model.weights @ np.square(spread)).sum() for _, spread in contributions])


def _rises_by_elimination(model: ErrorModel, covariance: NetworkCovariance, sites: csr_array) -> Floats:
    """The rise is tr((D − P)⁻¹ P W P) on the site's block, for noise D, posterior P and weights W.

    P W P is minus the derivative of P along a precision W, so one complex step gives it with P.
    """
    precision = sites.sum(axis=0) / model.noise + 1j * COMPLEX_STEP * model.weights
    entries = covariance.entries_given(precision, csr_array(sites.T @ sites))
    rises = np.empty(sites.shape[0])
    sizes = np.diff(sites.indptr)
    for size in np.unique(sizes):
        cells = sites[sizes == size].indices.reshape(-1, size)
        rows, targets = np.repeat(cells, size, axis=1).ravel(), np.tile(cells, size).ravel()
        blocks = entries[rows, targets].reshape(-1, size, size)
        kept_back = model.noise[cells][:, :, None] * np.eye(size) - blocks.real
        rises[sizes == size] = np.linalg.solve(kept_back, -blocks.imag / COMPLEX_STEP).trace(axis1=1, axis2=2)
    return np.maximum(rises, 0)
