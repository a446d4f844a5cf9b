"""Heavy vehicles on every cell: a second process, on their share of the traffic."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from flowmodel.volumes.check import band_deviations
from flowmodel.volumes.estimate import VolumeModel, errors_left
from flowmodel.volumes.factor import Factor
from flowmodel.volumes.kriging import KrigedCounts
from flowmodel.volumes.result import ESTIMATED
from roadnet.counts import COUNTED
from roadnet.errors import counted
from roadnet.support.arrays import Floats, ReadOnlyArrays, Texts

ASSUMED = "assumed"
# Round figures for the share of lorries and buses, until counts say otherwise.
USUAL_SHARES = {"motorway": 0.12, "trunk": 0.10, "primary": 0.07, "secondary": 0.06, "tertiary": 0.05}
OTHER_SHARE, LEAST_SHARE = 0.04, 0.002
# Standard deviations of the log odds: of a counted share, of a class's level, and of the effect of volume.
COUNT_ERROR, CLASS_DOUBT, VOLUME_DOUBT = 0.25, 0.4, 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class HeavyVehicles(ReadOnlyArrays):
    """Lorries and buses in each cell's own direction. Every array has one value a cell.

    Attributes
    ----------
    share, aadt
        Of all the traffic, and in vehicles a day.
    low, high
        A band on `aadt` that should hold nine times in ten. It takes in the doubt of the volume too.
    source
        "counted", "estimated" or, if no count tells heavy vehicles apart, "assumed".
    """

    share: Floats
    aadt: Floats
    low: Floats
    high: Floats
    source: Texts
    notes: tuple[str, ...]


def heavy_vehicles(model: VolumeModel, shares: Floats) -> HeavyVehicles:
    """Spread the counted shares of heavy vehicles over the roads.

    The log odds of the share are taken to vary as the log volumes do. Lorries are conserved as all vehicles
    are, so a share also carries along the roads that feed it and that it feeds.

    Parameters
    ----------
    model
        From `volume_model`.
    shares
        One for each site of the counts that the model was given; NaN where heavy vehicles were not counted.
    """
    volumes, balancing = model.volumes, model.evidence.balancing
    classes, kind = np.unique(
        [name.removesuffix("_link") for name in volumes.network.road_class], return_inverse=True
    )
    guess = logit([USUAL_SHARES.get(name, OTHER_SHARE) for name in classes])[kind]
    evidence = model.evidence.only(np.flatnonzero(np.isfinite(shares[model.evidence.section])))
    seen = logit(shares[evidence.section].clip(LEAST_SHARE, 1 - LEAST_SHARE))
    evidence = replace(
        evidence, residual=seen - evidence.reach @ guess, noise=np.full(len(seen), COUNT_ERROR**2)
    )

    busy = np.log1p(volumes.aadt)
    main = np.isin(classes, list(USUAL_SHARES))
    traits = [
        model.factor.dense,
        CLASS_DOUBT * (kind[:, None] == np.flatnonzero(main)),
        VOLUME_DOUBT * (busy - busy.mean()),
    ]
    kriged = KrigedCounts.of(Factor(np.column_stack(traits), model.factor.sparse), evidence, model.middle_km)
    given = balancing.given(evidence.shares, kriged.noise)
    odds = given.carried(guess + kriged.shift()) + given.solver.solve(
        evidence.shares.T @ (seen / kriged.noise)
    )
    share, deviation = expit(odds), np.sqrt(errors_left(kriged, band_deviations(kriged)).variance)

    is_counted = np.isin(np.arange(len(share)), evidence.shares.indices)
    counts_of = evidence.shares.T.tocsr()[is_counted]
    share[is_counted] = counts_of @ shares[evidence.section] / counts_of.sum(axis=1)
    aadt = share * volumes.aadt
    reach = np.exp(np.hypot((1 - share) * deviation, np.log1p(volumes.aadt_high) - busy))
    note = (
        f"The share of heavy vehicles is estimated from {counted(len(seen), 'classified count')}."
        if len(seen)
        else "No count tells heavy vehicles apart, so their share is assumed from each road's class."
    )
    return HeavyVehicles(
        share=share,
        aadt=aadt,
        low=aadt / reach,
        high=np.minimum(aadt * reach, volumes.aadt_high),
        source=np.where(is_counted, COUNTED, ESTIMATED if len(seen) else ASSUMED).astype(object),
        notes=(note,),
    )
