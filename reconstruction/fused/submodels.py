"""Estimate each cell in each slot by a submodel that was fitted with just the feeds that it then has."""

from dataclasses import dataclass, replace

import numpy as np

from reconstruction.fused.cross_validation import Bands, InterpolationCheck, band_terms
from reconstruction.fused.imputation import Imputer
from reconstruction.fused.neighbourhoods import SENSOR_REACH_KM
from reconstruction.fused.outages import OutageLog
from reconstruction.fused.pooled_regression import PooledRegression, Predictors
from reconstruction.fused.road_state import RoadModel
from reconstruction.fused.smoothing import DENSITY, NOW, SHORT, Smoothed
from reconstruction.fused.station_bias import StationBias
from roadnet.support.arrays import Flags, Floats, Times
from roadnet.support.progress import Progress, silent

# A band widens by up to this share as the sensors around it fall silent.
_SILENT_WIDENING = 0.5
# With none heard, today may be unlike any day of the history: by this half-width, after about this long.
_UNLIKE_DAY, _UNLIKE_HOURS = 0.15, 2.0
# And by this much more at a time of day that the history never saw: with probe speeds, and without.
_UNSEEN_TIME = (0.25, 0.6)


@dataclass(frozen=True, eq=False)
class Prediction:
    """Slots by cells. `logs` and `interpolated` have a last axis more, for flow and density.

    Attributes
    ----------
    half_width
        Of the 90% band, in log density.
    interpolated
        The share of the estimate that is plain interpolation.
    """

    logs: Floats
    slowdown: Floats
    half_width: Floats
    interpolated: Floats


class Submodels:
    """One for each pattern of missing data: with and without the sensors, and the probe speeds.

    The one for the history's own feeds is fitted at once, and each other when it is first needed.

    Parameters
    ----------
    past, observed, slot_hours
        The history: what the sensors and probes gave, every counted cell's logs, and the length of a slot.
    """

    def __init__(
        self, roads: RoadModel, past: Smoothed, observed: Floats, slot_hours: float, progress: Progress
    ) -> None:
        self._roads, self._past, self._observed, self._slot_hours = roads, past, observed, slot_hours
        self._imputer = Imputer(roads.layout, past)
        self._ever_probed = ~np.isnan(past.probe_slowdown[NOW]).all(axis=0)
        self.blackouts = OutageLog(
            roads.layout.network.cells,
            "The sensors were silent near {where}, {when}. The estimates then rest on the usual traffic at "
            "that time of day and on any probe speeds, and their bands widen with time.",
        )
        self._fitted: dict[tuple[bool, bool], _Submodel] = {}
        self._submodel(True, bool(self._ever_probed.any()), progress)

    def __call__(self, times: Times, smoothed: Smoothed, observed: Floats, slot_hours: float) -> Prediction:
        """Estimate the next slots, in which the sensors `observed` these log densities."""
        silent_share, heard = self._silence(smoothed)
        has_speed = ~np.isnan(smoothed.probe_slowdown[NOW])
        # A cell that the probes never covered has lost nothing while they work elsewhere.
        probed = has_speed | (~self._ever_probed & has_speed.any(axis=1, keepdims=True))
        imputed, shape = self._imputer(smoothed), observed.shape
        whole = Prediction(np.empty((*shape, 2)), np.empty(shape), np.empty(shape), np.empty((*shape, 2)))
        for sensors in (True, False):
            for probes in (True, False):
                wanted = (heard == sensors) & (probed == probes)
                if wanted.any():
                    # The whole batch is estimated, so that not even rounding depends on a later slot.
                    given = _given(smoothed, None if sensors else imputed, probes)
                    part = self._submodel(sensors, probes)(given, observed, wanted.any(axis=1) * slot_hours)
                    for values, found in zip(vars(whole).values(), vars(part).values(), strict=True):
                        values[wanted] = found[wanted]

        growth = np.sqrt(1 - np.exp(-self.blackouts.add(times, ~heard, slot_hours) / _UNLIKE_HOURS))
        unseen = np.where(has_speed, *_UNSEEN_TIME) * self._imputer.unseen(smoothed.hours)[:, None]
        widened = (1 + _SILENT_WIDENING * silent_share * heard) * whole.half_width
        return replace(whole, half_width=np.hypot(widened, growth * (_UNLIKE_DAY + unseen)))

    def _silence(self, smoothed: Smoothed) -> tuple[Floats, Flags]:
        """Slots by cells: the silent share of the sensors around, by nearness, and whether any is heard."""
        near, quiet = self._roads.layout.near_sensors, np.isnan(smoothed.flow_vph[SHORT])
        share = np.zeros((len(quiet), len(near.km)))
        heard = np.ones(share.shape, dtype=bool)
        if (slots := quiet.any(axis=1)).any():
            exists, lost = near.index >= 0, quiet[slots][:, near.index]
            weights = np.exp(-near.km / SENSOR_REACH_KM)
            share[slots] = np.einsum("tcs,cs->tc", lost, weights) / np.maximum(weights.sum(axis=1), 1e-300)
            only_site = ~exists.any(axis=1) & ~quiet[slots].all(axis=1, keepdims=True)
            heard[slots] = (exists & ~lost).any(axis=-1) | only_site
        return share, heard

    def _submodel(self, sensors: bool, probes: bool, progress: Progress = silent) -> "_Submodel":
        if (sensors, probes) not in self._fitted:
            past = _given(self._past, None if sensors else self._imputer.in_the_past(), probes)
            # A slot in which no sensor was heard teaches nothing of how to use them.
            observed = np.where(self._silence(past)[1][..., None], self._observed, np.nan)
            self._fitted[sensors, probes] = _Submodel(
                self._roads, past, observed, self._slot_hours, checked=sensors, progress=progress
            )
        return self._fitted[sensors, probes]


