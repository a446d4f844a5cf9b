"""What goes into an observer, what comes out, and the loop that feeds it a recording slot by slot."""

import logging
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.flows import free_flow_speeds
from roadnet.network import Network
from roadnet.readings import LatestSpeeds, ProbeSpeeds, Readings, clock_hours
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Times
from roadnet.support.progress import Progress, silent

_log = logging.getLogger(__name__)

_BATCH_VALUES, _FEWEST_BATCH_SLOTS = 50_000, 16
SPEED_RANGE_KMH = (3.0, 160.0)
# Feeds that report every quarter of an hour, or every half, must still count as live.
_STALE_PROBE_HOURS = 0.6
_NO_SPEEDS = ProbeSpeeds(times=np.empty(0, "M8[s]"), segments=(), speed_kmh=np.empty((0, 0)), segment_of={})
_TABLE_VALUES = ("flow_vph", "density_vpkm", "density_low", "density_high", "speed_kmh")

# Slots by cells, under the names of `SlotEstimate`.
Grids = dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class SlotEstimate:
    """One value a cell, in network order, under the names of `Estimates`."""

    flow_vph: Floats
    density_vpkm: Floats
    density_low: Floats | None = None
    density_high: Floats | None = None
    speed_kmh: Floats | None = None
    measured: Flags | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimates(ReadOnlyArrays):
    """Slots by cells, all lanes of a cell together. `times` are the slots' starts.

    Attributes
    ----------
    density_low, density_high
        They bound a 90% band, where the method gives one.
    speed_kmh
        Flow over density; on a road too empty to tell, the speed expected there. `observe` gives it.
    measured
        Where both the flow and the density are a sensor's own readings. None if they never are.
    """

    times: Times
    cells: tuple[str, ...]
    flow_vph: Floats
    density_vpkm: Floats
    density_low: Floats | None = None
    density_high: Floats | None = None
    speed_kmh: Floats | None = None
    measured: Flags | None = None
    notes: tuple[str, ...] = ()

    def table(self) -> pd.DataFrame:
        """One row a slot and cell: `time, cell, flow_vph, density_vpkm`, any band and speed, `source`."""
        values = {name: getattr(self, name) for name in _TABLE_VALUES}
        measured = np.zeros(self.flow_vph.shape, dtype=bool) if self.measured is None else self.measured
        cells = np.tile(np.arange(len(self.cells)), len(self.times))
        sources = pd.Index(["estimated", "measured"])
        return pd.DataFrame(
            {
                "time": np.repeat(self.times, len(self.cells)),
                "cell": pd.Categorical.from_codes(cells, pd.Index(self.cells)),
                **{name: grid.ravel() for name, grid in values.items() if grid is not None},
                "source": pd.Categorical.from_codes(measured.ravel().astype(int), sources),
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


@dataclass(frozen=True, eq=False)
class SlotBatch:
    """Several slots in time order. The arrays are those of `Slot`, with one row a slot."""

    times: Times
    flow_vph: Floats
    density_vpkm: Floats
    speed_kmh: Floats
    speed_age_hours: Floats

    @classmethod
    def recorded(cls, network: Network, readings: Readings, speeds: ProbeSpeeds | None) -> Self:
        """All the `readings` on a `network`, with the probe `speeds` that were known as each slot began."""
        whole = readings.on(network.cells)
        probes = LatestSpeeds(speeds or _NO_SPEEDS, network.cells).at(whole.times)
        return cls(whole.times, whole.flow_vph, whole.density_vpkm, *probes)

    @property
    def hours(self) -> Floats:
        """The slots' starts, in hours since a Monday's midnight."""
        return clock_hours(self.times)

    def without_stale_speeds(self) -> Self:
        fresh = self.speed_age_hours <= _STALE_PROBE_HOURS
        return replace(self, speed_kmh=np.where(fresh, self.speed_kmh, np.nan))

    def detector_speeds(self, cells: Ints, lanes: Ints | Floats) -> Floats:
        """Flow over density on some `cells` of these `lanes`; NaN where the road is too empty to tell."""
        speed = speeds_of(self.flow_vph[:, cells], self.density_vpkm[:, cells], lanes, np.nan)
        return speed.clip(*SPEED_RANGE_KMH)

    def __iter__(self) -> Iterator[Slot]:
        for time, flow, density, speed, age in zip(*vars(self).values(), strict=True):
            yield Slot(time=time, flow_vph=flow, density_vpkm=density, speed_kmh=speed, speed_age_hours=age)


class BatchObserver(ABC):
    """An observer that can take many slots at once, which is far quicker and gives the same estimates."""

    network: Network
    _time: np.datetime64 | None = None

    def step(self, slot: Slot) -> SlotEstimate:
        """Take in one slot and estimate it.

        Parameters
        ----------
        slot
            Its readings and the latest speeds. It must be later than the last one.
        """
        shape = self.network.cells.shape
        if not slot.flow_vph.shape == slot.density_vpkm.shape == slot.speed_kmh.shape == shape:
            raise InputError(
                f"The slot at {slot.time} does not fit the {len(self.network):,} cells of "
                f"{self.network.name}. Give one value a cell, NaN for none."
            )
        age = np.zeros(shape) if slot.speed_age_hours is None else slot.speed_age_hours
        rows = np.array([[slot.flow_vph], [slot.density_vpkm], [slot.speed_kmh], [age]], dtype=float)
        grids = self._follow(SlotBatch(np.array([slot.time]), *rows))
        return SlotEstimate(**{name: grid[0] for name, grid in grids.items()})

    def _follow(self, batch: SlotBatch) -> Grids:
        if self._time is not None and batch.times[0] <= self._time:
            raise InputError(
                f"The slot at {batch.times[0]} is not after the last, at {self._time}. Feed slots in order."
            )
        for values in (batch.flow_vph, batch.density_vpkm, batch.speed_kmh):
            if (wrong := (values < 0) | (values == np.inf)).any():
                time = batch.times[wrong.any(axis=1)][0]
                raise InputError(f"The slot at {time} has a negative or infinite value. Give NaN for none.")
        grids = self._estimate(batch)
        self._time = batch.times[-1]
        return grids

    @abstractmethod
    def _estimate(self, batch: SlotBatch) -> Grids:
        """Estimate the next slots. No row may depend on a later one."""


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
    for batch in _batches(network, readings, speeds, sensors):
        yield from batch


def observe(
    observer: Observer,
    readings: Readings,
    speeds: ProbeSpeeds | None = None,
    *,
    sensors: Iterable[str] | None = None,
    progress: Progress = silent,
) -> Estimates:
    """Take an observer through every slot of `readings`. No estimate draws on a later slot or another cell.

    Parameters
    ----------
    observer
        Ready for the first slot.
    readings, speeds, sensors
        As for `slots`.
    progress
        Told the share done and the step, now and then.
    """
    network, times = observer.network, readings.times
    _log.info("Following %d cells through %d slots", len(network), len(times))
    shape, done = (len(times), len(network)), 0
    grids: Grids = {"flow_vph": np.empty(shape), "density_vpkm": np.empty(shape)}
    for part in _estimated_parts(observer, _batches(network, readings, speeds, sensors)):
        progress(done / len(times), "Following the traffic")
        rows = slice(done, done := done + len(part["flow_vph"]))
        for name, values in part.items():
            if name not in grids:
                grids[name] = np.zeros(shape, bool) if name == "measured" else np.full(shape, np.nan)
            grids[name][rows] = values
    if "speed_kmh" not in grids:
        flow, density = grids["flow_vph"], grids["density_vpkm"]
        grids["speed_kmh"] = speeds_of(flow, density, network.lanes, free_flow_speeds(network))
    for grid in grids.values():
        # Already read-only, they are not copied.
        grid.flags.writeable = False
    return Estimates(times=times, cells=tuple(network.cells), notes=observer.notes, **grids)


def _estimated_parts(observer: Observer, recording: Iterable[SlotBatch]) -> Iterator[Grids]:
    for batch in recording:
        # A subclass with a step of its own must see every slot.
        if isinstance(observer, BatchObserver) and type(observer).step is BatchObserver.step:
            yield observer._follow(batch)
        else:
            for estimate in map(observer.step, batch):
                yield {name: row[None] for name, row in vars(estimate).items() if row is not None}


def _batches(
    network: Network, readings: Readings, speeds: ProbeSpeeds | None, sensors: Iterable[str] | None
) -> Iterator[SlotBatch]:
    """The recording on every cell, in pieces small enough for the processor's cache."""
    shown = readings if sensors is None else readings.on(sensors)
    positions = network.positions(shown.cells, source="The sensors")
    probes = LatestSpeeds(speeds or _NO_SPEEDS, network.cells)
    length = max(_BATCH_VALUES // len(network), _FEWEST_BATCH_SLOTS)
    for first in range(0, len(shown.times), length):
        rows = slice(first, first + length)
        times = shown.times[rows]
        flow, density = np.full((2, len(times), len(network)), np.nan)
        flow[:, positions], density[:, positions] = shown.flow_vph[rows], shown.density_vpkm[rows]
        yield SlotBatch(times, flow, density, *probes.at(times))


def speeds_of(
    flow_vph: Floats, density_vpkm: Floats, lanes: Floats | Ints, otherwise: Floats | float
) -> Floats:
    """Flow over density, or `otherwise` with under a vehicle a lane in a kilometre."""
    empty = density_vpkm < lanes
    return np.where(
        empty, otherwise, np.minimum(flow_vph / np.where(empty, 1, density_vpkm), SPEED_RANGE_KMH[1])
    )


def forward_filled(values: Floats, before: Floats | float) -> Floats:
    """Fill each NaN with the last value above it, or with what came `before` the first row."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    rows = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    latest = np.maximum.accumulate(np.where(missing, -1, rows), axis=0)
    return np.where(latest < 0, before, np.take_along_axis(values, latest, axis=0))


def slots_by_pattern(reporting: Flags) -> dict[bytes, list[int]]:
    """Group the slots by which sensors are `reporting` in them. The keys are those flags, as bytes."""
    groups = defaultdict(list)
    for slot, flags in enumerate(reporting):
        groups[flags.tobytes()].append(slot)
    return groups
