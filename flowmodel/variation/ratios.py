"""Splitting ratios and inflows, with their uncertainty, from a history of counts on some of the cells."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import block_array, csr_array, eye_array, hstack
from scipy.sparse.linalg import splu

from flowmodel.traffic import with_likely_traffic
from flowmodel.variation.causes import arrivals, causes, ratio_spread
from flowmodel.variation.settings import LASTING, turn_samples
from roadnet.errors import counted
from roadnet.flows import entry_inflows, expected_flows, propagation
from roadnet.network import Network, RatioSource
from roadnet.readings import Readings
from roadnet.support.arrays import Floats, Ints, filled, known_mean

_ROUNDS = 5
_DRAWS = 64
# The shares of the doubt about a cell's ratios that the history must remove to touch them, and to count them.
_TOUCHED, _COUNTED = 0.05, 0.5


def calibrate_ratios(network: Network, history: Readings) -> Network:
    """The network with the most probable ratios and inflows, given its own and the history's mean flows.

    Counts on any of the cells will do. Ratios that they cannot tell stay as they were. The others get
    `turn_samples` that cover both the doubt that remains and their swings from hour to hour.

    Parameters
    ----------
    network
        Its own ratios and inflows are the starting belief.
    history
        Flows on any cells, with any gaps.
    """
    network = with_likely_traffic(network)
    flow = history.on(network.cells).flow_vph
    cells = np.flatnonzero(~np.isnan(flow).all(axis=0))
    expected = expected_flows(network)[cells].sum()
    if not np.nansum(flow) or not expected:
        return network
    flow = flow[:, cells]
    mean, level = _mean_and_level(flow)
    hours = (~np.isnan(flow)).sum(axis=0) * history.slot_hours
    noise = np.sqrt((LASTING.sensor_error * mean) ** 2 + (mean + 1) / hours)

    inflow = entry_inflows(network) * mean.sum() / expected
    fitted = prior = _with_traffic(network, inflow, network.splitting_ratios.data)
    for _ in range(_ROUNDS):
        model = _Linearised(prior, fitted, cells, noise)
        fitted = model.most_probable(mean)
    swings = _hourly_departures(history, flow, mean, level)
    return _with_uncertainty(network, fitted, *model.ratio_variances(swings))


class _Linearised:
    """The counted cells' flows as a linear function of unit-variance causes: demand, turns and side roads."""

    def __init__(self, prior: Network, around: Network, cells: Ints, noise: Floats) -> None:
        self._prior, self._cells, self._noise = prior, cells, noise
        size, flow, inflow = len(prior), expected_flows(around), entry_inflows(prior)
        turning = arrivals(prior, flow)
        parts = causes(prior, inflow, flow, LASTING)
        self._demand, self._turns = parts.demand, ratio_spread(prior, LASTING)
        self._causes: csr_array = csr_array(hstack(parts))
        self._propagation = propagation(around)
        moved = around.splitting_ratios.data - prior.splitting_ratios.data
        self._uncaused = self._propagation.solve(inflow - turning @ moved)

        # The optimality conditions stay sparse, where the covariance of the flows would not.
        conservation = eye_array(size) - around.splitting_ratios.T
        precision = csr_array((noise**-2, (cells, cells)), (size, size))
        system = block_array([[precision, conservation.T], [conservation, -self._causes @ self._causes.T]])
        self._system = splu(system.tocsc())

    def most_probable(self, mean_flow: Floats) -> Network:
        prior = self._prior
        draws = self._explain((mean_flow - self._uncaused[self._cells])[:, None])[:, 0]
        inflow = np.maximum(entry_inflows(prior) + self._demand @ draws[: len(prior)], 0)
        stated = prior.splitting_ratios.data
        # A turn that the network has stays open, so that no cell is cut off.
        return _with_traffic(prior, inflow, np.maximum(stated + self._ratio_changes(draws), 0.01 * stated))

    def ratio_variances(self, swings: Floats) -> tuple[Floats, Floats, Floats]:
        """For each turn: before the history, after it, and from hour to hour."""
        random = np.random.default_rng(0)
        draws = random.normal(size=(self._causes.shape[1], _DRAWS))
        counts = self._propagation.solve(self._causes @ draws)[self._cells]
        counts += self._noise[:, None] * random.normal(size=counts.shape)
        before, after, hourly = (
            (self._ratio_changes(part) ** 2).mean(axis=1)
            for part in (draws, draws - self._explain(counts), self._explain(swings.T))
        )
        return before, after, hourly

    def _explain(self, residuals: Floats) -> Floats:
        """The most probable causes of each column of residuals on the counted cells."""
        size = len(self._prior)
        wanted = np.zeros((2 * size, residuals.shape[1]))
        wanted[self._cells] = residuals / self._noise[:, None] ** 2
        return self._causes.T @ self._system.solve(wanted)[size:]

    def _ratio_changes(self, draws: Floats) -> Floats:
        return self._turns @ draws[len(self._prior) : -len(self._prior)]


def _mean_and_level(flow: Floats) -> tuple[Floats, Floats]:
    """Each cell's mean flow and each slot's level, so that cells counted at different hours compare."""
    given, known, mean = ~np.isnan(flow), filled(flow, 0), known_mean(flow)
    for _ in range(_ROUNDS):
        level = known.sum(axis=1) / np.maximum(given @ mean, 1e-9)
        mean = known.sum(axis=0) / np.maximum(level @ given, 1e-9)
    return mean, level


def _hourly_departures(history: Readings, flow: Floats, mean: Floats, level: Floats) -> Floats:
    """Hours by cells: how the pattern of flows differed from the mean one, in some of the busier hours."""
    busy = level >= level.mean() / 2
    departures = pd.DataFrame(flow[busy] / level[busy, None] - mean)
    hourly = departures.groupby(history.times[busy].astype("datetime64[h]")).mean().fillna(0).to_numpy()
    return hourly[:: -(-len(hourly) // _DRAWS)]


def _with_traffic(network: Network, inflow_vph: Floats, ratios: Floats) -> Network:
    origins, matrix = network.turns[0], network.splitting_ratios.copy()
    totals = np.maximum(np.bincount(origins, ratios), 1e-300)[origins]
    matrix.data = (1 - network.ending_share[origins]) * ratios / totals
    stated = np.where(np.isnan(network.inflow_vph), np.nan, inflow_vph)
    stated[network.entries] = inflow_vph[network.entries]
    return replace(network, splitting_ratios=matrix, inflow_vph=stated)


def _with_uncertainty(network: Network, fitted: Network, *by_turn: Floats) -> Network:
    before, after, hourly = (np.bincount(network.turns[0], variance, len(network)) for variance in by_turn)
    forks = before > 1e-12
    left, swing = (
        np.divide(part, before, out=np.ones(len(network)), where=forks) for part in (after, hourly)
    )
    samples = (turn_samples(network, LASTING) + 1) / np.maximum(left + swing, 1e-9) - 1
    samples = samples.clip(1, LASTING.most_turn_samples)
    touched, learnt = left < 1 - _TOUCHED, left < 1 - _COUNTED
    note = (
        f"Inflows were fitted to the history, and so were the ratios out of {touched.sum():,} of "
        f"{counted(int(forks.sum()), 'cell')} where traffic divides."
    )
    return replace(
        fitted,
        turn_samples=np.where(touched, samples, network.turn_samples),
        keep_ratios=network.keep_ratios | touched,
        ratio_source=np.where(learnt, RatioSource.COUNTED.value, network.ratio_source),
        notes=(*network.notes, note if forks.any() else "Inflows were fitted to the history."),
    )
