"""The same search on a caller's own dense model, whose sensors may measure other things than its targets."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from flowmodel import SensorModel
from placement.gaussian.bounds import with_dense_bound
from placement.gaussian.dense import by_listing, by_searching
from placement.gaussian.problem import Problem
from placement.gaussian.solving import DEFAULT_TIME_LIMIT_S, plan_with_notes, within_reach
from placement.plan import Plan
from placement.search import Effort
from placement.sites import Constraints, resolve_sites
from roadnet.errors import InfeasibleError, InputError
from roadnet.network import Network
from roadnet.support.arrays import Floats, Ints, ReadOnlyArrays
from roadnet.support.progress import Progress, silent

MOST_MEASUREMENTS = 6000


@dataclass(frozen=True, eq=False, kw_only=True)
class GaussianModel(ReadOnlyArrays):
    """What sensors could measure, and how that relates to the targets to be estimated.

    Attributes
    ----------
    cells
        For each measurement, the position of the cell whose sensor takes it. A cell may take several.
    covariance, noise
        Of the measurements without their noise, and each one's noise variance.
    cross_covariance, target_variance
        Measurements by targets, and each target's variance with no sensor.
    measure
        The targets' root mean square error, in words, with its unit.
    """

    cells: Ints
    covariance: Floats
    noise: Floats
    cross_covariance: Floats
    target_variance: Floats
    measure: str

    def __post_init__(self) -> None:
        super().__post_init__()
        count, targets = len(self.cells), len(self.target_variance)
        parts = self.covariance, self.noise, self.cross_covariance
        if [part.shape for part in parts] != [(count, count), (count,), (count, targets)] or not targets:
            raise InputError(
                f"A Gaussian model of {count} measurements and {targets} targets needs a {count} × {count} "
                f"covariance, {count} noise variances, a {count} × {targets} cross-covariance and a target."
            )
        finite = all(np.isfinite(part).all() for part in (*parts, self.target_variance))
        if not finite or (self.noise <= 0).any():
            raise InputError(
                "A Gaussian model needs finite numbers throughout, and noise variances above zero."
            )


def place_gaussian(
    network: Network,
    model: GaussianModel,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    survive_failure: bool = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
) -> Plan:
    """Minimise the targets' root mean square error.

    Parameters
    ----------
    network, model
        The roads, and what sensors on them would measure.
    sensor_model
        Gives the costs only, as a catalogue's standard type does: the noise is the model's own.
    constraints, survive_failure, time_limit_s, progress
        As for `plan_sensors`.
    """
    effort = Effort.start(progress, time_limit_s)
    count = len(model.cells)
    takes = csr_array((np.ones(count), (model.cells, np.arange(count))), shape=(len(network), count))
    offers = constraints.is_standard
    sites = resolve_sites(network, constraints, sensor_model, survive_failure=survive_failure, offers=offers)
    over = sites.limits.kept & sites.where(lambda site: site[0].days is not None)
    sites = within_reach(sites.only(sites.reading(np.diff(takes.indptr) > 0) & ~over))
    by_site = csr_array(sites.members @ takes).sorted_indices()
    if by_site.nnz > MOST_MEASUREMENTS:
        raise InfeasibleError(
            f"{network.name}: {by_site.nnz:,} possible measurements would not fit in memory; the limit is "
            f"{MOST_MEASUREMENTS:,}. Allow fewer cells, or place for flow error, without probe speeds."
        )
    order = by_site.indices
    cross = model.cross_covariance[order]
    problem = Problem(
        covariance=model.covariance[np.ix_(order, order)] + np.diag(model.noise[order]),
        noise=model.noise[order],
        relevance=cross @ cross.T / cross.shape[1],
        prior=float(model.target_variance.mean()),
        widths=np.diff(by_site.indptr).astype(np.int64),
    )
    exact = by_listing(problem, sites.limits, effort.stage(0, 0.1))
    solution = exact or by_searching(problem, sites.limits, effort.stage(0.1, 0.7))
    solution = with_dense_bound(problem, sites.limits, solution, effort.stage(0.7, 1))
    return plan_with_notes(sites, solution, effort, method="robust", measure=model.measure)
