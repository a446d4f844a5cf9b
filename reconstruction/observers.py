"""What goes into an observer, what comes out, and the loop that feeds it a recording slot by slot."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.readings import ProbeSpeeds, Readings
from roadnet.support.arrays import Floats, ReadOnlyArrays, Times
from roadnet.support.progress import Progress, silent

_log = logging.getLogger(__name__)

_HOUR = np.timedelta64(1, "h")
_PROGRESS_REPORTS = 50
_BLOCK_VALUES = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SlotEstimate:
    """One value a cell, in network order. `density_low` and `density_high` bound a 90% band."""

    flow_vph: Floats
    density_vpkm: Floats
    density_low: Floats | None = None
    density_high: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimates(ReadOnlyArrays):
    """Slots by cells, all lanes of a cell together. `times` are the slots' starts.

    `density_low` and `density_high` bound a 90% band, where the method gives one.
    """

    times: Times
    cells: tuple[str, ...]
    flow_vph: Floats
    density_vpkm: Floats
    density_low: Floats | None = None
    density_high: Floats | None = None
    notes: tuple[str, ...] = ()

    def table(self) -> pd.DataFrame:
        """One row a slot and cell: `time, cell, flow_vph, density_vpkm`, and the band if there is one."""
        values = {
            "flow_vph": self.flow_vph,
            "density_vpkm": self.density_vpkm,
            "density_low": self.density_low,
            "density_high": self.density_high,
        }
        codes = np.tile(np.arange(len(self.cells)), len(self.times))
        return pd.DataFrame(
            {
                "time": np.repeat(self.times, len(self.cells)),
                "cell": pd.Categorical.from_codes(codes, pd.Index(self.cells)),
                **{name: grid.ravel() for name, grid in values.items() if grid is not None},
            }
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Slot:
    """All that is known about one time slot. Arrays have one value a cell, in network order; NaN for none.

    Attributes
    ----------
    time
        The slot's start.
    flow_vph, density_vpkm
        The sensors' readings for the slot.
    speed_kmh
        The latest probe speed that was available at `time`.
    speed_age_hours
        How long before `time` that speed became available; None if every speed is new.
    """

    time: np.datetime64
    flow_vph: Floats
    density_vpkm: Floats
    speed_kmh: Floats
    speed_age_hours: Floats | None = None


class Observer(Protocol):
    """Follows the traffic on a network. Slots come in time order, and may have gaps between them."""

    @property
    def network(self) -> Network: ...

    @property
    def notes(self) -> tuple[str, ...]:
        """What the observer assumed, a sentence each."""

    def step(self, slot: Slot) -> SlotEstimate:
        """Take in one slot and estimate it."""


def check_slot(network: Network, slot: Slot, *, after: np.datetime64 | None) -> None:
    """Refuse a live feed's slot that is out of order or does not fit the network."""
    if after is not None and slot.time <= after:
        raise InputError(f"The slot at {slot.time} is not after the last, at {after}. Feed slots in order.")
    if not slot.flow_vph.shape == slot.density_vpkm.shape == slot.speed_kmh.shape == network.cells.shape:
        raise InputError(
            f"The slot at {slot.time} does not fit the {len(network):,} cells of {network.name}. "
            "Give one value a cell, NaN for none."
        )
    values = np.concatenate((slot.flow_vph, slot.density_vpkm, slot.speed_kmh))
    if np.count_nonzero(values < 0.0) or np.count_nonzero(np.isinf(values)):
        raise InputError(f"The slot at {slot.time} has a negative or infinite value. Give NaN for none.")


