"""Annual average daily traffic (AADT) on every cell, with a 90% band."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import diags_array

from flowmodel.trips import has_class
from flowmodel.volumes.check import NORMAL_BAND, Check, band_deviations, check_counts
from flowmodel.volumes.evidence import Evidence, Sections
from flowmodel.volumes.factor import Factor, Remaining
from flowmodel.volumes.fitting import fit_weights
from flowmodel.volumes.kriging import EXACT_COUNTS, inverse, krige, tempered_noise
from flowmodel.volumes.prior import Description, Prior
from flowmodel.volumes.weights import LEARNT, Weights
from roadnet.counts import Counts, own_counts
from roadnet.errors import counted
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays, Texts
from roadnet.support.progress import Progress, silent, stage

ESTIMATED = "estimated"
# From the standard deviation of a logarithm to the error in percent that half of all cases stay within.
TYPICAL_PERCENT = 67.45

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Volumes(ReadOnlyArrays):
    """Vehicles a day in each cell's own direction. Every array has one value a cell.

    Attributes
    ----------
    aadt
        The count where there is one; else the estimate, as likely to be too high as too low.
    aadt_low, aadt_high
        A band that should hold the true volume nine times in ten.
    source
        "counted", "short count" or "estimated".
    check
        How well each count is estimated from the others; None if there are too few.
    """

    network: Network
    aadt: Floats
    aadt_low: Floats
    aadt_high: Floats
    source: Texts
    check: Check | None
    notes: tuple[str, ...] = ()

    @property
    def counted(self) -> Flags:
        """Which cells have a count."""
        return self.source != ESTIMATED

    @property
    def error_percent(self) -> Floats:
        """Each cell's typical error: it is as likely to be off by less as by more."""
        return TYPICAL_PERCENT * np.log(self.aadt_high / self.aadt) / NORMAL_BAND

    @property
    def vehicle_km_per_day(self) -> float:
        """The distance driven on all the roads."""
        return float(self.aadt @ self.network.length_km)

    @property
    def vehicle_km_by_class(self) -> Mapping[str, float]:
        """The distance driven a day on each class of road, the greatest first. "" stands for no class."""
        driven = pd.Series(self.aadt * self.network.length_km).groupby(self.network.road_class).sum()
        return {str(name): float(km) for name, km in driven.sort_values(ascending=False).items()}

    def table(self) -> pd.DataFrame:
        """One row a cell, in whole vehicles."""
        figures = {
            name: np.rint(getattr(self, name)).astype(int) for name in ("aadt", "aadt_low", "aadt_high")
        }
        return pd.DataFrame({"cell": self.network.cells, **figures, "source": self.source})


@dataclass(frozen=True, eq=False, kw_only=True)
class VolumeModel(ReadOnlyArrays):
    """The `volumes`, with what is still unknown of them. Make one with `volume_model`.

    Attributes
    ----------
    deviation
        The standard deviation of each cell's log volume, widened or narrowed as the check found right.
    factor, evidence, middle_km
        The covariance of the log volumes before any count, the counts, and where the cells lie.
    """

    volumes: Volumes
    deviation: Floats
    factor: Factor
    evidence: Evidence
    middle_km: Floats

    @classmethod
    def of(
        cls, roads: Description, counts: Counts | None, weights: Weights = LEARNT, progress: Progress = silent
    ) -> "VolumeModel":
        """Fit described `roads` to the `counts`, starting from these `weights`."""
        network, prior = roads.network, Prior.of(roads, weights)
        sections = Sections.of(network, roads.layout, own_counts(network) if counts is None else counts)
        evidence = Evidence.of(sections, prior.mean)
        log.info("Fitting volumes on %d cells to %d counts", len(network), len(evidence))
        progress(0, "Fitting to the counts")
        factor = prior.factor(fit_weights(prior, evidence, weights))
        kriged = krige(factor, evidence, roads.layout.middle_km, stage(progress, 0.3, 1)).with_reserve(
            factor, evidence
        )
        aadt = sections.imposed_on(np.exp(prior.mean + kriged.shift))
        deviation = sections.narrowed(np.sqrt(kriged.variance) * band_deviations(kriged) / NORMAL_BAND)
        volumes = Volumes(
            network=network,
            aadt=aadt,
            aadt_low=aadt * np.exp(-NORMAL_BAND * deviation),
            aadt_high=aadt * np.exp(NORMAL_BAND * deviation),
            source=sections.sources(ESTIMATED),
            check=check_counts(network, sections, evidence, kriged),
            notes=(*roads.notes, *_notes(roads, sections, evidence)),
        )
        return cls(
            volumes=volumes,
            deviation=deviation,
            factor=factor,
            evidence=evidence,
            middle_km=roads.layout.middle_km,
        )

    def remaining(self, scale: float = 1.0) -> Remaining:
        """The covariance of the log volumes given the counts, each times `scale`. Counted cells have none.

        Its correlations come from as many counts as can be taken at once, and its variances from all.
        """
        evidence = self.evidence.sample(EXACT_COUNTS)
        counts = self.factor.combined(evidence.shares)
        among = counts.between(counts)
        noise = tempered_noise(among, evidence.surprise, evidence.noise)
        wanted = scale * self.deviation * ~self.volumes.counted
        found = np.sqrt(krige(self.factor, evidence, self.middle_km, silent).variance)
        return Remaining(
            cells=self.factor.combined(diags_array(wanted / found, format="csr")),
            counts=counts,
            precision=inverse(among + np.diag(noise))[0],
            variance=wanted**2,
        )


def volume_model(
    network: Network,
    counts: Counts | None = None,
    *,
    forecast: Floats | None = None,
    progress: Progress = silent,
) -> VolumeModel:
    """Fit the model of daily volumes, to place counts with.

    Parameters
    ----------
    network, counts, forecast, progress
        As for `estimate_volumes`.
    """
    roads = Description.of(network, forecast, stage(progress, 0, 0.5))
    return VolumeModel.of(roads, counts, progress=stage(progress, 0.5, 1))


def estimate_volumes(
    network: Network,
    counts: Counts | None = None,
    *,
    forecast: Floats | None = None,
    progress: Progress = silent,
) -> Volumes:
    """Estimate the annual average daily traffic on every cell.

    Parameters
    ----------
    network
        Any roads, whole or in pieces.
    counts
        Any number of daily counts. By default, those in the network's own file, if it has any.
    forecast
        A travel model's vehicles a day on each cell, NaN where it has none: a hint that counts correct.
    progress
        Told how far the work has come.
    """
    return volume_model(network, counts, forecast=forecast, progress=progress).volumes


def _notes(roads: Description, sections: Sections, evidence: Evidence) -> list[str]:
    notes = []
    if not len(evidence):
        notes.append("There are no counts, so the volumes are a guess. Even ten counts would improve it.")
    if copies := len(set(zip(sections.count, sections.road, strict=True))) - len(set(sections.count)):
        notes.append(
            f"{counted(copies, 'count repeats', 'counts repeat')} the figure of an adjoining road. "
            "Each figure is evidence once."
        )
    if unclassed := int((~has_class(roads.network) & np.isnan(roads.hint)).sum()):
        notes.append(
            f"The volumes are less sure on {counted(unclassed, 'cell')} with no road class, or with one that "
            "is not OpenStreetMap's."
        )
    return notes
