"""Notice a probe feed that stops or freezes, and a frozen density beside a live flow, and leave them out.

Each is judged by what came before it alone, so it is left out from when it can be known.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from reconstruction.observers import SlotBatch, forward_filled
from roadnet.errors import Caution, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, Texts, Times, filled

# A probe speed holds until the next is this late. The feed's period is the last that it showed.
_GRACE_HOURS, _LONGEST_PERIOD_HOURS = 0.05, 1.0
# A series is frozen once chance would repeat it so often less than this, over at least this long.
_CHANCE, _FROZEN_HOURS = 1e-5, 0.08
# One that has hardly ever moved may truly be steady.
_FEWEST_CHANGES = 10
# Below this flow, a rounded occupancy repeats by itself. Above it, no traffic is this fast.
_BUSY_VPH_A_LANE, _IMPOSSIBLE_KMH = 300.0, 250.0
_NOTED_HOURS = 0.25


class _ForwardFill:
    """Holds each series' last value through the NaNs of one batch of slots, and into the next."""

    def __init__(self, size: int, first: float = np.nan) -> None:
        self.last = np.full(size, first)

    def __call__(self, values: Floats) -> tuple[Floats, Floats]:
        """The value that held before each slot, and after it."""
        held = forward_filled(np.vstack([self.last, values]), np.nan)
        self.last = held[-1].copy()
        return held[:-1], held[1:]


class _Repeats:
    """Finds runs of one value that are too long for chance, by how often each series has repeated before."""

    def __init__(self, size: int) -> None:
        self._value, self._since, self._repeats_before = (
            _ForwardFill(size),
            _ForwardFill(size),
            _ForwardFill(size, 0),
        )
        self._repeats, self._changes = np.zeros((2, size))

    def __call__(self, hours: Floats, values: Floats) -> tuple[Flags, Flags]:
        """For the next slots by series, NaN where none is new: which repeat, and which are frozen."""
        same = values == self._value(values)[0]
        changed = ~np.isnan(values) & ~same
        repeats, changes = self._repeats + same.cumsum(axis=0), self._changes + changed.cumsum(axis=0)
        self._repeats, self._changes = repeats[-1].copy(), changes[-1].copy()
        before = self._repeats_before(np.where(changed, repeats, np.nan))[1]
        since = self._since(np.where(changed, hours[:, None], np.nan))[1]
        unlikely = (repeats - before) * np.log((before + 1) / (before + changes + 2)) < np.log(_CHANCE)
        known = changes >= _FEWEST_CHANGES
        return same & known, unlikely & known & (hours[:, None] - since >= _FROZEN_HOURS)


class OutageLog:
    """When, and on which cells, something was out for long enough to be worth a note."""

    def __init__(self, cells: Texts, sentence: str) -> None:
        self._cells, self._sentence, self._sound = cells, sentence, _ForwardFill(len(cells), 0)
        self._slots = 0
        self._struck, self._times = np.zeros(len(cells), dtype=bool), np.empty(0, "datetime64[s]")

    def add(self, times: Times, out: Flags, slot_hours: float) -> Floats:
        """Take in the next slots by cells, and return for how many hours each has been out."""
        slots = self._slots + 1.0 + np.arange(len(times))[:, None]
        self._slots += len(times)
        lasted = (slots - self._sound(np.where(out, np.nan, slots))[1]) * slot_hours
        noted = lasted >= _NOTED_HOURS - 1e-9
        if (rows := noted.any(axis=1)).any():
            self._struck |= noted.any(axis=0)
            earlier = np.timedelta64(round(3600 * (lasted[rows][0].max() - slot_hours)), "s")
            self._times = np.r_[self._times, times[rows][0] - earlier, times[rows][-1]][[0, -1]]
        return lasted

    def notes(self) -> Iterator[str]:
        if self._struck.any():
            first, last = pd.DatetimeIndex(self._times).strftime("%Y-%m-%d %H:%M")
            where = "every cell" if self._struck.all() else name_some(self._cells[self._struck])
            when = f"first at {first} and last at {last}"
            yield Caution(self._sentence.format(where=where, when=when), cells=self._cells[self._struck])


class OutageFilter:
    """Passes on what can be believed of each next batch of slots."""

    def __init__(self, network: Network) -> None:
        self._network, size = network, len(network)
        self._speeds, self._densities = _Repeats(size), _Repeats(size)
        self._whole_feed = _Repeats(1)
        self._fastest = np.zeros(size)
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget the clock and the outages so far, but not how the feeds usually behave."""
        cells = self._network.cells
        self._published, self._flow = _ForwardFill(len(cells)), _ForwardFill(len(cells))
        self._period = _ForwardFill(len(cells), _LONGEST_PERIOD_HOURS)
        without = "The replay went on there without them, with wider bands."
        self._stopped = OutageLog(cells, f"The probe speeds stopped on {{where}}, {{when}}. {without}")
        self._frozen = OutageLog(cells, f"The probe speeds were frozen on {{where}}, {{when}}. {without}")
        self._frozen_density = OutageLog(
            cells,
            "The density was frozen beside a live flow on {where}, {when}. It was left out, and estimated "
            "from the flow. Check the loop's occupancy.",
        )

    def __call__(self, batch: SlotBatch, slot_hours: float) -> SlotBatch:
        stopped, frozen = self._failed_probes(batch)
        frozen_density = self._frozen_densities(batch)
        self._stopped.add(batch.times, stopped, slot_hours)
        self._frozen.add(batch.times, frozen, slot_hours)
        self._frozen_density.add(batch.times, frozen_density, slot_hours)
        density = np.where(frozen_density, np.nan, batch.density_vpkm)
        speed = np.where(stopped | frozen, np.nan, batch.speed_kmh)
        return replace(batch, density_vpkm=density, speed_kmh=speed)

    def notes(self) -> Iterator[str]:
        """A sentence for each kind of outage so far."""
        for log in (self._stopped, self._frozen, self._frozen_density):
            yield from log.notes()

    def _failed_probes(self, batch: SlotBatch) -> tuple[Flags, Flags]:
        hours, speed = batch.hours, batch.speed_kmh
        stamps = np.where(np.isnan(speed), np.nan, hours[:, None] - batch.speed_age_hours)
        before, published = self._published(stamps)
        new = published > filled(before, -np.inf) + 1e-6
        period = self._period(np.where(new, np.minimum(published - before, _LONGEST_PERIOD_HOURS), np.nan))[1]
        stopped = hours[:, None] - published > period + _GRACE_HOURS
        # Many feeds report no speed above the limit, and so repeat it for hours.
        fastest = np.fmax(np.fmax.accumulate(speed), self._fastest)
        self._fastest = fastest[-1].copy()
        news = np.where(new, speed, np.nan)
        # All segments together hardly ever repeat by chance, so a whole feed's freezing shows sooner.
        together = np.where(new.any(axis=1), np.nansum(news, axis=1), np.nan)[:, None]
        frozen = self._speeds(hours, news)[1] | self._whole_feed(hours, together)[1]
        return stopped, frozen & (speed < fastest) & ~stopped

    def _frozen_densities(self, batch: SlotBatch) -> Flags:
        hours, flow, density = batch.hours, batch.flow_vph, batch.density_vpkm
        busy = flow >= _BUSY_VPH_A_LANE * self._network.lanes
        repeated, frozen = self._densities(hours, np.where(flow != self._flow(flow)[0], density, np.nan))
        return busy & ~np.isnan(density) & (frozen | (repeated & (flow > _IMPOSSIBLE_KMH * density)))
