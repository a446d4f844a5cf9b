"""The volume method: where to count next, for the least error in daily volumes on the uncounted roads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from placement.gaussian import flow_error, plan_sensors
from placement.gaussian.error import rmse_given
from placement.gaussian.solving import DEFAULT_TIME_LIMIT_S
from placement.plan import Plan
from placement.programme.ageing import check_size
from placement.programme.counter_limit import first_limits, next_limits
from placement.programme.scheduling import AT_ONCE, FACTOR_STATIONS, Timetable
from placement.programme.spending import OWN_FACTORS_ALLOWANCE, best_split
from placement.programme.volume_errors import VolumeErrors, volume_errors
from placement.sites import Constraints, Installation
from placement.sites.installations import read_by
from placement.sites.prices import PriceList
from placement.sites.sites import given_sites
from roadnet.errors import Advice, counted
from roadnet.support.progress import Progress, silent, stage

__all__ = ["VolumeErrors", "place_for_volumes", "random_sites_error", "volume_errors"]

MOST_RANDOM_PLANS = 20
_MOST_FURTHER_SEARCHES = 3
# Cells times sensors, over all the random plans.
RANDOM_PLANS_WORK = 1e7


def place_for_volumes(
    errors: VolumeErrors,
    constraints: Constraints = Constraints(),
    *,
    timetable: Timetable = AT_ONCE,
    survive_failure: bool = False,
    time_limit_s: float | None = DEFAULT_TIME_LIMIT_S,
    progress: Progress = silent,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """Call `plan_sensors`, split the money between stations and short counts, and compare with random sites.

    Parameters
    ----------
    errors
        From `volume_errors`.
    timetable
        Of a count programme. The plan then leaves money for the recounts that `schedule` will make.
    constraints, survive_failure, time_limit_s, progress, on_plan
        As for `plan_sensors`.
    """
    errors = errors.with_sensors(PriceList(errors.network, constraints, errors.sensor_model).existing)
    search = partial(plan_sensors, errors, survive_failure=survive_failure, time_limit_s=time_limit_s)
    share = 0.6 if timetable.calendar or timetable.budgets else 0.9
    limits = first_limits(constraints, timetable)
    if timetable != AT_ONCE:
        check_size(errors, limits)
    plan = search(limits, progress=stage(progress, 0, share), on_plan=on_plan)
    for begin, end in pairwise(np.linspace(share, 0.9, _MOST_FURTHER_SEARCHES + 1)):
        narrower = next_limits(
            errors, plan.installations, constraints, timetable, limits, all_must_fit=survive_failure
        )
        if narrower is None:
            break
        limits = narrower.retiring(plan.retired)
        again = search(limits, progress=stage(progress, begin, end))
        # Only the first search's bound holds for every plan.
        bound = min(plan.lower_bound, again.value)
        plan = replace(again, lower_bound=bound, proved_optimal=False, notes=plan.notes)
    sensors = plan.installations
    limited = (constraints.budget, constraints.max_cost) != (None, None)
    buys = any(not one.existing for one in sensors)
    if limited and buys and constraints.temporary_types and not survive_failure:
        sensors = best_split(errors, sensors, constraints, timetable)
    plan = _restated(errors, plan, sensors, constraints)
    progress(0.9, "Comparing with random sites")
    notes = [_gain_note(errors, plan, constraints)] if any(not one.existing for one in sensors) else []
    if constraints.budget is None and constraints.max_cost is None and not plan.buys_nothing:
        notes.append(
            Advice(
                "With no budget, a count is bought only if it takes its cost, in percentage points, off the "
                "typical error. Few do: set a budget to get more.",
                "budget",
            )
        )
    progress(1, "Done")
    return replace(plan, notes=(*plan.notes, *notes))


def _restated(
    errors: VolumeErrors, plan: Plan, sensors: tuple[Installation, ...], constraints: Constraints
) -> Plan:
    """The searched `plan` with these `sensors` instead, and with the factors that their stations give."""
    actual, network = errors.with_sensors(sensors), errors.network
    kinds = constraints.catalogue.types if constraints.catalogue else ()
    # Errors of the counts that shrink by some ratio shrink no plan's error by more, so the bound scales.
    ratio = min((actual.count_variance(kind) / errors.count_variance(kind) for kind in kinds), default=1)
    if sensors != plan.installations or ratio < 1:
        searched, read = (
            given_sites(network, some, constraints, errors.sensor_model)
            for some in (plan.installations, sensors)
        )
        value = plan.value + rmse_given(actual, read) - rmse_given(errors, searched)
        plan = replace(
            plan,
            sensors=tuple(network.cells[read_by(network, sensors)]),
            installations=read.prices.in_order(sensors),
            value=value,
            lower_bound=min(plan.lower_bound * ratio**0.5, value),
            proved_optimal=False,
        )
    return replace(plan, notes=(*plan.notes, *_factors_note(actual, plan)))


def _factors_note(errors: VolumeErrors, plan: Plan) -> list[str]:
    if not (days := min((it.days for it in plan.installations if it.days and not it.existing), default=0)):
        return []
    now, default = (errors.factors.error(days, stations) for stations in (errors.station_count, 0))
    note = (
        f"The short counts rest on {counted(errors.station_count, 'healthy permanent station')}, which "
        f"should cut their own error from {default:.0%} to {now:.0%}, going by Berlin's counts."
        if now < default
        else f"The short counts rest on default factors, and so err by about {default:.0%}."
    )
    if errors.station_count <= FACTOR_STATIONS:
        note += (
            " Stations are bought where they beat more short counts. With dates or several years, a plan "
            f"also keeps {FACTOR_STATIONS} for factors of its own, unless that multiplies its years' errors "
            f"by more than {1 + OWN_FACTORS_ALLOWANCE:g}."
        )
    note += " The plan's bound takes those factors as given."
    return [note + " Stations that are miscounting now are not relied on." * bool(errors.faulty)]


def random_sites_error(errors: VolumeErrors, plan: Plan, constraints: Constraints = Constraints()) -> float:
    """The mean error of plans with as many sensors of each type as this one, on sites drawn at random.

    Parameters
    ----------
    errors, plan, constraints
        As given to and returned by `place_for_volumes`. Only allowed, uncounted sites are drawn.
    """
    sites = errors.sites(constraints)
    limits, new = sites.limits, sites.choice(plan.installations) & ~sites.limits.kept
    if limits.priced:
        limits = limits.within(limits.size @ new)
    if limits.rivals is not None:
        limits = limits.moving(new, len(sites), sites.types)
    useful = sites.members @ ~errors.volumes.counted > 0
    plans = np.clip(
        RANDOM_PLANS_WORK // (len(errors.network) * max(len(plan.sensors), 1)), 2, MOST_RANDOM_PLANS
    )
    random, found = np.random.default_rng(0), []
    for _ in range(int(plans)):
        drawn = limits.none()
        while (open_sites := limits.affordable(drawn) & useful).any():
            drawn[random.choice(np.flatnonzero(open_sites))] = True
        read = sites.only(drawn)
        found.append(rmse_given(errors.with_sensors(chain(*read.contents)), read))
    return float(np.mean(found))


def _gain_note(errors: VolumeErrors, plan: Plan, constraints: Constraints) -> str:
    existing = [one for one in plan.installations if one.existing]
    before, after = (
        flow_error(errors, some, constraints=constraints).error for some in (existing, plan.installations)
    )
    at_random = random_sites_error(errors, plan, constraints)
    gain = max(1 - after / at_random, 0) if at_random else 0
    return (
        f"{counted(len(plan.installations) - len(existing), 'new count')} should take the typical error from "
        f"{before:.1f}% to {after:.1f}%. Sites drawn at random would reach {at_random:.1f}%, so choosing "
        f"them takes {'only ' * (gain < 0.05)}{gain:.0%} off the error."
    )
