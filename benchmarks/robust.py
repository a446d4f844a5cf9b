"""The robust method beside its peers, on simulated days; and its speed, up to a whole region.

Run all parts, or name some: python -m benchmarks.robust [peers] [wrong] [history] [bounds] [sketch] [region]
"""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

from benchmarks.harness import isolated, print_table, timed
from benchmarks.placement import city
from flowmodel import FlowModel
from flowmodel.gaussian.conditioning import Posterior
from flowmodel.variation.settings import turn_samples
from placement import Constraints, Uncertainty, flow_error, flow_model, place_robust, plan_sensors
from placement.baselines import busiest_roads, even_spacing
from placement.gaussian.dense import ExactCovariances, search_problem, value_of
from placement.gaussian.error import error_model
from placement.search import Effort
from roadnet.flows import entry_inflows
from roadnet.network import Network
from roadnet.readings import Readings
from roadnet.support.arrays import Floats

TEST_DAYS, TRAINING_DAYS = 500, 1000
NO_SIDE_FLOW = Uncertainty(side_flow=0)
UNLIKE_THE_DEFAULTS = Uncertainty(demand_cv=0.4, turn_samples=200, side_flow=0.02)
CASES = {"Anaheim": (20, 50, 100), "Winnipeg": (50,), "Chicago-Sketch": (50, 200)}
WRONG = {
    "as assumed": {},
    "demand twice as uncertain": {"demand_cv": 0.4},
    "demand half as uncertain": {"demand_cv": 0.1},
    "turns twice as uncertain": {"turn_samples": 51 / 4 - 1},
    "turns half as uncertain": {"turn_samples": 51 * 4 - 1},
    "everything twice": {"demand_cv": 0.4, "turn_samples": 51 / 4 - 1, "sensor_error": 0.04},
    "everything half": {"demand_cv": 0.1, "turn_samples": 51 * 4 - 1, "sensor_error": 0.01},
    "side roads after all (0.05)": {"side_flow": 0.05},
}

Days = tuple[Floats, Floats]


def simulate_days(network: Network, truth: Uncertainty, count: int, *, seed: int) -> Days:
    """True flows and their readings, cells by days. Nothing is linearised or Gaussian but the noise.

    Each day draws gamma inflows, Dirichlet splitting ratios and log-normal side-road factors, and then
    solves its own conservation law.
    """
    random, size = np.random.default_rng(seed), len(network)
    turns, inflows = network.splitting_ratios.tocoo(), entry_inflows(network)
    concentration = turns.data * turn_samples(network, truth)[turns.row]
    side = truth.side_flow * np.sqrt(network.length_km)
    flows = np.empty((size, count))
    for day in range(count):
        draws = random.gamma(concentration)
        ratios = csr_array(
            (draws / np.bincount(turns.row, draws)[turns.row], (turns.row, turns.col)), turns.shape
        )
        demand = inflows * random.gamma(truth.demand_cv**-2, truth.demand_cv**2, size)
        factors = random.lognormal(-(side**2) / 2, side)
        law = eye_array(size) - diags_array(factors) @ ratios.T
        flows[:, day] = splu(law.tocsc()).solve(factors * demand)
    return flows, flows + np.hypot(truth.sensor_error * flows, 1) * random.standard_normal(flows.shape)


def simulated_error(model: FlowModel, sensors: Sequence[str], days: Days) -> float:
    """Every plan gets the same estimator, so that only the positions are compared."""
    (flows, readings), cells = days, model.network.positions(sensors)
    given, mean = Posterior(model.covariance, cells, model.noise[cells]), model.mean_vph[:, None]
    estimates = mean + given.spread(given.weigh((readings - mean)[given.cells]))
    return float(np.sqrt(np.mean((estimates - flows) ** 2)))


