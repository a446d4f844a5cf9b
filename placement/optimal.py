"""The optimal method: the paper's own objective, solved exactly while that is quick, else with a bound."""

from placement.plan import Plan
from placement.request import Constraints, SensorModel, check_setting
from placement.search.effort import Effort
from placement.search.feasibility import budget_too_small, require_enough_budget
from placement.search.information import gather_information
from placement.search.plans import certified_plan
from placement.search.solving import solve
from placement.sites import resolve_sites
from roadnet.network import Network
from roadnet.support.progress import Progress, silent

DEFAULT_TIME_LIMIT_S = 30.0
# Work is counted, not timed, and sized to end well inside the limit even on a slow or busy machine.
_SHARE_OF_LIMIT = 0.3
_CUT_SHORT = "The time limit ended the search early, so another run may differ. A longer limit may do better."


def place_optimal(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
) -> Plan:
    """Find the least Vp within the budget or, without one, the least Vp plus cost.

    Parameters
    ----------
    time_limit_s
        Also sets how much work is done. A first plan is always finished, however short the limit.

    Raises
    ------
    InfeasibleError
        If no plan within the constraints sees every flow, or the network is too large (`TooLargeError`).
    """
    check_setting("The time limit in seconds", time_limit_s, positive=True)
    effort = Effort(_SHARE_OF_LIMIT * time_limit_s, limit_s=time_limit_s, progress=progress)
    sites = resolve_sites(network, constraints, sensor_model)
    information = gather_information(network, sites)
    require_enough_budget(network, information, sites, effort)
    solution = solve(information, sites, effort)
    if solution.chosen is None:
        raise budget_too_small(network, information, sites, effort, proved=solution.bound == float("inf"))
    plan = certified_plan(
        network,
        sites,
        solution.chosen,
        method="optimal",
        bound=solution.bound,
        sensor_model=sensor_model,
        notes=[_CUT_SHORT] if effort.cut_short else [],
    )
    progress(1.0, "Done")
    return plan
