"""The best that a plan can become by moving only a few of its sites."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from placement.plan import Plan
from placement.request import Constraints, SensorModel, check_setting
from placement.search.branching import PROOF_TOLERANCE
from placement.search.cover import complete
from placement.search.effort import Effort
from placement.search.information import Information, gather_information
from placement.search.moves import NO_SITE, Neighbourhood, shed
from placement.search.plans import certified_plan
from placement.search.solving import solve
from placement.sites import Sites, resolve_sites
from roadnet.errors import InfeasibleError, counted, name_some
from roadnet.network import Network
from roadnet.support.arrays import Flags
from roadnet.support.progress import Progress, silent

_MOST_VALUES_TO_LIST = 50_000_000
_MOST_WAYS_TO_CLOSE = 2_000
_VALUES_AT_ONCE = 1_000_000
_ALLOWANCE_S = 1.0


def move_sites(
    network: Network,
    sensors: Iterable[str],
    constraints: Constraints = Constraints(),
    *,
    at_most: int,
    sensor_model: SensorModel = SensorModel(),
    progress: Progress = silent,
) -> Plan:
    """Lower Vp by giving up at most `at_most` sites and opening at most as many, with no more sensors.

    Existing sensors stay. To move those, pass them as `sensors` alone. The plan's own size replaces the
    budget in sensors; a budget in money holds, unless the plan already costs more.

    Raises
    ------
    InfeasibleError
        If `sensors` breaks a constraint, or so few moves cannot make every flow observable.
    """
    check_setting("The number of sites to move", at_most, whole=True)
    sites = resolve_sites(network, replace(constraints, budget=None, max_cost=None), sensor_model)
    start = _as_choice(network, sites, network.mask(sensors, source="The sensors"))
    money = np.inf if constraints.max_cost is None else constraints.max_cost - sites.fixed_cost
    sites = replace(
        sites, budget=float(sites.size[start].sum()), max_cost=max(money, sites.cost[start].sum())
    )
    information = gather_information(network, sites)
    effort = Effort(_ALLOWANCE_S, progress=progress)
    effort.step, at_most = "Trying moves", min(int(at_most), len(sites))
    listed = _quick_to_list(information, start, at_most)
    chosen = (_try_all if listed else _move_greedily)(information, sites, start, at_most, effort)
    variance = float(information.variance(chosen))
    if variance == np.inf:
        raise InfeasibleError(
            f"{network.name}: this plan leaves some flows unobservable, and no way was found to mend that by "
            f"moving {counted(at_most, 'site')}. Allow more moves, or add sensors near the unseen entries."
        )
    bound = variance if listed else solve(information, sites, effort, known=chosen).bound
    plan = certified_plan(network, sites, chosen, method="optimal", bound=bound, sensor_model=sensor_model)
    progress(1.0, "Done")
    return replace(plan, measure=f"Vp, moving at most {counted(at_most, 'site')}")


def _as_choice(network: Network, sites: Sites, equipped: Flags) -> Flags:
    held = sites.members @ equipped.astype(float)
    if (stray := equipped & ~sites.equipped(held == sites.size)).any():
        raise InfeasibleError(
            f"{network.name}: the plan's sensor on {name_some(network.cells[stray])} is on an excluded cell, "
            "or on only part of an all-or-none group, so it is not a site that can stay or move. Allow the "
            "cell, complete the group, or break up the groups (--no-pairing, for lanes)."
        )
    return held > 0


def _quick_to_list(information: Information, start: Flags, at_most: int) -> bool:
    sizes = range(min(at_most, 20) + 1)  # Past that, the ways are too many in any case.
    closing, opening = (sum(comb(int(among.sum()), size) for size in sizes) for among in (start, ~start))
    values = max(closing, 8) * opening * information.rows.size
    return closing <= _MOST_WAYS_TO_CLOSE and values <= _MOST_VALUES_TO_LIST


def _subsets(among: Flags, at_most: int) -> Flags:
    """One line of flags for each way to pick up to `at_most` sites, fewest first."""
    picks = [pick for size in range(at_most + 1) for pick in combinations(np.flatnonzero(among), size)]
    subsets = np.zeros((len(picks), len(among)), dtype=bool)
    for line, pick in zip(subsets, picks, strict=True):
        line[list(pick)] = True
    return subsets


def _try_all(information: Information, sites: Sites, start: Flags, at_most: int, effort: Effort) -> Flags:
    best, least = start, float(information.variance(start))
    additions = _subsets(~start, at_most)
    sizes, costs = additions @ sites.size, additions @ sites.cost
    for kept in start & ~_subsets(start, at_most):
        sensors, money = sites.room(kept)
        choices = kept | additions[(sizes <= sensors) & (costs <= money)]
        for part in np.array_split(choices, 1 + len(choices) * information.rows.size // _VALUES_AT_ONCE):
            variances = information.variance(part)
            information.charge(effort, len(part) / 2)
            # No site is moved for nothing: among equals, the first found has the fewest moves.
            if variances.min(initial=np.inf) < least * (1 - PROOF_TOLERANCE):
                best, least = part[np.argmin(variances)], variances.min()
    return best


def _move_greedily(
    information: Information, sites: Sites, start: Flags, at_most: int, effort: Effort
) -> Flags:
    """Make the best single move until none helps. Moving a site again, or back, uses up no move."""
    seeing = complete(information, start, 1 / sites.size, effort)
    chosen = shed(information, sites, seeing, effort, spare=~start)
    if not sites.fits(chosen) or max((chosen & ~start).sum(), (start & ~chosen).sum()) > at_most:
        return start
    was_held, was_open = np.append(start, False).astype(int), np.append(~start, False).astype(int)
    variance = float(information.variance(chosen))
    while variance < np.inf:
        around = Neighbourhood(information, chosen, effort)
        adds, drops = around.swaps(sites, around.flips())
        extra = np.flatnonzero(sites.affordable(chosen))
        adds, drops = np.append(adds, extra), np.append(drops, np.full(len(extra), NO_SITE))
        opened = (chosen & ~start).sum() + was_open[adds] - was_open[drops]
        closed = (start & ~chosen).sum() + was_held[drops] - was_held[adds]
        if not (allowed := np.flatnonzero(np.maximum(opened, closed) <= at_most)).size:
            break
        best = allowed[np.argmin(around.changes(adds[allowed], drops[allowed]))]
        after = chosen ^ np.isin(np.arange(len(sites)), [adds[best], drops[best]])
        if not (reached := float(information.variance(after))) < variance * (1 - PROOF_TOLERANCE):
            break
        chosen, variance = after, reached
    return chosen
