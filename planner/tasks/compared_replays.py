"""Replay several plans on the same day, and measure how far each is off where it has no sensor."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from flowmodel.health import Trusted
from planner.studies.methods import PAPER, REPLAY_METHODS
from planner.studies.project import ReplaySettings
from planner.tasks.days import Day
from planner.tasks.replay import replay
from reconstruction import calibrate
from reconstruction.baselines import time_of_day_average
from reconstruction.congestion import QUEUE_SPEED_SHARE
from reconstruction.errors import Errors, absolute_errors, has_daytime, reported, scored_slots
from roadnet import Network, Readings
from roadnet.errors import Caution, counted
from roadnet.flows import free_flow_speeds
from roadnet.support.arrays import Flags, Floats
from roadnet.support.progress import Progress, silent, stage

# A replay rides through the odd dead loop, as the road's operator would have had to.
_MOST_SILENT_SHARE = 0.1


@dataclass(frozen=True)
class MeanError:
    """A mean absolute `error`, and the mean true `traffic` at the same places and times."""

    error: float
    traffic: float

    @property
    def share(self) -> float:
        return self.error / self.traffic if self.traffic else float("nan")

    def text(self, unit: str = "veh/h", factor: float = 1) -> str:
        """Such as "5.1% (255 veh/h)". The `factor` turns the error into the `unit`."""
        return self.beside(f"{factor * self.error:,.{int(factor * self.error < 100)}f} {unit}")

    def beside(self, amount: str) -> str:
        """The share in percent, if there is traffic, with the `amount` in vehicles."""
        return f"{self.share:,.1%} ({amount})" if self.traffic else amount


@dataclass(frozen=True, eq=False)
class HeldOut:
    """An estimate held against the `truth`, at the `stations` that have readings and no sensor.

    `misses` are its absolute errors on every slot and cell, and `truth` is NaN in slots that are not scored.
    """

    stations: tuple[str, ...]
    misses: Readings
    truth: Readings

    def flow(self, cells: Iterable[str] | None = None, when: Flags | bool = True) -> MeanError | None:
        """On these `cells` or its own stations, in the flagged slots and cells; None with no truth there."""
        return self._mean(self.misses.flow_vph, self.truth.flow_vph, cells, when)

    def density(self, cells: Iterable[str] | None = None, when: Flags | bool = True) -> MeanError | None:
        """As `flow`."""
        return self._mean(self.misses.density_vpkm, self.truth.density_vpkm, cells, when)

    def _mean(
        self, misses: Floats, true: Floats, cells: Iterable[str] | None, when: Flags | bool
    ) -> MeanError | None:
        wanted = set(self.stations if cells is None else cells)
        columns = [at for at, cell in enumerate(self.truth.cells) if cell in wanted]
        misses, true = misses[:, columns], true[:, columns]
        scored = np.isfinite(misses + true) & np.broadcast_to(when, self.truth.flow_vph.shape)[:, columns]
        return MeanError(float(misses[scored].mean()), float(true[scored].mean())) if scored.any() else None


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparedReplays:
    """The replays of some plans, by plan name.

    Attributes
    ----------
    checks, unchecked
        The plans that were replayed; and for each other one, why it could not be.
    average
        The check of a time-of-day average, which needs no sensor; None without earlier real readings.
    shared, errors
        The stations where no plan has a sensor, and each plan's errors there. A plan with a sensor at every
        station is not counted. If no station is left, the errors are at the plan's own unsensed ones.
    queued, flowing
        Slots by cells: where the true speed is known to be below `QUEUE_SPEED_SHARE` of free flow, and above.
    period, basis
        The dates, and a sentence on what was replayed and scored.
    """

    simulated: bool
    checks: dict[str, HeldOut]
    unchecked: dict[str, str]
    average: HeldOut | None
    shared: tuple[str, ...]
    errors: dict[str, Errors]
    queued: Flags
    flowing: Flags
    period: str
    basis: str
    notes: tuple[str, ...]

    @property
    def misses(self) -> dict[str, Readings]:
        return {name: check.misses for name, check in self.checks.items()}

    def measured(self, name: str) -> MeanError | None:
        """A plan's flow error where it has no sensor, if real readings show it."""
        return self.checks[name].flow() if name in self.checks and not self.simulated else None


