"""How the error of a short count falls with the number of permanent stations behind its factors."""

from dataclasses import dataclass

import numpy as np

from roadnet.typical_traffic import expansion_error


@dataclass(frozen=True)
class FactorErrors:
    """The error of expanding a short count, as a share of what the default factors leave.

    Attributes
    ----------
    stations, shares
        A rising number of stations, from none, and the share with so many.
    lasting
        The share of a count's variance that is the road's own habit, and comes back in another season.
    """

    stations: tuple[int, ...]
    shares: tuple[float, ...]
    lasting: float = 0.1

    def error(self, days: float, stations: int) -> float:
        """The relative error of an annual average from a count of so many `days`, with so many `stations`."""
        # One or two stations pass their own habits on, and do no better than the default factors.
        share = np.interp(stations, self.stations, np.minimum.accumulate(self.shares))
        return float(share) * expansion_error(days, max(days, 1))


# Measured by `python -m benchmarks.programme`, on two-day counts cut from Berlin's stations of 2023.
BERLIN_FACTORS = FactorErrors((0, 1, 2, 3, 5, 8, 12, 20), (1, 1.12, 1.08, 0.97, 0.87, 0.83, 0.82, 0.8))