class _Submodel:
    """The road's state, corrected by the pooled regression and by each station's bias, with a band.

    It is `checked` against interpolation unless its sensors' readings are imputed.
    """

    def __init__(
        self,
        roads: RoadModel,
        past: Smoothed,
        observed: Floats,
        slot_hours: float,
        *,
        checked: bool,
        progress: Progress,
    ) -> None:
        layout, settings = roads.layout, roads.settings
        self._roads, self._predictors, road = roads, Predictors(layout), roads(past)
        predictors = self._predictors(past, road)
        self._pooled = PooledRegression(
            layout, road, predictors, observed - road.logs, slot_hours, settings.pooled_scale
        )
        road = self._pooled(road, predictors)
        residuals = observed - road.logs
        self._bias = StationBias(layout, settings, past, road, predictors, residuals, slot_hours, progress)
        del predictors
        self._check = InterpolationCheck(layout) if checked else None
        if self._check:
            self._check(past, road.logs, np.full(len(observed), slot_hours))
        terms, held_out = band_terms(layout, past, road), self._bias.held_out[..., DENSITY]
        self._bands = Bands(past.hours, terms, residuals[..., DENSITY], held_out, roads.variance, slot_hours)

    def __call__(self, smoothed: Smoothed, observed: Floats, hours_used: Floats) -> Prediction:
        """Estimate the next slots. Each counts in the checks for the hours that this submodel is used."""
        road = self._roads(smoothed)
        predictors = self._predictors(smoothed, road)
        road = self._pooled(road, predictors)
        logs, credibility = self._bias(smoothed, road, predictors)
        shares = np.zeros(logs.shape)
        if self._check:
            interpolated, best = self._check(smoothed, road.logs, hours_used)
            shares = best * (1 - credibility[..., None])
            logs += shares * (interpolated - road.logs)
        terms, residuals = band_terms(self._roads.layout, smoothed, road), observed - logs[..., DENSITY]
        half_width = self._bands.half_widths(smoothed.hours, terms, credibility, residuals, hours_used)
        return Prediction(logs, road.slowdown, half_width, shares)


def _given(smoothed: Smoothed, imputed: Floats | None, probes: bool) -> Smoothed:
    smoothed = smoothed if probes else smoothed.without_probes()
    return smoothed if imputed is None else smoothed.with_sensors(imputed)
