"""What the heatmaps and the map of a replay show: speed, flow or density, in the planner's units."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from planner.tasks.days import Day
from planner.tasks.replay import Replay
from planner.views.charts.replay_rows import Rows
from planner.views.units import Units
from roadnet import Network
from roadnet.support.arrays import Flags, Floats, Times

Quantity = Literal["Speed", "Flow", "Density"]
ESTIMATED, ERROR, UNCERTAINTY = "Estimated", "Error", "Uncertainty"
MOST_STEPS = 288

# Blue is free flow and red a queue, which colour-blind eyes tell apart too. Yellow falls on the critical
# density, a quarter of the way up.
_COLOURS = {
    "Speed": ("#7a0a22", "#d7402b", "#f7a24e", "#f3dc85", "#8cc0dc", "#2c6fb0"),
    "Flow": ("#e4ebc4", "#9dd0b5", "#45aebb", "#2373b0", "#2b3188"),
    "Density": (
        "#2c6fb0", "#8cc0dc", "#f3dc85", "#f8b35a", "#f0843c", "#dd5130", "#bf2a27", "#951224", "#67001f",
    ),
}  # fmt: skip
_GREEN_TO_RED = {
    "Speed": ("#7f0000", "#d7301f", "#f58a36", "#f7e04a", "#1a9850"),
    "Flow": ("#1a9850", "#f7e04a", "#d7301f"),
    "Density": ("#1a9850", "#f7e04a", "#f58a36", "#d7301f", "#7f0000"),
}
_ERROR_COLOURS = ("#d9d6ec", "#b4b0d8", "#7d6bb5", "#54278f", "#2a0a55")
# Flow over density says nothing of the speed on a road that is all but empty.
_EMPTY_VPKM = 0.05


@dataclass(frozen=True, eq=False)
class Heatmap:
    """Steps of time by places, NaN for no value; and the `colours` that run from 0 to `top`."""

    values: Floats
    colours: tuple[str, ...]
    top: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Heatmaps:
    """One quantity, as `layers` by title: the truth and the estimate on one scale, the rest on another.

    `times` are the starts of equal steps. The uncertainty is half the width of the density's 90% band.
    """

    quantity: Quantity
    unit: str
    times: Times
    step: np.timedelta64
    layers: dict[str, Heatmap]

    @classmethod
    def of(
        cls,
        network: Network,
        day: Day,
        result: Replay,
        quantity: Quantity,
        slots: Flags,
        *,
        units: Units,
        rows: Rows | None = None,
        most_steps: int = MOST_STEPS,
        green_to_red: bool = False,
    ) -> Self:
        """The `quantity` in the flagged `slots` of a `day`'s `result`, by `rows` or else by cell."""
        estimates, truth = result.estimates, day.truth.at(slots).on(network.cells)
        steps = Steps.of(truth.times, truth.slot_hours, most_steps)

        def per_lane(values: Floats) -> Floats:
            means = steps.means(values) / network.lanes
            return means if rows is None else rows.means(means)

        def shown(flow: Floats, density: Floats) -> Floats:
            if quantity != "Speed":
                return per_lane(flow) if quantity == "Flow" else units.densities(per_lane(density))
            # Each counts only where the other is known.
            flow, density = per_lane(flow + 0 * density), per_lane(density + 0 * flow)
            return units.speeds(flow / np.where(density > _EMPTY_VPKM, density, np.nan))

        flow, density = estimates.flow_vph[slots], estimates.density_vpkm[slots]
        true, estimate = shown(truth.flow_vph, truth.density_vpkm), shown(flow, density)
        # A row may have readings in some of its lanes or slots alone, and is judged on those.
        error = np.abs(shown(flow + 0 * truth.flow_vph, density + 0 * truth.density_vpkm) - true)
        top = _usual_top(network, result, quantity, units)
        # All free flow should look alike, however fast a few detectors read.
        top = _rounded(top if quantity == "Speed" else max(top, _nearly_all(true)))
        colours = (_GREEN_TO_RED if green_to_red else _COLOURS)[quantity]
        error_top = _rounded(max(top / 4, _nearly_all(error)))
        layers = {
            truth_name(day): Heatmap(true, colours, top),
            ESTIMATED: Heatmap(estimate, colours, top),
            ERROR: Heatmap(error, _ERROR_COLOURS, error_top),
        }
        if quantity == "Density" and estimates.density_low is not None and estimates.density_high is not None:
            width = per_lane(estimates.density_high[slots] - estimates.density_low[slots])
            layers[UNCERTAINTY] = Heatmap(units.densities(width) / 2, _ERROR_COLOURS, error_top)
        unit = {"Speed": units.speed_unit, "Flow": "veh/h a lane", "Density": f"{units.density_unit} a lane"}
        return cls(
            quantity=quantity, unit=unit[quantity], times=steps.times, step=steps.length, layers=layers
        )


@dataclass(frozen=True, eq=False)
class Steps:
    """Equal stretches of time that start at `times`, and which of them each slot falls in."""

    times: Times
    length: np.timedelta64
    of_slot: np.ndarray

    @classmethod
    def of(cls, times: Times, slot_hours: float, most: int = MOST_STEPS) -> Self:
        """At `most` this many steps over the slots that start at `times`, each a whole number of slots."""
        slot = np.timedelta64(round(slot_hours * 3_600_000), "ms")
        slots = (times - times[0]) // slot
        width = int(slots[-1] // most + 1)
        return cls(times[0] + np.arange(slots[-1] // width + 1) * width * slot, width * slot, slots // width)

    def means(self, values: Floats) -> Floats:
        """Slots by cells become steps by cells; NaN where the readings have a gap."""
        return pd.DataFrame(values).groupby(self.of_slot).mean().reindex(range(len(self.times))).to_numpy()


def truth_name(day: Day) -> str:
    return "Simulated truth" if day.simulated else "Measured"


def _usual_top(network: Network, result: Replay, quantity: Quantity, units: Units) -> float:
    """The top of the scale on most days, so that a quiet one does not look like a busy one."""
    diagrams = result.calibration.diagrams
    if quantity == "Speed":
        traffic = result.estimates.flow_vph.mean(axis=0) + 1
        return units.speeds(float(np.average(diagrams.free_speed_kmh, weights=traffic)))
    top = diagrams.capacity_vph if quantity == "Flow" else units.densities(4 * diagrams.critical_density)
    return float(np.median(top / network.lanes))


def _nearly_all(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, 99)) if known.size else 0.0


def _rounded(top: float) -> float:
    return float(f"{top:.2g}")
