"""The virtual-variance method of Lovisari, Canudas de Wit and Kibangou (arXiv:1507.07093, section 4)."""

from dataclasses import replace

import numpy as np

from placement.plan import Plan
from placement.request import Constraints, SensorModel, VirtualVarianceSettings
from placement.search.cover import complete
from placement.search.effort import Effort
from placement.search.feasibility import budget_too_small, require_enough_budget
from placement.search.information import gather_information
from placement.search.moves import fill, improve
from placement.search.plans import certified_plan
from placement.search.rounding import within_budget
from placement.search.solving import solve
from placement.sites import Sites, resolve_sites
from placement.virtual_relaxation import relaxation
from placement.virtual_trials import Solver, Trial, check_threshold
from roadnet.errors import counted
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats
from roadnet.support.progress import Progress, silent, stage

# In nominal seconds.
_LOOP_ALLOWANCE_S, _BOUND_ALLOWANCE_S = 10.0, 0.3
# A threshold that multiplies the relaxation's Vp by more than this has cut sensors that were needed.
_FAINT = 10.0
_COMPLETED = (
    "The threshold alone left some flows unobservable or barely seen, so the plan was completed with {} "
    "above it. A lower γ or a higher threshold keeps more cells."
)
_NO_SPARSITY_FITS = (
    "No γ was found whose plan both fits the budget and sees every flow. Sites were taken in order of "
    "virtual variance instead, then improved by swaps."
)


def place_virtual_variance(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sensor_model: SensorModel = SensorModel(),
    settings: VirtualVarianceSettings = VirtualVarianceSettings(),
    progress: Progress = silent,
) -> Plan:
    """Relax the choice into a variance for every cell, and keep the cells whose variance is low.

    Under a budget, γ is raised until the plan fits. Where the threshold alone gives no usable plan, sites
    are taken in order of virtual variance instead, and the notes say so.

    Raises
    ------
    InfeasibleError
        If no plan within the constraints sees every flow, or the network is too large (`TooLargeError`).
    """
    sites = resolve_sites(network, constraints, sensor_model)
    information = gather_information(network, sites)
    effort = Effort(_LOOP_ALLOWANCE_S, progress=stage(progress, 0, 0.8))
    require_enough_budget(network, information, sites, effort)
    check_threshold(sites, settings.threshold)
    relaxed = relaxation(network, sites, information, sensor_model=sensor_model, settings=settings)
    solver = Solver(information, sites, relaxed, settings.threshold, effort)
    first = solver.trial(
        relaxed.natural_sparsity if settings.sparsity_weight is None else settings.sparsity_weight
    )
    trial = first if sites.fits(first.chosen) else solver.meet_budget(first)
    chosen, notes = _usable_choice(solver, first, trial)
    proof = Effort(_BOUND_ALLOWANCE_S, progress=stage(progress, 0.8, 1))
    solution = solve(information, sites, proof, known=chosen)
    if chosen is None and (chosen := solution.chosen) is None:
        raise budget_too_small(network, information, sites, proof, proved=solution.bound == np.inf)
    if sites.has_budget and (sites.affordable(chosen) & information.useful).any():
        notes.append(_unspent_note(sites, chosen, lower_sparsity=trial is first))
    plan = certified_plan(
        network,
        sites,
        chosen,
        method="virtual-variance",
        bound=solution.bound,
        sensor_model=sensor_model,
        notes=notes,
    )
    progress(1.0, "Done")
    return replace(plan, virtual_variances=_virtual_variances(solver, trial), sparsity_weight=trial.sparsity)


def _usable_choice(solver: Solver, first: Trial, trial: Trial) -> tuple[Flags | None, list[str]]:
    """The trial's own choice if it fits and sees every flow, else the nearest that does; with notes."""
    information, sites, effort = solver.information, solver.sites, solver.effort
    raised = f"To meet the budget, γ was raised from {first.sparsity:.3g} to {trial.sparsity:.3g}."
    notes = [] if trial is first else [raised]
    shares = solver.site_means(trial.shares)
    if sites.fits(trial.chosen):
        promised = float(information.slopes(shares)[0])
        if trial.variance <= _FAINT * promised:
            return trial.chosen, notes
        chosen = complete(information, trial.chosen, (shares + 1e-6) / sites.size, effort)
        if sites.fits(chosen) and information.variance(chosen) < np.inf:
            chosen = fill(information, sites, chosen, effort, target=promised)
            if added := int(sites.size[chosen & ~trial.chosen].sum()):
                notes.append(_COMPLETED.format(counted(added, "sensor")))
            return chosen, notes
    ranked = within_budget(information, sites, shares, effort)
    return None if ranked is None else improve(information, sites, ranked, effort), [_NO_SPARSITY_FITS]


def _unspent_note(sites: Sites, chosen: Flags, *, lower_sparsity: bool) -> str:
    if np.isfinite(sites.budget):
        used, limit = sites.size[chosen].sum() + sites.fixed_count, sites.budget + sites.fixed_count
        spent = f"{used:,} of {counted(int(limit), 'sensor')}"
    else:
        used, limit = sites.cost[chosen].sum() + sites.fixed_cost, sites.max_cost + sites.fixed_cost
        spent = f"{used:,.12g} of {limit:,.12g}"
    return (
        f"The budget is only a cap for this method, and the plan uses {spent}. To spend more of it, "
        f"{'lower γ or ' if lower_sparsity else ''}use the optimal method (--method optimal)."
    )


def _virtual_variances(solver: Solver, trial: Trial) -> Floats:
    """One value a cell: infinite where no sensor may go, and the true variance where one must."""
    shares = solver.sites.fixed.astype(float)
    shares[solver.relaxed.cells] = trial.shares
    with np.errstate(divide="ignore", over="ignore"):
        return solver.sites.variance / shares
