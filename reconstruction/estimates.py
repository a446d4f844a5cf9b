"""What a reconstruction gives: flow and density on every cell, for one slot or for a period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from roadnet.support.arrays import Floats, Times


@dataclass(frozen=True, eq=False, kw_only=True)
class SlotEstimate:
    """One value a cell, in network order. `density_low` and `density_high` bound a 90% band."""

    flow_vph: Floats
    density_vpkm: Floats
    density_low: Floats | None = None
    density_high: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimates:
    """Slots by cells, all lanes of a cell together. `times` are the slots' starts.

    `density_low` and `density_high` bound a 90% band, where the method gives one.
    """

    times: Times
    cells: tuple[str, ...]
    flow_vph: Floats
    density_vpkm: Floats
    density_low: Floats | None = None
    density_high: Floats | None = None
    notes: tuple[str, ...] = ()

    def table(self) -> pd.DataFrame:
        """One row a slot and cell: `time, cell, flow_vph, density_vpkm`, and the band if there is one."""
        values = {
            "flow_vph": self.flow_vph,
            "density_vpkm": self.density_vpkm,
            "density_low": self.density_low,
            "density_high": self.density_high,
        }
        codes = np.tile(np.arange(len(self.cells)), len(self.times))
        return pd.DataFrame(
            {
                "time": np.repeat(self.times, len(self.cells)),
                "cell": pd.Categorical.from_codes(codes, pd.Index(self.cells)),
                **{name: grid.ravel() for name, grid in values.items() if grid is not None},
            }
        )