def slots(
    network: Network,
    readings: Readings,
    speeds: ProbeSpeeds | None = None,
    *,
    sensors: Iterable[str] | None = None,
) -> Iterator[Slot]:
    """Play a recording as a live feed would deliver it.

    Parameters
    ----------
    network
        The roads.
    readings, speeds
        The recording: detector readings, and probe speeds if there are any.
    sensors
        The cells whose readings are delivered; all if None.
    """
    shown = readings if sensors is None else readings.on(sensors)
    positions = network.positions(shown.cells, source="The sensors")
    probes = _latest_speeds(network, speeds, shown.times)
    # Rows are laid out a block at a time, which is quicker than one by one and smaller than all at once.
    block = _BLOCK_VALUES // len(network) + 1
    for first in range(0, len(shown.times), block):
        part = shown.at(slice(first, first + block))
        flows, densities = np.full((2, len(part.times), len(network)), np.nan)
        flows[:, positions], densities[:, positions] = part.flow_vph, part.density_vpkm
        for time, flow, density, (speed, age) in zip(part.times, flows, densities, probes, strict=False):
            yield Slot(time=time, flow_vph=flow, density_vpkm=density, speed_kmh=speed, speed_age_hours=age)


def observe(
    observer: Observer,
    readings: Readings,
    speeds: ProbeSpeeds | None = None,
    *,
    sensors: Iterable[str] | None = None,
    progress: Progress = silent,
) -> Estimates:
    """Step an observer through every slot of `readings`. It never sees a later slot or another cell.

    Parameters
    ----------
    observer
        Ready for the first slot.
    readings, speeds, sensors
        As for `slots`.
    progress
        Told the share done and the step, now and then.
    """
    network, total = observer.network, len(readings.times)
    _log.info("Following %d cells through %d slots", len(network), total)
    shape = (total, len(network))
    flow, density = np.empty(shape), np.empty(shape)
    low = high = None
    between_reports = max(total // _PROGRESS_REPORTS, 1)
    for row, slot in enumerate(slots(network, readings, speeds, sensors=sensors)):
        if row % between_reports == 0:
            progress(row / total, "Following the traffic")
        estimate = observer.step(slot)
        flow[row], density[row] = estimate.flow_vph, estimate.density_vpkm
        if estimate.density_low is not None and estimate.density_high is not None:
            if low is None or high is None:
                low, high = np.full(shape, np.nan), np.full(shape, np.nan)
            low[row], high[row] = estimate.density_low, estimate.density_high
    for grid in (flow, density, low, high):
        if grid is not None:
            # Already read-only, they are not copied.
            grid.flags.writeable = False
    return Estimates(
        times=readings.times,
        cells=tuple(network.cells),
        flow_vph=flow,
        density_vpkm=density,
        density_low=low,
        density_high=high,
        notes=observer.notes,
    )


def _latest_speeds(
    network: Network, speeds: ProbeSpeeds | None, times: Times
) -> Iterator[tuple[Floats, Floats]]:
    """For each time, each cell's latest speed stamped at or before it, and its age."""
    if speeds is None or not len(speeds.times):
        yield from ((np.full(len(network), np.nan), np.full(len(network), np.nan)) for _ in times)
        return
    column_of = {segment: column for column, segment in enumerate(speeds.segments)}
    # Cells with no segment read an extra last column, which stays NaN.
    columns = np.array([column_of.get(speeds.segment_of.get(cell, ""), -1) for cell in network.cells])
    latest, stamp = np.full((2, len(speeds.segments) + 1), np.nan)
    given_at, hours = (speeds.times - speeds.times[0]) / _HOUR, (times - speeds.times[0]) / _HOUR
    taken, speed, since = 0, latest[columns], stamp[columns]
    available_at = np.searchsorted(speeds.times, times, side="right")
    for hour, available in zip(hours.tolist(), available_at.tolist(), strict=True):
        if available > taken:
            for row in range(taken, available):
                given = np.isfinite(speeds.speed_kmh[row])
                np.copyto(latest[:-1], speeds.speed_kmh[row], where=given)
                stamp[:-1][given] = given_at[row]
            taken, speed, since = available, latest[columns], stamp[columns]
        yield speed.copy(), hour - since
