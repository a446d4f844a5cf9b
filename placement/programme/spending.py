"""How a plan's money is best split between permanent stations, new short counts and recounts.

The search takes each site once, and each sensor's error as given. But stations improve every short count,
and so do recounts. So the searched plan is scheduled with more stations and with fewer, and the best is kept.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from placement.programme.ageing import MOST_CELLS_READ, YearlyErrors
from placement.programme.scheduling import AT_ONCE, FACTOR_STATIONS, Programme, Timetable, schedule
from placement.programme.volume_errors import VolumeErrors
from placement.sites import Constraints, Installation, cells_of, cost_of
from placement.sites.installations import Installations
from placement.sites.sites import given_sites

Losses = dict[Installation, float]

# A programme's error may rise by this share, so that it has stations for factors of its own. Nothing else
# checks the default factors, and stations outlast the years that pay for them.
OWN_FACTORS_ALLOWANCE = 0.05
# Classes of road that share a factor group, by the start of their names. Any other is a local road.
_FACTOR_GROUPS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 2, "tertiary": 2}
# A plan's short counts are given up in so many batches, as each is missed more once its neighbours go.
_BATCHES = 4


def best_split(
    errors: VolumeErrors, sensors: Installations, constraints: Constraints, timetable: Timetable
) -> Installations:
    """The sensors whose programme has the least error, of those that the searched ones can be traded for.

    One with dates or several years keeps stations for its factors, if that adds little to the error.

    Parameters
    ----------
    errors, sensors, constraints, timetable
        As for `schedule`.
    """
    trades = _Trades(errors, sensors, constraints)
    if len(cells_of(trades.places)) + sum(map(len, errors.stations)) > MOST_CELLS_READ:
        return sensors
    assert constraints.catalogue is not None
    scores = YearlyErrors(errors, trades.places, constraints.catalogue)

    def scheduled(trial: Installations) -> tuple[Programme, Installations]:
        """Without what finds no room. A required sensor stays, for the caller to refuse."""
        programme = schedule(errors, trial, constraints, timetable, scores)
        gone = {one for one in programme.left_out if constraints.required_cells.isdisjoint(one.cells)}
        return scheduled(_without(trial, gone)) if gone else (programme, trial)

    def best(*trials: tuple[Programme, Installations]) -> tuple[Programme, Installations]:
        return min(trials, key=lambda trial: trial[0].mean_square)

    worth = scores.losses(sensors)
    trials = [sensors, *trades.more_stations(scores, worth)]
    # What fewer stations save can only go to recounts.
    if timetable.calendar or timetable.years > 1:
        trials += trades.fewer_stations(worth)
    splits = list(map(scheduled, trials))
    programme, sensors = best(*splits)
    if timetable != AT_ONCE:
        bearable = programme.mean_square * (1 + OWN_FACTORS_ALLOWANCE) ** 2
        near_best = [(it, trial) for it, trial in splits if it.mean_square <= bearable]
        own_factors = [(it, trial) for it, trial in near_best if trades.stations(trial) >= FACTOR_STATIONS]
        programme, sensors = best(*(own_factors or near_best))
    if outdone := trades.outdone(programme, scores.losses(sensors)):
        programme, sensors = best((programme, sensors), scheduled(_without(sensors, outdone)))
    return sensors


class _Trades:
    """The ways to trade a plan's short counts and stations for each other."""

    def __init__(self, errors: VolumeErrors, sensors: Installations, constraints: Constraints) -> None:
        self.errors, self.sensors, self.constraints = errors, sensors, constraints
        sites = given_sites(errors.network, sensors, constraints, errors.sensor_model).contents
        self.optional = {
            one
            for one, *rest_of_group in sites
            if not (rest_of_group or one.existing) and constraints.required_cells.isdisjoint(one.cells)
        }
        offered = [site[0] for site in errors.sites(constraints).contents if len(site) == 1]
        dearest_first = sorted(offered, key=lambda one: -one.cost(constraints.years))
        cheapest = {
            (cell, one.days is None): one
            for one in dearest_first
            if one.covers != "junction" and not one.existing
            for cell in one.cells
        }
        # For each short count, the station that could take its place; and the other way round.
        self.instead = {
            one: other for one in self.optional if (other := cheapest.get((one.where, one.days is not None)))
        }
        self.places = (*sensors, *self.instead.values())

    def more_stations(self, scores: YearlyErrors, worth: Losses) -> Iterator[Installations]:
        """Each number that improves the factors, paid for by the least useful short counts."""
        trial, upgrades, years = self.sensors, self._upgrades(worth), self.constraints.years
        most = np.inf if self.constraints.max_cost is None else self.constraints.max_cost
        for wanted in self.errors.factors.stations:
            if self.stations(trial) >= wanted:
                continue
            for count in upgrades:
                trial = tuple(self.instead[one] if one == count else one for one in trial)
                if self.stations(trial) >= wanted:
                    break
            for batches_left in range(_BATCHES, 0, -1):
                if (over := cost_of(trial, years) - most) > 0:
                    trial = _without(trial, self._weakest(scores.losses(trial), over / batches_left))
            if cost_of(trial, years) > most or self.stations(trial) < wanted:
                return
            yield trial

    def fewer_stations(self, worth: Losses) -> Iterator[Installations]:
        """Each such number below the plan's, with short counts where the least useful stations stood."""
        trial, years = self.sensors, self.constraints.years
        stations = iter(
            sorted((one for one in self.instead if not one.days), key=lambda it: (worth[it], it.key))
        )
        for wanted in reversed(self.errors.factors.stations):
            before = trial
            while self.stations(trial) > wanted and (station := next(stations, None)):
                trial, count = _without(trial, {station}), self.instead[station]
                if set(count.cells).isdisjoint(cells_of(trial)):
                    trial += (count,)
            if trial != before and cost_of(trial, years) <= cost_of(self.sensors, years):
                yield trial

    def outdone(self, programme: Programme, worth: Losses) -> set[Installation]:
        """The least useful counts, as long as each does less than one of the unpaid recounts would."""
        gains = sorted(programme.unpaid_recounts.values(), reverse=True)
        counts = sorted(self.optional & programme.unpaid_recounts.keys(), key=lambda it: (worth[it], it.key))
        return {one for one, gain in zip(counts[: len(gains) // 2], gains, strict=False) if worth[one] < gain}

    def stations(self, sensors: Installations) -> int:
        return self.errors.with_sensors(sensors).station_count

    def _weakest(self, losses: Losses, money: float) -> set[Installation]:
        """The optional short counts that free so much `money` at the least loss."""
        counts = [one for one in losses if one.days and one in self.optional]
        counts.sort(key=lambda one: losses[one] / (one.cost() or 1e-9))
        freed = np.cumsum([one.cost(self.constraints.years) for one in counts])
        return set(counts[: np.searchsorted(freed, money) + 1])

    def _upgrades(self, worth: Losses) -> Iterator[Installation]:
        """The short counts that a station could replace: the most useful of each factor group in turn."""
        network = self.errors.network

        def group(cell: str) -> int:
            return _FACTOR_GROUPS.get(network.road_class[network.index[cell]].removesuffix("_link"), 3)

        there = cells_of(one for one in self.sensors if one.days is None or one.existing)
        have = Counter(map(group, {*there, *(cells[0] for cells in self.errors.stations if cells)}))
        counts = [
            one for one, other in self.instead.items() if one.days and set(one.cells) >= set(other.cells)
        ]
        counts.sort(key=lambda one: (-worth[one], one.key))
        while counts:
            counts.remove(count := min(counts, key=lambda one: have[group(one.where)]))
            have[group(count.where)] += 1
            yield count


def _without(sensors: Installations, gone: set[Installation]) -> Installations:
    return tuple(one for one in sensors if one not in gone)
