"""The least Vp from sensors that are there already: by moving a few sites, or by keeping only so many."""

from dataclasses import replace
from itertools import chain, compress

import numpy as np

from flowmodel import FlowModel, SensorModel
from placement.gaussian import plan_sensors
from placement.paper.information import Information, gather_information, paper_sites
from placement.paper.observability import is_feasible, make_observable
from placement.paper.optimal import certified_plan, improve, lower_bound
from placement.plan import Plan
from placement.search import Effort, Search, best_of_all
from placement.sites import Constraints, Installation, Limits, Sites
from placement.sites.limits import OPENED
from roadnet.errors import InfeasibleError, counted
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats
from roadnet.support.progress import Progress, stage

# In nominal seconds.
_ALLOWANCE_TO_MOVE_S, _ALLOWANCE_TO_RETIRE_S = 1.0, 2.0
# The robust model's choice stands unless another lowers Vp by more than round-off.
_BETTER = 1 - 1e-7


def move_for_variance(sites: Sites, given: Flags, progress: Progress) -> Plan:
    """The least Vp within limits that count the moves from the `given` sites."""
    effort, standing = Effort(_ALLOWANCE_TO_MOVE_S, progress), set(compress(sites.contents, given))
    sites, information = gather_information(sites)
    limits, given = sites.limits, sites.where(lambda site: site in standing)
    chosen = exact = best_of_all(information, limits, effort)
    if chosen is None:
        chosen = _search_from(given, information, limits, 1 / limits.size, effort, annealing=0)
    if (bound := float(information.variance(chosen))) == np.inf:
        raise InfeasibleError(
            f"{sites.network.name}: this plan leaves some flows unobservable, and no way was found to mend "
            f"that by moving {counted(int(limits.most[OPENED]), 'site')}. Allow more moves, or add sensors "
            "near the unseen entries."
        )
    if exact is None:
        bound = lower_bound(information, limits.within(*limits.most[:2]), chosen, effort)
    return certified_plan(sites, chosen, bound, effort, method="optimal")


def sensors_to_retire(
    network: Network,
    constraints: Constraints,
    sensor_model: SensorModel,
    flows: FlowModel,
    progress: Progress,
) -> set[Installation]:
    """The existing sensors past `constraints.keep`, chosen with the new ones in view.

    The paper's methods can only add, so this comes before them. The robust model, `flows`, settles ties.
    """
    every = paper_sites(network, constraints, sensor_model)
    if not every.limits.may_retire.any():
        return set()
    sites, information = gather_information(every)
    limits, effort = sites.limits, Effort(_ALLOWANCE_TO_RETIRE_S, stage(progress, 0.5, 1))
    # A price is weighed against Vp, which means nothing to the robust model.
    alike = replace(constraints, budget=every.fixed_count) if limits.priced else constraints
    robust = plan_sensors(flows, alike, progress=stage(progress, 0, 0.5))
    preferred = sites.where(set(robust.installations).issuperset)
    if (least := best_of_all(information, limits, effort)) is None:
        least = _search_from(preferred, information, limits, 1 / limits.burden, effort, annealing=0.3)
    is_better = information.value(least, limits) < _BETTER * information.value(preferred, limits)
    chosen = limits.keeping_all_that_fit(least if is_better else preferred)
    return {one for one in chain(*compress(sites.contents, limits.may_retire & ~chosen)) if one.existing}


def _search_from(
    start: Flags, information: Information, limits: Limits, priority: Floats, effort: Effort, annealing: float
) -> Flags:
    """Make `start` see every flow, drop sites until it fits, and improve it; `start` itself if that fails."""
    seeing = information.select(make_observable(information, start, priority, effort))
    fitting = Search(information, limits).shed(seeing, spare=~start).chosen
    if not is_feasible(information, limits, fitting):
        return start
    return improve(information, limits, fitting, effort, annealing=annealing)
