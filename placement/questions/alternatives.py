"""For each site of a plan, the next best place nearby, in case the crew finds that it will not do."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from placement.gaussian.dense import ExactCovariances
from placement.gaussian.error import Model, error_model, posterior
from placement.search import Effort
from placement.sites import Constraints, Installation, Sensors, Sites, installations_of
from roadnet.support.arrays import Floats, Ints
from roadnet.support.limits import check_setting
from roadnet.support.progress import Progress, silent

# Of the places nearby, those most like the site are scored exactly: so many cells in all, and places a site.
_CELLS_SCORED, _LEAST_PLACES = 1500, 4


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Where one site could go instead, with the rest of the plan as it is.

    Attributes
    ----------
    site, instead
        The installations of both. `instead` is empty if no place nearby will do; the figures are then those
        of doing without the site.
    distance_km
        By road, between their middles.
    error, loss, extra_cost
        The plan's error after the move, how much higher that is, and how much more the plan costs.
    """

    site: tuple[Installation, ...]
    instead: tuple[Installation, ...]
    distance_km: float
    error: float
    loss: float
    extra_cost: float


def next_best_places(
    model: Model,
    sensors: Sensors,
    *,
    within_km: float = 1.0,
    constraints: Constraints = Constraints(),
    progress: Progress = silent,
) -> tuple[Alternative, ...]:
    """For each new site that is free to move, the best other place for its type, in network order.

    Parameters
    ----------
    model, sensors
        As for `flow_error`, but existing sensors are added.
    within_km
        How far by road it may be. A place that adjoins the site is near, however long the roads are.
    constraints, progress
        As for `plan_sensors`. The plan keeps to them after any one of these moves.

    Raises
    ------
    InfeasibleError
        If `sensors` breaks a constraint.
    """
    check_setting("The distance in km", within_km)
    model, effort = error_model(model), Effort(progress=progress)
    listed = installations_of(model.network, sensors, constraints, sensor_model=model.sensor_model)
    sites = model.sites(constraints.without_budgets(), standing=listed)
    chosen = sites.choice(listed)
    limits = sites.limits_around(chosen, constraints.budget, constraints.max_cost)
    movable, distances = np.flatnonzero(chosen & ~limits.kept), _Distances(sites)
    given, own = posterior(model, sites.only(chosen))
    most = max(_LEAST_PLACES, _CELLS_SCORED // max(int(sites.widths[movable].sum()), 1))
    nearby, in_view = list[tuple[int, Ints, Floats]](), chosen.copy()
    for site, (_, spread) in zip(
        movable.tolist(), given.contributions(own[~limits.kept[chosen]]), strict=True
    ):
        effort.report(0.3 * len(nearby) / len(movable), "Looking around the sites")
        km, others = distances.around(site, within_km), chosen & (np.arange(len(sites)) != site)
        near = np.flatnonzero(
            np.isfinite(km) & limits.affordable(others) & ~chosen & (sites.types == sites.types[site])
        )
        regained = np.square(spread).sum(axis=1)
        overlap = sites.members[near] @ (regained / (regained + given.variance + model.noise))
        near = near[np.argsort(-overlap, kind="stable")[:most]]
        nearby.append((site, near, km[near]))
        in_view[near] = True
    problem = ExactCovariances(model).problem(sites.only(in_view), effort.stage(0.3, 0.9))
    selection, place, found = problem.select(chosen[in_view]), np.cumsum(in_view) - 1, list[Alternative]()
    for site, near, km in nearby:
        effort.report(0.9 + 0.1 * len(found) / len(nearby), "Trying places nearby")
        without = selection.drop(place[site])
        gains = without.gains[place[near]]
        best = int(gains.argmax()) if len(near) else None
        error = float(problem.error(without.loss - gains.max(initial=0)))
        found.append(
            Alternative(
                site=sites.contents[site],
                instead=() if best is None else sites.contents[near[best]],
                distance_km=0.0 if best is None else float(km[best]),
                error=error,
                loss=error - float(problem.error(selection.loss)),
                extra_cost=float((0 if best is None else limits.cost[near[best]]) - limits.cost[site]),
            )
        )
    return tuple(sorted(found, key=lambda one: model.network.index[one.site[0].cells[0]]))


class _Distances:
    """By road in either direction, from the middle of a site's first cell or from its junction."""

    def __init__(self, sites: Sites) -> None:
        network, self._members = sites.network, sites.members
        (start, end), nodes = network.junctions, network.junctions.max() + 1
        # Of the roads between two junctions, the shortest.
        order = np.argsort(network.length_km, kind="stable")
        roads = order[np.unique((start * nodes + end)[order], return_index=True)[1]]
        km = np.maximum(network.length_km[roads], 1e-9)
        self._graph: csr_array = csr_array((km, (start[roads], end[roads])), shape=(nodes, nodes))
        first = sites.members.indices[sites.members.indptr[:-1]]
        self._ends, self._half = network.junctions[:, first], network.length_km[first] / 2
        for camera in np.flatnonzero(~sites.roadside):
            at_end = network.to_nodes[first[camera]] == sites.contents[camera][0].where
            self._ends[:, camera], self._half[camera] = self._ends[int(at_end), camera], 0
        self._length_km = network.length_km

    def around(self, site: int, within_km: float) -> Floats:
        """To every site; infinite if it is too far, unless it adjoins."""
        cells = self._members[[site]]
        reach = max(within_km, float(self._length_km[cells.indices].max()))
        found = dijkstra(self._graph, directed=False, indices=self._ends[:, site], min_only=True, limit=reach)
        between = found[self._ends].min(axis=0)
        km = between + self._half + self._half[site]
        adjoins = (between == 0) | (self._members @ cells.toarray()[0] > 0)
        return np.where(adjoins | (km <= within_km), km, np.inf)