def pysensors_qr(network: Network, training: Floats, count: int) -> Sequence[str]:
    """PySensors' pivoted QR on as many principal modes as sensors, learned from noise-free days."""
    from pysensors import SSPOR
    from pysensors.basis import SVD

    peer = SSPOR(basis=SVD(n_basis_modes=count, random_state=0), n_sensors=count)
    peer.fit(training.T - training.mean(axis=1), quiet=True, seed=0)
    return list(network.cells[peer.get_selected_sensors()])


def beside_peers() -> Iterator[list[object]]:
    for name, budgets in CASES.items():
        network = city(name)
        model = flow_model(network, NO_SIDE_FLOW)
        days = simulate_days(network, NO_SIDE_FLOW, TEST_DAYS, seed=1)
        training, _ = simulate_days(network, NO_SIDE_FLOW, TRAINING_DAYS, seed=2)
        for count in budgets:
            budget = Constraints(budget=count)
            plan = plan_sensors(model, budget)
            peers = (), even_spacing(network, budget), busiest_roads(network, budget)
            none, even, busiest, qr, robust = (
                simulated_error(model, sensors, days)
                for sensors in (*peers, pysensors_qr(network, training, count), plan.sensors)
            )
            errors = [none, even, busiest, qr, robust, plan.value, plan.lower_bound]
            yield [name, count, *errors, robust / busiest, robust / qr, f"{plan.value / robust - 1:+.1%}"]


def with_wrong_uncertainty() -> Iterator[list[object]]:
    network, budget = city("Anaheim"), Constraints(budget=50)
    model = flow_model(network, NO_SIDE_FLOW)
    plan = plan_sensors(model, budget)
    training, _ = simulate_days(network, NO_SIDE_FLOW, TRAINING_DAYS, seed=2)
    plans = plan.sensors, busiest_roads(network, budget), pysensors_qr(network, training, 50)
    for label, changes in WRONG.items():
        truth = replace(NO_SIDE_FLOW, **changes)
        days, informed = simulate_days(network, truth, TEST_DAYS, seed=1), flow_model(network, truth)
        robust, busiest, qr = (simulated_error(model, sensors, days) for sensors in plans)
        best = simulated_error(informed, plan_sensors(informed, budget).sensors, days)
        yield [label, robust, plan.value / robust, robust / best, robust / busiest, robust / qr]


def from_history() -> Iterator[list[object]]:
    network, budget = city("Anaheim"), Constraints(budget=50)
    days = simulate_days(network, UNLIKE_THE_DEFAULTS, TEST_DAYS, seed=1)
    counts, random = simulate_days(network, UNLIKE_THE_DEFAULTS, 300, seed=3)[1].T, np.random.default_rng(4)

    def learned(flows: Floats) -> FlowModel:
        times = np.datetime64("2024-01-01T08:00") + np.arange(len(flows)) * np.timedelta64(1, "D")
        history = Readings(
            times=times, slot_hours=1, cells=tuple(network.cells), flow_vph=flows, density_vpkm=flows * np.nan
        )
        return flow_model(network, history=history)

    models = {
        "none: the defaults": flow_model(network),
        "30 days": learned(counts[:30]),
        "300 days": learned(counts),
        "300 days, a fifth of the cells": learned(
            np.where(random.random(len(network)) < 0.2, counts, np.nan)
        ),
        "300 days, 30% of readings missing": learned(
            np.where(random.random(counts.shape) < 0.7, counts, np.nan)
        ),
        "none: the true uncertainty": flow_model(network, UNLIKE_THE_DEFAULTS),
    }
    for label, model in models.items():
        plan = plan_sensors(model, budget, sketch=True)
        yield [label, simulated_error(model, plan.sensors, days), plan.value]


