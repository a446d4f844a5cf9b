"""How far a plan can be trusted: its bound, its lead on the busiest roads, its evidence and its backtest."""

import math
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from placement import Backtest, Plan, VolumeErrors, backtest_plan
from planner.tasks.ledger import Ledger
from planner.tasks.request import PlaceRequest
from planner.tasks.what_if import baseline_for
from roadnet import LoopwiseError
from roadnet.errors import counted
from roadnet.support.progress import Progress, silent

# A wider gap is mostly the bound's own, and tells a planner nothing.
WIDEST_USEFUL_GAP = 0.1
# Past this share of guessed traffic, its level is more in doubt than its swings.
_MOSTLY = 0.5
_REMEDIES = {
    "demand": ("day-to-day swings in demand", "Some weeks of past detector readings"),
    "turns": ("doubt about the turns", "Turning counts at the busiest junctions"),
    "side roads": ("traffic on uncounted side roads", "Adding the ramps and side roads to the network"),
}


def verdict(ledger: Ledger) -> str:
    """How good a plan is: by its bound where that is tight, and else against the busiest roads.

    A `ledger` that no search made, or that buys nothing, gets no verdict.
    """
    if (plan := ledger.plan) is None or plan.buys_nothing:
        return ""
    if is_tight(plan):
        proof = "the best possible" if plan.proved_optimal else quality(plan)
        said = f"Within the model, this plan is {proof}, by {plan.measure}."
    elif (busiest := busiest_roads_error(ledger)) is not None:
        ours, theirs = (ledger.measure.percent_text(error) for error in (ledger.error, busiest))
        said = (
            f"Within the model, this plan leaves an error of {ours}. The same budget on the busiest roads "
            f"leaves {theirs}."
        )
    else:
        return ""
    return said + " That is no proof about the road itself." * (evidence(ledger.request).guessed_share > 0)


def is_tight(plan: Plan) -> bool:
    return plan.proved_optimal or plan.gap <= WIDEST_USEFUL_GAP


def quality(plan: Plan) -> str:
    """How good a plan is proved to be, in a few words."""
    if plan.buys_nothing:
        return "empty, since no sensor is worth its cost"
    if plan.proved_optimal:
        return "optimal"
    if math.isinf(plan.gap):
        return "not bounded from below"
    # Rounded up, since "at most" is a promise.
    percent = max(math.ceil(plan.gap * 1000 - 1e-9), 1) / 10
    return f"at most {percent:,.1f}% above the best possible"


@lru_cache(maxsize=8)
def busiest_roads_error(ledger: Ledger) -> float | None:
    """Of the plan that Compare would set beside this one; None if that rule can buy nothing."""
    try:
        return baseline_for(ledger, "Busiest roads").error
    except LoopwiseError:
        return None


@dataclass(frozen=True)
class PlanEvidence:
    """`guessed_share` runs from 0 to 1. `basis` says it in a sentence, and `most_useful` says what to get."""

    guessed_share: float
    basis: str
    most_useful: str


def evidence(request: PlaceRequest) -> PlanEvidence:
    """How much of the `request`'s figures rests on guesses, and which data would help most."""
    model = request.error_model()
    if isinstance(model, VolumeErrors):
        return _of_volumes(request, model)
    guessed, counts = model.guessed_share, len(request.counted.prepared_counts().counts)
    if not guessed:
        basis = "The flows and turns are the network's own, and how much they vary is "
        basis += "learnt from your readings." if request.history else "assumed."
    else:
        fitted = f", fitted to {counted(counts, 'count')}" if counts else ""
        basis = f"{guessed:.0%} of the traffic rests on guessed inflows or turns{fitted}."
    if guessed > _MOSTLY and not counts and not request.history:
        return PlanEvidence(guessed, basis, "Daily counts on some main roads would help most.")
    cause, share = max(model.variance_shares.items(), key=lambda item: item[1])
    words, remedy = _REMEDIES[cause]
    return PlanEvidence(guessed, basis, f"{remedy} would help most: {share:.0%} of the unknown is {words}.")


def _of_volumes(request: PlaceRequest, model: VolumeErrors) -> PlanEvidence:
    network, volumes = request.network, model.volumes
    travelled = volumes.aadt * network.length_km
    guessed = float(travelled[~volumes.counted].sum() / (travelled.sum() or 1))
    if not volumes.counted.any():
        basis = "No road is counted, so every volume is a guess from the roads' classes and layout."
        return PlanEvidence(1.0, basis, "Any counts that you have, even old or short ones, would help most.")
    basis = (
        f"{volumes.counted.sum():,} of {counted(len(network), 'cell')} are counted. "
        f"The other {guessed:.0%} of the vehicle-km is estimated."
    )
    if (network.road_class == "").all():
        wanted = "A road class for each road"
    elif request.counted.forecast is None and np.isnan(network.forecast_aadt).all():
        wanted = "After the counts in this plan, a travel model's volumes"
    else:
        wanted = "The counts in this plan"
    return PlanEvidence(guessed, basis, f"{wanted} would help most.")


def backtest_of(ledger: Ledger, *, progress: Progress = silent) -> Backtest | None:
    """Hold the volume method against random sites and the busiest roads, at counts that it was not shown.

    Parameters
    ----------
    ledger
        The plan. Each way chooses as many sites as it adds. With too few counts the result is None.
    progress
        Hears how far the work is, and may cancel it.
    """
    sites = sum(not site.existing for site in ledger.sites)
    return _backtest(ledger.request.modelled(), sites, progress)


@cached(LRUCache(maxsize=4), key=lambda request, sites, progress: (request, sites), lock=Lock())
def _backtest(request: PlaceRequest, sites: int, progress: Progress) -> Backtest | None:
    prepared, settings = request.counted.prepared_counts(), request.settings
    return backtest_plan(
        prepared.network,
        prepared.counts,
        sites,
        forecast=request.counted.forecast,
        aim=settings.aim,
        importance=dict(settings.importance),
        progress=progress,
    )
