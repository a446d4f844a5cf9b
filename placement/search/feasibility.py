"""Why a budget cannot see every entry, and what would."""

import numpy as np

from placement.search.cover import cheap_covers
from placement.search.effort import Effort
from placement.search.information import Information
from placement.sites import Sites
from roadnet.errors import InfeasibleError, counted
from roadnet.network import Network

_ROBUST = "use the robust method (--method robust), which plans for any budget."


def require_enough_budget(network: Network, information: Information, sites: Sites, effort: Effort) -> None:
    """Refuse early a budget that is short even if each cheapest sensor showed one more entry."""
    needed = int(information.blind_patterns(sites.none()))
    sensors, money = sites.room(sites.none())
    if needed > sensors or np.sort(sites.cell_cost[sites.members.indices])[:needed].sum() > money:
        raise budget_too_small(network, information, sites, effort, proved=True)


def budget_too_small(
    network: Network, information: Information, sites: Sites, effort: Effort, *, proved: bool
) -> InfeasibleError:
    """The error for a budget within which no observable plan exists, or, unless `proved`, none was found."""
    covers = [
        cover for cover in cheap_covers(information, sites, effort) if information.variance(cover) < np.inf
    ]
    by_money = np.isfinite(sites.max_cost)
    cover = min([*covers, ~sites.none()], key=lambda one: (sites.cost if by_money else sites.size)[one].sum())
    limits, enough = [], []
    if np.isfinite(sites.budget):
        limits.append(counted(int(sites.budget) + sites.fixed_count, "new sensor"))
        enough.append(counted(int(sites.size[cover].sum()) + sites.fixed_count, "sensor"))
    if by_money:
        limits.append(f"a cost of {sites.max_cost + sites.fixed_cost:.12g}")
        enough.append(f"a cost of {sites.cost[cover].sum() + sites.fixed_cost:.12g}")
    needed = int(information.blind_patterns(sites.none())) + sites.fixed_count
    return InfeasibleError(
        f"{network.name}: {'there is no plan' if proved else 'no plan was found'} within the budget of "
        f"{' and '.join(limits)} that sees every flow. "
        f"With {counted(information.width, 'entry', 'entries')}, this method needs at least "
        f"{counted(needed, 'new sensor')}, in the right places. "
        f"Raise the budget to {' and '.join(enough)}, or {_ROBUST}"
    )
