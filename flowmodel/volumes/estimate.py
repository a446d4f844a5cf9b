"""Annual average daily traffic (AADT) on every cell, with a 90% band."""

from dataclasses import dataclass

import numpy as np

from flowmodel.trips import has_class
from flowmodel.volumes.check import band_deviations, check_counts
from flowmodel.volumes.evidence import Evidence, Sections
from flowmodel.volumes.factor import Factor, PosteriorCovariance, SampledErrors
from flowmodel.volumes.inference import Inference
from flowmodel.volumes.kriging import EXACT_COUNTS, KrigedCounts
from flowmodel.volumes.prior import RoadFeatures
from flowmodel.volumes.result import ESTIMATED, Volumes
from flowmodel.volumes.weights import LEARNT, Weights
from roadnet.counts import BAND_Z, Counts
from roadnet.errors import Caution, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays
from roadnet.support.progress import Progress, silent, stage

# A count is met exactly if the balanced figure is this near, in logarithm; and is named if that far off.
MET, YIELDED = 1e-3, 0.02
# Roads are more often far quieter than estimated than far busier.
# So a mean lies above its median by only this share of what a log-normal's would.
SKEW = 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class VolumeModel(ReadOnlyArrays):
    """The `volumes`, with what is still unknown of them. Make one with `volume_model`.

    Attributes
    ----------
    deviation
        The standard deviation of each cell's log volume, widened or narrowed as the check found right.
    factor, evidence, middle_km
        The covariance of the guessed log volumes before any count, the counts, and where the cells lie.
    """

    volumes: Volumes
    deviation: Floats
    factor: Factor
    evidence: Evidence
    middle_km: Floats

    @classmethod
    def of(
        cls,
        roads: RoadFeatures,
        counts: Counts | None,
        weights: Weights = LEARNT,
        progress: Progress = silent,
    ) -> "VolumeModel":
        """Fit described `roads` to the `counts`, starting from these `weights`."""
        inference = Inference.of(roads, counts, weights, stage(progress, 0, 0.5))
        sections, kriging = inference.sections, inference.kriging
        progress(0.5, "Balancing the traffic at the junctions")
        aadt = inference.traffic().loads
        off = np.abs(np.log((sections.members @ aadt) / sections.floored_aadt))
        unmapped = sections.members @ roads.layout.has_unmapped_joins > 0
        aadt = sections.only(unmapped | (off < MET)).imposed_on(aadt)
        yielded = ~np.isclose(sections.members @ aadt, sections.aadt, rtol=YIELDED, atol=1)
        progress(0.8, "Working out the bands")
        errors = errors_left(kriging, band_deviations(kriging) / BAND_Z)
        deviation = sections.narrowed(np.sqrt(errors.variance + sections.age_error.max(initial=0) ** 2))
        # An error of the whole city's level is as likely to raise a total as to lower it.
        citywide = errors.scale * errors.errors[:, : kriging.factor.dense.shape[1]]
        local_variance = errors.variance - np.square(citywide).sum(axis=1)
        least, most = sections.extremes(aadt)
        count = sections.surest()
        is_counted, cells = count >= 0, np.r_[np.diff(sections.members.indptr), 0][count]
        volumes = Volumes(
            network=roads.network,
            aadt=aadt,
            aadt_low=np.minimum(aadt * np.exp(-BAND_Z * deviation), least),
            aadt_high=np.maximum(aadt * np.exp(BAND_Z * deviation), most),
            aadt_mean=aadt * np.exp(~is_counted * SKEW * local_variance / 2),
            source=np.where(cells == 1, np.r_[sections.source, [""]][count], ESTIMATED).astype(object),
            count_aadt=np.r_[sections.aadt, np.nan][count],
            count_cells=cells,
            yielded=sections.members.T @ yielded > 0,
            covariance=errors,
            shared_error=counts.shared_error if counts else 0.0,
            check=check_counts(roads.network, sections, kriging),
            notes=(*_conflicts(roads, sections, aadt, yielded), *roads.notes, *_notes(roads, sections)),
        )
        return cls(
            volumes=volumes,
            deviation=deviation,
            factor=kriging.factor,
            evidence=kriging.evidence,
            middle_km=roads.layout.middle_km,
        )

    def posterior_covariance(self, scale: float = 1.0, *, counted_too: bool = False) -> PosteriorCovariance:
        """The covariance of the log volumes given the counts, each times `scale`.

        Counted cells have none, unless `counted_too`.
        Its correlations come from as many counts as can be taken at once, and its variances from all.
        """
        kriging = KrigedCounts.of(self.factor, self.evidence.sample(EXACT_COUNTS), self.middle_km)
        errors = self.volumes.covariance
        wanted = scale * self.deviation * (counted_too | ~self.volumes.counted)
        if len(self.evidence) > EXACT_COUNTS or not isinstance(errors, SampledErrors):
            errors = errors_left(kriging, 1)
        return PosteriorCovariance(
            cells=self.factor,
            counts=kriging.areas[0].counts,
            observed=kriging.areas[0].observed,
            balancing=errors.balancing,
            scale=wanted * errors.scale / np.sqrt(errors.variance),
            variance=wanted**2,
        )

    # Its released name.
    remaining = posterior_covariance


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
    roads = RoadFeatures.of(network, forecast, stage(progress, 0, 0.5))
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


def errors_left(kriging: KrigedCounts, scale: float) -> SampledErrors:
    """What the counts leave unknown once balanced, with each standard deviation times `scale`."""
    balancing = kriging.evidence.balancing.given(kriging.evidence.shares, kriging.evidence.noise)
    return SampledErrors(balancing.carried(kriging.errors()), balancing, scale)


def _conflicts(roads: RoadFeatures, sections: Sections, aadt: Floats, yielded: Flags) -> list[str]:
    if not yielded.any():
        return []
    balanced, rows = sections.members @ aadt, np.flatnonzero(yielded)
    rows = rows[np.argsort(-np.abs(balanced - sections.aadt)[rows], kind="stable")]
    sites, worst = list(dict.fromkeys(sections.sites[rows])), rows[0]
    note = (
        f"{counted(len(sites), 'count gives', 'counts give')} way so that the traffic balances: "
        f"{name_some(sites)}. At the first, {sections.aadt[worst]:,.0f} becomes {balanced[worst]:,.0f}. "
        "A count may be wrong, or a road missing from the map."
    )
    return [Caution(note, sites=sites, cells=roads.network.cells[sections.members[rows].indices])]


def _notes(roads: RoadFeatures, sections: Sections) -> list[str]:
    notes: list[str] = []
    if not len(sections):
        notes.append(Caution("There are no counts, so the volumes are a guess. Even ten would improve it."))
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
