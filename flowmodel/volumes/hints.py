"""Volumes that someone has already worked out: a travel model's, or those that the network file implies."""

import numpy as np
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import spsolve

from flowmodel.trips import DAY_HOURS, Trips
from roadnet.errors import InputError, counted
from roadnet.network import Network, RatioSource
from roadnet.support.arrays import Floats, filled

# A travel model misses a busy road by about this share, and a road of `QUIET_AADT` by far more.
HINT_ERROR = 0.3
QUIET_AADT = 100.0


def hinted_volumes(network: Network, trips: Trips, forecast: Floats | None) -> tuple[Floats, list[str]]:
    """Vehicles a day on each cell, NaN where there is no hint, and a note on each source used."""
    own = _own_volumes(network, trips)
    in_file = network.forecast_aadt
    forecast = in_file if forecast is None else filled(_checked(network, forecast), in_file)
    notes = []
    if given := int(np.isfinite(forecast).sum()):
        notes.append(
            f"The travel model's volumes on {counted(given, 'cell')} are a hint, which counts correct."
        )
    if implied := int((np.isnan(forecast) & np.isfinite(own)).sum()):
        notes.append(
            f"The network's own flows on {counted(implied, 'cell')} are a hint, at {DAY_HOURS:g} such hours "
            "a day."
        )
    return filled(forecast, own), notes


def hint_variance(aadt: Floats) -> Floats:
    """The variance of the logarithm of a hinted volume."""
    return HINT_ERROR**2 + QUIET_AADT / (aadt + QUIET_AADT)


def _checked(network: Network, forecast: Floats) -> Floats:
    forecast = np.asarray(forecast, dtype=float)
    if forecast.shape != (len(network),):
        raise InputError(
            f"The forecast has {forecast.size:,} volumes, and {network.name} has {len(network):,} cells. "
            "Give one a cell, with NaN where there is none."
        )
    if (bad := (forecast < 0) | np.isinf(forecast)).any():
        raise InputError(
            f"The forecast for cell '{network.cells[bad][0]}' is {forecast[bad][0]:g}. Make it zero or more."
        )
    return forecast


def _own_volumes(network: Network, trips: Trips) -> Floats:
    """The flows from the file's inflows and turns, on the cells where little of them rests on a guess."""
    given, ratios = ~np.isnan(network.inflow_vph) & ~network.derived, network.splitting_ratios
    if not given.any():
        return np.full(len(network), np.nan)
    stated = (network.ratio_source != RatioSource.ASSUMED.value) | (np.diff(ratios.indptr) == 1)
    inflows = DAY_HOURS * np.where(given, network.inflow_vph, 0)
    guessed = np.zeros(len(network))
    guessed[network.entries] = (trips.starts * ~given)[network.entries]

    def flows(added: Floats, passed_on: Floats) -> Floats:
        # The slight loss keeps the equations solvable where traffic could circle for ever.
        onward = diags_array((1 - 1e-9) * passed_on) @ ratios.minimum(1)
        return np.atleast_1d(spsolve((eye_array(len(network)) - onward.T).tocsc(), added))

    whole, sure = flows(inflows + guessed, np.ones(len(network))), flows(inflows, stated * 1.0)
    return np.where((sure >= 0) & (sure >= 0.8 * whole - 1), np.maximum(whole, 0), np.nan)
