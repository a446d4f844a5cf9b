"""The one search for a choice of sites. It knows an error only through `Objective` and `SiteSelection`."""

from placement.search.effort import Effort
from placement.search.enumeration import best_of_all
from placement.search.local import Search
from placement.search.objective import Objective, SiteSelection

__all__ = ["Effort", "Objective", "Search", "SiteSelection", "best_of_all"]
