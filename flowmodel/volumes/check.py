"""The estimate's test of itself: each counted road left out in turn, and estimated from the others."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowmodel.volumes.evidence import LEAST_AADT, Sections
from flowmodel.volumes.kriging import KrigedCounts
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats, ReadOnlyArrays, Texts

FEWEST_ROADS = 5
# Half the width of a 90% band in standard deviations, for a city not yet checked, whose own spread is unknown
# too. It is trusted as much as so many counts.
UNCHECKED_BAND = 1.8
UNCHECKED_BAND_COUNTS = 60
# The check is optimistic by about this factor, since the model was fitted to the same counts.
OPTIMISM = 1.08
# A count disagrees when it is this many half-bands from its estimate, and off by this factor too.
DISAGREEING_BANDS = 1.8
DISAGREEING_FACTOR = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(ReadOnlyArrays):
    """Every array has one value a distinct count. Volumes are vehicles a day, over all of a site's cells.

    Attributes
    ----------
    cells
        The first cell of each site.
    estimated, low, high
        The estimate made from the other counts, and its 90% band.
    by_class
        What a class table would say: the median of the other counted roads of the class.
    """

    sites: Texts
    cells: Texts
    counted: Floats
    estimated: Floats
    low: Floats
    high: Floats
    by_class: Floats

    @property
    def error_percent(self) -> float:
        """The median error: half of the counts are missed by less."""
        return self._median_error(self.estimated)

    @property
    def class_error_percent(self) -> float:
        """The class table's median error."""
        return self._median_error(self.by_class)

    @property
    def band_coverage(self) -> float:
        """The share of the counts that lie inside their band."""
        return float(np.mean((self.low <= self.counted) & (self.counted <= self.high)))

    @property
    def disagrees(self) -> Flags:
        """The counts so far from what their neighbours suggest that they should be looked at."""
        half_band = np.log(self.high / self.estimated)
        return self._miss > np.maximum(DISAGREEING_BANDS * half_band, np.log(DISAGREEING_FACTOR))

    def table(self) -> pd.DataFrame:
        """One row a count."""
        columns = ("counted", "estimated", "low", "high", "by_class", "disagrees")
        return pd.DataFrame({"site": self.sites, "cell": self.cells} | {n: getattr(self, n) for n in columns})

    def disagreements(self) -> pd.DataFrame:
        """The rows of the counts that disagree, the farthest off first."""
        return self.table().iloc[np.argsort(-self._miss, kind="stable")].query("disagrees")

    @property
    def _miss(self) -> Floats:
        return np.abs(np.log(np.maximum(self.counted, LEAST_AADT) / self.estimated))

    def _median_error(self, estimates: Floats) -> float:
        return float(100 * np.median(np.abs(estimates / np.maximum(self.counted, LEAST_AADT) - 1)))


def band_deviations(kriging: KrigedCounts) -> float:
    """Half the width of a 90% band in standard deviations: with many counts, what they show is needed."""
    if not (count := len(kriging.miss)):
        return UNCHECKED_BAND
    needed = np.quantile(np.abs(kriging.miss) / np.sqrt(kriging.miss_variance), 0.9)
    blend = (count * needed + UNCHECKED_BAND_COUNTS * UNCHECKED_BAND) / (count + UNCHECKED_BAND_COUNTS)
    return float(OPTIMISM * blend)


def check_counts(network: Network, sections: Sections, kriging: KrigedCounts) -> Check | None:
    """None with too few counts for a test to mean anything."""
    evidence = kriging.evidence
    if len(np.unique(evidence.road)) < FEWEST_ROADS:
        return None
    counted = sections.aadt[evidence.section]
    estimated = np.maximum(counted, LEAST_AADT) * np.exp(-kriging.miss)
    reach = np.exp(band_deviations(kriging) * np.sqrt(kriging.miss_variance))
    cells = np.diff(evidence.shares.indptr)
    each = pd.Series(counted / cells)
    by_road = each.groupby(evidence.road).mean()
    classes = pd.Series(network.road_class[evidence.cell]).groupby(evidence.road).first()
    by_class = (
        by_road.groupby(classes).transform(_medians_of_the_others).fillna(_medians_of_the_others(by_road))
    )
    return Check(
        sites=sections.sites[evidence.section],
        cells=network.cells[evidence.cell],
        counted=counted,
        estimated=estimated,
        low=estimated / reach,
        high=estimated * reach,
        by_class=cells * by_class.reindex(evidence.road).to_numpy(),
    )


def _medians_of_the_others(values: pd.Series) -> pd.Series:
    if len(values) < 2:
        return values * np.nan
    rank, ordered = values.rank(method="first").to_numpy() - 1, np.sort(values.to_numpy())
    middles = (len(values) - 2) // 2, (len(values) - 1) // 2
    return pd.Series(np.mean([ordered[at + (rank <= at)] for at in middles], axis=0), index=values.index)