def certified_gaps() -> Iterator[list[object]]:
    """A search from a random start shows whether the plan or the bound is to blame for the gap."""
    model, random = error_model(flow_model(city("Anaheim"))), np.random.default_rng(0)
    for count in CASES["Anaheim"]:
        run = timed(plan_sensors, model, budget := Constraints(budget=count))
        plan, sites = run.result, model.sites(budget)
        problem, start = (
            ExactCovariances(model).problem(sites, Effort()),
            random.permutation(len(sites)) < count,
        )
        other = value_of(problem, sites.limits, search_problem(problem, sites.limits, Effort(), start=start))
        yield [
            count,
            plan.value,
            plan.lower_bound,
            f"{plan.gap:.1%}",
            f"{other / plan.value - 1:+.2%}",
            run.cpu_seconds,
        ]


def sketched_and_exact() -> Iterator[list[object]]:
    model = flow_model(city("Winnipeg"))
    for count in (50, 200):
        exact, sketched = (
            timed(
                lambda count=count, sketch=sketch: plan_sensors(
                    model, Constraints(budget=count), sketch=sketch
                )
            )
            for sketch in (False, True)
        )
        values = exact.result.value, sketched.result.value
        yield [count, *values, f"{values[1] / values[0] - 1:+.2%}", sketched.cpu_seconds / exact.cpu_seconds]


def place_on_region() -> tuple[float, float, float, float]:
    network, budget = city("chicago-regional"), Constraints(budget=200)
    told = [time.process_time()]
    with threadpool_limits(1):
        run = timed(
            lambda: place_robust(
                network, budget, time_limit_s=None, on_plan=lambda _: told.append(time.process_time())
            )
        )
    return run.result.value, run.result.gap, run.cpu_seconds, told[1] - told[0]


def at_scale() -> Iterator[list[object]]:
    region, anaheim = flow_model(city("chicago-regional")), flow_model(city("Anaheim"))
    one_solve = timed(region.covariance.times, np.ones((len(region.network), 16)), repeats=2).cpu_seconds / 16
    forming = one_solve * len(region.network)
    run = isolated(place_on_region)
    value, gap, seconds, first = run.result
    yield [
        "Chicago Regional, place 200",
        f"{value:.1f}, gap {gap:.1%}",
        seconds,
        seconds / forming,
        run.peak_mb,
    ]
    yield ["Chicago Regional, a first plan", "", first, first / forming, ""]
    for model, count in ((anaheim, 50), (region, 200), (region, 5000)):
        sensors = busiest_roads(model.network, Constraints(budget=count))
        score = timed(flow_error, model, sensors, repeats=2)
        against = score.cpu_seconds / forming if model is region else ""
        yield [
            f"{model.network.name}, score {count} busiest",
            score.result.rmse_vph,
            score.cpu_seconds,
            against,
            "",
        ]


PARTS = {
    "peers": (
        f"Error in veh/h over {TEST_DAYS} simulated days, with no side flow",
        "Network|Sensors|None|Even|Busiest|PySensors QR|Robust|Predicted|Bound|÷ busiest|÷ QR|Miss",
        beside_peers,
    ),
    "wrong": (
        "Anaheim, 50 sensors, when the truth is not as assumed",
        "Truth|Error|Predicted ÷ error|÷ plan that knew|÷ busiest|÷ QR",
        with_wrong_uncertainty,
    ),
    "history": (
        "Anaheim, 50 sensors, learning from counts; error in veh/h",
        "History|Error|Predicted",
        from_history,
    ),
    "bounds": (
        "The bound on Anaheim at the default uncertainty, in veh/h",
        "Sensors|Error|Bound|Gap|From a random start|CPU s",
        certified_gaps,
    ),
    "sketch": (
        "The sketched search on Winnipeg, expected error in veh/h",
        "Sensors|Exact|Sketched|Difference|CPU time ÷ exact",
        sketched_and_exact,
    ),
    "region": (
        "Speed and memory",
        "Job|Error, veh/h|CPU s|÷ computing K column by column|Peak MB",
        at_scale,
    ),
}


def main() -> None:
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            title, header, rows = PARTS[part]
            print_table(title, header.split("|"), rows())


if __name__ == "__main__":
    main()
