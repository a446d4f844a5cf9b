"""The virtual-variance method of Lovisari, Canudas de Wit and Kibangou (arXiv:1507.07093, section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from flowmodel import FlowModel, SensorModel
from placement.paper.information import Information, gather_information, paper_sites
from placement.paper.observability import (
    budget_too_small,
    is_feasible,
    make_observable,
    require_enough_budget,
    within_budget,
)
from placement.paper.optimal import certified_plan, improve, lower_bound, solve
from placement.paper.ties import settle_ties
from placement.paper.virtual_relaxation import VirtualProblem, VirtualVarianceSettings, virtual_problem
from placement.plan import Plan
from placement.search import Effort, Search
from placement.sites import Constraints, Sites
from roadnet.errors import Advice, InputError, counted
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats
from roadnet.support.progress import Progress, silent, stage

# In nominal seconds.
_LOOP_ALLOWANCE_S, _BOUND_ALLOWANCE_S = 10.0, 0.3
# A threshold that multiplies the relaxation's Vp by more than this has cut sensors that were needed.
_FAINT = 10.0
_GROWTH, _MOST_RAISES, _MOST_BISECTIONS = 2.0, 40, 8
# The lower γ that are tried before one is advised, and the share of the allowance that each try may take.
_LOWERINGS, _SHARE_TO_ADVISE = (0.1, 0.3, 0.6), 0.1
_SPARSITY_FACTORS = (0.1, 0.2, 0.32, 0.5, 1.0, 2.0, 5.0, 10.0)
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
    flows: FlowModel | None = None,
    progress: Progress = silent,
) -> Plan:
    """Relax the choice into a variance for every cell, and keep the cells whose variance is low.

    Under a budget, γ is raised until the plan fits. Where the threshold alone gives no usable plan, sites
    are taken in order of virtual variance instead, and the notes say so.

    Parameters
    ----------
    network, constraints, sensor_model
        The roads, the limits on the plan, and the standard sensor.
    settings
        The weights and the threshold.
    flows
        The robust model, which chooses among plans with the same Vp. By default it has no history.
    progress
        Hears how far the work is, and may cancel it.

    Raises
    ------
    InfeasibleError
        If no plan within the constraints sees every flow, or the network is too large (`TooLargeError`).
    """
    effort = Effort(_LOOP_ALLOWANCE_S, stage(progress, 0, 0.8))
    trials = _Trials.of(paper_sites(network, constraints, sensor_model), settings, effort)
    information, sites, limits = trials.information, trials.sites, trials.sites.limits
    sparsity = settings.sparsity_weight
    sparsity = trials.problem.natural_sparsity if sparsity is None else sparsity
    trial, chosen, notes = _choose(trials, sparsity)
    proof = Effort(_BOUND_ALLOWANCE_S, stage(progress, 0.8, 1))
    if chosen is None:
        chosen, bound = solve(information, limits, proof)
    else:
        bound = lower_bound(information, limits, chosen, proof)
    if chosen is None:
        raise budget_too_small(information, sites, proof, proved=bound == np.inf)
    if not limits.priced and (limits.affordable(chosen) & information.useful).any():
        advice = _lower_sparsity(trials, sparsity, chosen) if trial.sparsity == sparsity else None
        notes.append(_unspent_note(sites, chosen, advice))
    settled, ties = settle_ties(information, sites, chosen, flows)
    plan = certified_plan(sites, settled, bound, proof, method="virtual-variance", notes=[*notes, *ties])
    # Infinite where no sensor may go, and the true variance where one must.
    shares = sites.fixed.astype(float)
    shares[trials.problem.cells] = trial.shares
    before, after = sites.equipped(chosen), sites.equipped(settled)
    shares[before & ~after], shares[after & ~before] = shares[after & ~before], shares[before & ~after]
    with np.errstate(divide="ignore", over="ignore"):
        return replace(plan, virtual_variances=sites.variance / shares, sparsity_weight=trial.sparsity)


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """The sensors that pass the threshold at one γ and κ, with their Vp: None if they are unobservable."""

    sparsity_weight: float
    discrepancy_weight: float
    sensors: tuple[str, ...]
    variance: float | None
    cost: float

    @property
    def count(self) -> int:
        return len(self.sensors)

    @property
    def total(self) -> float | None:
        return None if self.variance is None else self.variance + self.cost


def sweep_weights(
    network: Network,
    constraints: Constraints = Constraints(),
    *,
    sparsity_weights: Sequence[float] | None = None,
    discrepancy_weights: Sequence[float] = (0.0, 20.0, 100.0),
    sensor_model: SensorModel = SensorModel(),
    settings: VirtualVarianceSettings = VirtualVarianceSettings(),
    progress: Progress = silent,
) -> list[SweepPoint]:
    """Solve for every κ and, within it, every γ. Budgets are ignored, since meeting one would change γ.

    Parameters
    ----------
    network, constraints, sensor_model, progress
        As for `place_virtual_variance`.
    sparsity_weights, discrepancy_weights
        The γ and the κ to try. The first are by default eight, from a tenth of the usual γ to ten times it.
    settings
        Gives the threshold and the pairing tolerance.
    """
    sites = paper_sites(network, constraints.without_budgets(), sensor_model)
    if constraints != constraints.without_budgets():
        sites = sites.under(sites.limits.within())
    points: list[SweepPoint] = []
    trials = _Trials.of(sites, settings, Effort(1.0, lambda _, step: progress(len(points) / len(grid), step)))
    if sparsity_weights is None:
        sparsity_weights = [factor * (trials.problem.natural_sparsity or 1) for factor in _SPARSITY_FACTORS]
    grid = list(product(discrepancy_weights, sparsity_weights))
    for kappa, gamma in grid:
        replace(settings, sparsity_weight=gamma, discrepancy_weight=kappa)  # Validates them before any work.
    for kappa, gamma in grid:
        trial = replace(trials, problem=replace(trials.problem, discrepancy_weight=kappa)).trial(gamma)
        points.append(
            SweepPoint(
                sparsity_weight=gamma,
                discrepancy_weight=kappa,
                sensors=trials.sites.sensors(trial.chosen),
                variance=trial.variance if trial.variance < float("inf") else None,
                cost=trials.sites.cost(trial.chosen),
            )
        )
    progress(1.0, "Done")
    return points


@dataclass(frozen=True, eq=False)
class _Trial:
    """One solve: its γ, each open cell's share of a sensor, and the sites that pass the threshold."""

    sparsity: float
    shares: Floats
    chosen: Flags
    variance: float


