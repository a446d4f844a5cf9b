"""A travel model's daily volumes, kept by cell id so that they outlast edits of the network."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from roadnet import Network
from roadnet.support.arrays import Floats, ReadOnlyArrays, Texts


@dataclass(frozen=True, eq=False)
class Forecast(ReadOnlyArrays):
    """The `aadt` that the file called `source` forecasts on each of some `cells`."""

    cells: Texts
    aadt: Floats
    source: str = ""

    @classmethod
    def of(cls, network: Network, aadt: Floats, source: str = "") -> Self:
        """From `aadt`, one value for each cell of a `network` and NaN where `source` gives none."""
        given = ~np.isnan(aadt)
        return cls(network.cells[given], aadt[given], source)

    def on(self, network: Network) -> Floats:
        """One value for each cell of a `network`; NaN where there is none."""
        return np.asarray(pd.Series(self.aadt, index=self.cells).reindex(network.cells), dtype=float)
