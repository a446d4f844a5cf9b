"""Which stations miscount, and when.

`checking` gathers the `faults` that two checks find. `screening` judges each site by its own days.
`permanent` holds the permanent stations against their `expectation`, finds the `spells` in which they strayed
from it, and asks by `conservation` whether their neighbours saw the same.
"""

from flowmodel.health.checking import check_stations
from flowmodel.health.faults import FaultKind, StationHealth, Trusted

__all__ = ["FaultKind", "StationHealth", "Trusted", "check_stations"]