@dataclass(frozen=True, eq=False)
class _Trials:
    """From γ to the sites that pass the threshold."""

    information: Information
    sites: Sites
    problem: VirtualProblem
    threshold: float
    effort: Effort

    @classmethod
    def of(cls, sites: Sites, settings: VirtualVarianceSettings, effort: Effort) -> Self:
        sites, information = gather_information(sites)
        require_enough_budget(information, sites, effort)
        if len(sites) and settings.threshold < (least := sites.variance[sites.members.indices].min()):
            message = (
                f"The threshold is {settings.threshold:g}, below the sensors' own variance of {least:g}, "
                "so no cell could pass it. Raise it: the paper takes 100 times the variance, "
                f"here {100 * least:g}."
            )
            raise InputError(Advice(message, "threshold"))
        problem = virtual_problem(sites, information, settings)
        return cls(information, sites, problem, settings.threshold, effort)

    def trial(self, sparsity: float) -> _Trial:
        self.effort.begin(f"Solving the relaxation at γ = {sparsity:.3g}")
        shares = self.problem.solve(sparsity, self.effort) if len(self.sites) else np.empty(0)
        precision = self.site_means(shares / self.sites.variance[self.problem.cells])
        chosen = (precision * self.threshold >= 1 - 1e-6) & self.information.useful
        return _Trial(sparsity, shares, chosen, float(self.information.variance(chosen)))

    def site_means(self, by_open_cell: Floats) -> Floats:
        return self.sites.members[:, self.problem.cells] @ by_open_cell / self.sites.widths

    def meet_budget(self, over: _Trial) -> _Trial:
        """The paper's loop, then bisection. Returns the best trial that fits, else the last that is over."""
        fitting: list[_Trial] = []
        for raises in range(_MOST_RAISES):
            # Ever longer strides, since the γ needed can be orders of magnitude away.
            sparsity = over.sparsity * _GROWTH ** (1 + raises // 2) or self._first_sparsity()
            trial = self.trial(sparsity)
            if self.sites.limits.allows(trial.chosen):
                fitting.append(trial)
                break
            over = trial
            if self.effort.used_up() or sparsity > 1e30:
                break
        for _ in range(_MOST_BISECTIONS if fitting else 0):
            under = fitting[-1]
            if self.effort.used_up() or (
                under.variance < np.inf and not self.sites.limits.affordable(under.chosen).any()
            ):
                break
            trial = self.trial(np.sqrt(over.sparsity * under.sparsity) or under.sparsity / 4)
            if self.sites.limits.allows(trial.chosen):
                fitting.append(trial)
            else:
                over = trial
        best = min(fitting, key=lambda one: one.variance, default=over)
        return best if best.variance < np.inf else over

    def _first_sparsity(self) -> float:
        """A γ to raise from zero: small beside what an average sensor is worth."""
        return 0.1 * float(self.information.scale.sum() / self.problem.outlay.sum())


def _choose(trials: _Trials, sparsity: float) -> tuple[_Trial, Flags | None, list[str]]:
    """The method from one γ on: the trial that it ends at, the choice if it finds one, and notes."""
    first = trials.trial(sparsity)
    trial = first if trials.sites.limits.allows(first.chosen) else trials.meet_budget(first)
    return trial, *_usable_choice(trials, first, trial)


def _usable_choice(trials: _Trials, first: _Trial, trial: _Trial) -> tuple[Flags | None, list[str]]:
    """The trial's own choice if it fits and sees every flow, else the nearest that does; with notes."""
    information, limits, effort = trials.information, trials.sites.limits, trials.effort
    raised = f"To meet the budget, γ was raised from {first.sparsity:.3g} to {trial.sparsity:.3g}."
    notes = [] if trial is first else [raised]
    shares = trials.site_means(trial.shares)
    if limits.allows(trial.chosen):
        promised = float(information.slopes(shares)[0])
        if trial.variance <= _FAINT * promised:
            return trial.chosen, notes
        chosen = make_observable(information, trial.chosen, (shares + 1e-6) / limits.size, effort)
        if is_feasible(information, limits, chosen):
            sensors, money = limits.most
            search = Search(information, limits.within(min(sensors, limits.size.sum()), money))
            chosen = search.fill(information.select(chosen), effort, target=promised).chosen
            if added := int(limits.size @ (chosen & ~trial.chosen)):
                notes.append(_COMPLETED.format(counted(added, "sensor")))
            return chosen, notes
    ranked = within_budget(information, limits, shares, effort)
    return None if ranked is None else improve(information, limits, ranked, effort), [_NO_SPARSITY_FITS]


def _lower_sparsity(trials: _Trials, sparsity: float, chosen: Flags) -> tuple[float, Flags] | None:
    """A lower γ at which the method buys more sensors and a lower Vp, with that choice; if one is found."""
    size, variance, last = trials.sites.limits.size, trials.information.variance, trials.effort
    for factor in _LOWERINGS:
        if not sparsity or last.used_up(_SHARE_TO_ADVISE):
            break
        # As the user would type it, and with the allowance that their run would have.
        lower = float(f"{factor * sparsity:.2g}")
        last = Effort(_LOOP_ALLOWANCE_S, stage(trials.effort.progress, 1, 1))
        other = _choose(replace(trials, effort=last), lower)[1]
        if other is not None and size @ other > size @ chosen and variance(other) < variance(chosen):
            return lower, other
    return None


def _unspent_note(sites: Sites, chosen: Flags, advice: tuple[float, Flags] | None) -> str:
    budget = sites.constraints.budget

    def spent(choice: Flags) -> str:
        if budget is None:
            return f"{sites.cost(choice):,.12g}"
        return f"{int(sites.limits.size @ choice) + sites.fixed_count:,}"

    most = f"{sites.constraints.max_cost:,.12g}" if budget is None else counted(int(budget), "sensor")
    note = f"The budget is only a cap for this method, and the plan uses {spent(chosen)} of {most}."
    optimal = "The optimal method looks for the least Vp within the budget."
    if advice is None:
        return Advice(f"{note} {optimal}", "method=optimal")
    lower, other = advice
    return Advice(
        f"{note} With γ = {lower:g} it uses {spent(other)}. {optimal}",
        f"sparsity_weight={lower:g}",
        "method=optimal",
    )