def replay_plans(
    network: Network,
    day: Day,
    plans: Mapping[str, Iterable[str]],
    settings: ReplaySettings,
    *,
    history: Readings | None = None,
    trusted: Trusted = (),
    progress: Progress = silent,
) -> ComparedReplays:
    """Replay each plan that the readings can check. A plan is trivially right where it has a sensor.

    Parameters
    ----------
    network, day, settings
        The roads, their traffic, and how to replay it.
    plans
        By name, the cells that each reads, or its `live_sensors`.
    trusted
        The detectors' faults that are overruled.
    history
        Past readings for the time-of-day average, if the day has none of its own.
    progress
        Is told how far the work is.
    """
    truth = _scored_truth(network, day)
    stations = network.cells[reported(truth).any(axis=0)]
    sensors = {name: set(cells) for name, cells in plans.items()}
    unchecked = {name: why for name, cells in sensors.items() if (why := _unread(day, cells, set(stations)))}
    unsensed = {
        name: tuple(cell for cell in stations if cell not in cells)
        for name, cells in sensors.items()
        if name not in unchecked
    }
    sensed = {cell for name, left in unsensed.items() if left for cell in sensors[name]}
    shared = tuple(cell for cell in stations if cell not in sensed) if any(unsensed.values()) else ()
    checks, errors, notes = {}, dict.fromkeys(plans, Errors()), list(day.notes)
    # The fused estimator needs no fitted diagrams.
    calibration = None if settings.method == PAPER.name else calibrate(network, None)
    for done, (name, left) in enumerate(unsensed.items()):
        result = replay(
            network,
            day,
            plans[name],
            settings=settings,
            scored_cells=shared or left or day.truth.cells,
            calibration=calibration,
            trusted=trusted,
            progress=stage(progress, done / len(unsensed), (done + 1) / len(unsensed)),
        )
        if day.survey:
            # The diagrams then rest on every cell's sound days, whatever the plan.
            calibration = result.calibration
        checks[name] = HeldOut(left, absolute_errors(result.estimates, day.truth), truth)
        errors[name] = result.errors
        notes += result.notes if left else ()
    average, past = None, day.history or (history.before(truth.times[0]) if history else None)
    if past and len(past.times) and not day.simulated:
        average, remarks = _average(day, past, truth, tuple(stations))
        notes += remarks
    with np.errstate(divide="ignore", invalid="ignore"):
        speed_share = truth.flow_vph / truth.density_vpkm / free_flow_speeds(network)
    return ComparedReplays(
        simulated=day.simulated,
        checks=checks,
        unchecked=unchecked,
        average=average,
        shared=shared,
        errors=errors,
        queued=speed_share < QUEUE_SPEED_SHARE,
        flowing=speed_share >= QUEUE_SPEED_SHARE,
        period=" to ".join(dict.fromkeys(np.datetime_as_string(truth.times[[0, -1]], unit="D"))),
        basis=_basis(day, settings, shared),
        notes=(
            *(Caution(f"“{name}” is not checkable: {why}.") for name, why in unchecked.items()),
            *dict.fromkeys(notes),
        ),
    )


def _scored_truth(network: Network, day: Day) -> Readings:
    truth = day.truth.on(network.cells)
    blank = np.where(scored_slots(truth), 0, np.nan)[:, None]
    return replace(truth, flow_vph=truth.flow_vph + blank, density_vpkm=truth.density_vpkm + blank)


def _unread(day: Day, sensors: set[str], stations: set[str]) -> str:
    """Why a replay would show some other plan than this one; empty if it would not."""
    unread = sensors - stations
    if unread <= set(day.readings.cells) and len(unread) <= _MOST_SILENT_SHARE * len(sensors):
        return ""
    return f"there are no readings at {len(unread):,} of its {counted(len(sensors), 'sensor')} in this period"


def _average(
    day: Day, past: Readings, truth: Readings, stations: tuple[str, ...]
) -> tuple[HeldOut, list[str]]:
    """With a note if the `past` has few of the scored hours of the day."""
    estimates = time_of_day_average(past.on(truth.cells), truth.times)
    scored = truth.times[~np.isnan(truth.flow_vph).all(axis=1)]
    unseen = ~np.isin(*(times.astype("datetime64[h]").astype(int) % 24 for times in (scored, past.times)))
    note = "The earlier readings lack these hours, so the time-of-day average is mostly each station's mean."
    check = HeldOut(stations, absolute_errors(estimates, day.truth), truth)
    return check, [note] * int(2 * unseen.sum() > len(unseen))


def _basis(day: Day, settings: ReplaySettings, shared: tuple[str, ...]) -> str:
    hours = "from 07:00 to 19:00" if has_daytime(day.truth) else "over the whole period"
    survey = "with" if day.survey and day.history else "without"
    how = f"{REPLAY_METHODS[settings.method].title.lower()}, {survey} a survey"
    how += ", after the fact" * (settings.after_the_fact and day.speeds is not None)
    if day.simulated:
        cells = f"the {counted(len(shared), 'cell')} where no plan has" if shared else "the cells without"
        return f"Replay errors are mean absolute errors on one simulated day ({how}), on {cells} a sensor."
    return (
        f"A measured error is the mean absolute error {hours} of a replay ({how}) that sees only the plan's "
        f"sensors, against the readings of the other stations. A queue is traffic below "
        f"{QUEUE_SPEED_SHARE:.0%} of the free-flow speed."
    )
