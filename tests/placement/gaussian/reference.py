"""The robust model written out densely, cell by cell, and its optimum by plain enumeration."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from placement import Uncertainty, flow_model
from roadnet.errors import InfeasibleError
from roadnet.readings import Readings
from tests.placement.oracle import Problem, random_network, random_problem


def dense_model(network, uncertainty=Uncertainty()):
    """Mean flows, K, and each standard sensor's variance."""
    ratios, size = network.splitting_ratios.toarray(), len(network)
    spread = np.linalg.inv(np.eye(size) - ratios.T)
    inflows = np.nan_to_num(network.inflow_vph)
    mean = spread @ inflows
    shocks = np.diag(
        (uncertainty.demand_cv * inflows) ** 2 + (uncertainty.side_flow * mean) ** 2 * network.length_km
    )
    for cell, shares in enumerate(ratios):
        samples = uncertainty.turn_samples / (5 if network.ratio_source[cell] == "assumed" else 1)
        samples = np.nan_to_num(network.turn_samples[cell], nan=samples)
        arms = np.flatnonzero(shares)
        spread_of_shares = np.diag(shares[arms]) - np.outer(shares[arms], shares[arms])
        shocks[np.ix_(arms, arms)] += mean[cell] ** 2 * spread_of_shares / (samples + 1)
    return mean, spread @ shocks @ spread.T, (uncertainty.sensor_error * mean) ** 2 + 1


def variance_left(covariance, noise, equipped):
    read = np.flatnonzero(equipped)
    across = covariance[read]
    explained = across * np.linalg.solve(across[:, read] + np.diag(noise[read]), across)
    return covariance.diagonal() - explained.sum(axis=0)


def with_traffic(network, random):
    """Random inflows and lengths, and ratios of every degree of certainty."""
    size = len(network)
    inflows = np.full(size, np.nan)
    inflows[network.entries] = random.uniform(100, 3000, len(network.entries))
    return replace(
        network,
        inflow_vph=inflows,
        length_km=random.uniform(0.1, 3, size),
        ratio_source=random.choice(["entered", "assumed", "counted"], size).astype(object),
        turn_samples=random.choice([np.nan, np.nan, 300], size),
    )


@cache
def town(seed, cells=60, entries=6):
    random = np.random.default_rng(seed)
    return with_traffic(random_network(random, cells=cells, entries=entries), random)


def history_of(cells, flows):
    times = np.datetime64("2024-03-04T00:00") + np.arange(len(flows)) * np.timedelta64(5, "m")
    return Readings(
        times=times, slot_hours=1 / 12, cells=tuple(cells), flow_vph=flows, density_vpkm=flows * np.nan
    )


@dataclass(frozen=True)
class Case:
    problem: Problem
    uncertainty: Uncertainty
    importance: dict
    survive_failure: bool

    @property
    def network(self):
        return self.problem.network

    @property
    def constraints(self):
        return self.problem.constraints

    @cached_property
    def model(self):
        return flow_model(
            self.network, self.uncertainty, importance=self.importance, sensor_model=self.problem.sensor_model
        )

    @cached_property
    def _dense(self):
        _, covariance, noise = dense_model(self.network, self.uncertainty)
        standard = self.problem.sensor_model.variance
        return covariance, noise * np.nan_to_num(self.network.variance, nan=standard) / standard

    @cached_property
    def sites(self):
        sites = [{cell} for cell in self.network.cells]
        for group in self.constraints.groups:
            touched = [site for site in sites if site & set(group)]
            sites = [site for site in sites if site not in touched] + [set().union(*touched)]
        return [self.network.mask(site) for site in sites]

    def error(self, equipped):
        weights = [self.importance.get(cell, 1) for cell in self.network.cells]
        return np.sqrt(np.average(variance_left(*self._dense, equipped), weights=weights))

    def worst_error(self, equipped):
        return max(self.error(equipped & ~site) for site in self.sites)

    def value(self, equipped):
        priced = self.constraints.budget is None and self.constraints.max_cost is None
        error = self.worst_error(equipped) if self.survive_failure else self.error(equipped)
        return error + priced * self.problem.costs(equipped)

    @cached_property
    def optimum(self):
        return min(self.value(equipped) for equipped in self.problem.choices)

    def attempt(self, job):
        """The job's result; None if it rightly says that no sensor at all can be placed."""
        try:
            return job()
        except InfeasibleError:
            assert not self.problem.choices.any()
            return None


def random_case(seed, *, cells=9):
    random, problem = np.random.default_rng([seed, 1]), random_problem(seed, cells=cells)
    network = with_traffic(problem.network, random)
    uncertainty = Uncertainty(
        side_flow=random.choice([0, 0.05]), sensor_error=random.choice([0.005, 0.02, 0.2])
    )
    importance = {str(cell): random.choice([0, 0.5, 10]) for cell in network.cells[: random.integers(4)]}
    return Case(replace(problem, network=network), uncertainty, importance, random.random() < 0.35)
