"""The per-lane quantities and colour scales that a replay's heatmaps and map share."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from planner.tasks.days import Day
from planner.tasks.replay import Replay
from roadnet import Network
from roadnet.support.arrays import Flags, Floats, Times

Quantity = Literal["Density", "Flow"]
Palette = Literal["Green-yellow-red", "Colour-blind safe"]

# Yellow falls on the critical density, a quarter of the way up, and on half the capacity.
_PAPER_COLOURS = {
    "Density": ("#1a9850", "#f7e04a", "#f58a36", "#d7301f", "#7f0000"),
    "Flow": ("#1a9850", "#f7e04a", "#d7301f"),
}
_VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
ERROR_COLOURS = ("#e6e4f2", "#b4b0d8", "#7d6bb5", "#54278f", "#2a0a55")
_MOST_SAMPLES = 200_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Fields:
    """One quantity over some slots, per lane, slots by cells. The scales' tops hold for the whole replay.

    `uncertainty` is half the width of the 90% band; None if there is no band.
    """

    quantity: Quantity
    unit: str
    truth_name: str
    times: Times
    slot_hours: float
    truth: Floats
    estimate: Floats
    uncertainty: Floats | None
    top: float
    error_top: float

    @classmethod
    def of(cls, network: Network, day: Day, result: Replay, quantity: Quantity, slots: Flags) -> Self:
        estimates, diagrams, lanes = result.estimates, result.calibration.diagrams, network.lanes
        is_density = quantity == "Density"
        estimate = estimates.density_vpkm if is_density else estimates.flow_vph
        usual_top = 4 * diagrams.critical_density if is_density else diagrams.capacity_vph

        def truth(rows: Flags | slice) -> Floats:
            known = day.truth.at(rows).on(network.cells)
            return (known.density_vpkm if is_density else known.flow_vph) / lanes

        uncertainty = None
        if is_density and estimates.density_low is not None and estimates.density_high is not None:
            uncertainty = (estimates.density_high[slots] - estimates.density_low[slots]) / 2 / lanes
        sample = slice(None, None, max(estimate.size // _MOST_SAMPLES, 1))
        some_truth, some_estimates = truth(sample), estimate[sample] / lanes
        top = max(float(np.median(usual_top / lanes)), _nearly_all(some_truth))
        return cls(
            quantity=quantity,
            unit="veh/km a lane" if is_density else "veh/h a lane",
            truth_name="Simulated truth" if day.simulated else "Measured",
            times=estimates.times[slots],
            slot_hours=day.readings.slot_hours,
            truth=truth(slots),
            estimate=estimate[slots] / lanes,
            uncertainty=uncertainty,
            top=top,
            error_top=max(top / 4, _nearly_all(np.abs(some_estimates - some_truth))),
        )

    @property
    def error(self) -> Floats:
        return np.abs(self.estimate - self.truth)

    def colours(self, palette: Palette) -> tuple[str, ...]:
        return _PAPER_COLOURS[self.quantity] if palette == "Green-yellow-red" else _VIRIDIS

    def layers(self) -> dict[str, tuple[Floats, bool]]:
        """What can be drawn, by title, and whether it goes on the scale of errors."""
        layers = {
            self.truth_name: (self.truth, False),
            "Estimated": (self.estimate, False),
            "Absolute error": (self.error, True),
        }
        return layers if self.uncertainty is None else layers | {"Uncertainty": (self.uncertainty, True)}


def _nearly_all(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.percentile(known, 99)) if known.size else 0.0
