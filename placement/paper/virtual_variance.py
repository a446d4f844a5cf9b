"""The virtual-variance method of Lovisari, Canudas de Wit and Kibangou (arXiv:1507.07093, section 4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from flowmodel import SensorModel
from placement.paper.cover import (
    budget_too_small,
    complete,
    is_feasible,
    require_enough_budget,
    within_budget,
)
from placement.paper.information import Information, gather_information, paper_sites
from placement.paper.optimal import certified_plan, improve, solve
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
    first = trials.trial(trials.problem.natural_sparsity if sparsity is None else sparsity)
    trial = first if limits.allows(first.chosen) else trials.meet_budget(first)
    chosen, notes = _usable_choice(trials, first, trial)
    proof = Effort(_BOUND_ALLOWANCE_S, stage(progress, 0.8, 1))
    found, bound = solve(information, limits, proof, known=chosen)
    if chosen is None and (chosen := found) is None:
        raise budget_too_small(information, sites, proof, proved=bound == np.inf)
    if not limits.priced and (limits.affordable(chosen) & information.useful).any():
        notes.append(_unspent_note(sites, chosen, lower_sparsity=trial is first))
    plan = certified_plan(sites, chosen, bound, proof, method="virtual-variance", notes=notes)
    # Infinite where no sensor may go, and the true variance where one must.
    shares = sites.fixed.astype(float)
    shares[trials.problem.cells] = trial.shares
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
        The γ and the κ to try. The first are by default eight, from a tenth of c·σ² to ten times it.
    settings
        Gives the threshold and the pairing tolerance.
    """
    sites = paper_sites(network, constraints.without_budgets(), sensor_model)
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
        return cls(
            information, sites, virtual_problem(sites, information, settings), settings.threshold, effort
        )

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
        chosen = complete(information, trial.chosen, (shares + 1e-6) / limits.size, effort)
        if is_feasible(information, limits, chosen):
            search = Search(
                information, limits.within(min(limits.most[0], limits.size.sum()), limits.most[1])
            )
            chosen = search.fill(information.select(chosen), effort, target=promised).chosen
            if added := int(limits.size @ (chosen & ~trial.chosen)):
                notes.append(_COMPLETED.format(counted(added, "sensor")))
            return chosen, notes
    ranked = within_budget(information, limits, shares, effort)
    return None if ranked is None else improve(information, limits, ranked, effort), [_NO_SPARSITY_FITS]


def _unspent_note(sites: Sites, chosen: Flags, *, lower_sparsity: bool) -> str:
    if (budget := sites.constraints.budget) is not None:
        spent = f"{int(sites.limits.size @ chosen) + sites.fixed_count:,} of {counted(int(budget), 'sensor')}"
    else:
        spent = f"{sites.cost(chosen):,.12g} of {sites.constraints.max_cost:,.12g}"
    note = (
        f"The budget is only a cap for this method, and the plan uses {spent}. To spend more of it, "
        f"{'lower γ or ' if lower_sparsity else ''}use the optimal method."
    )
    return Advice(note, *["sparsity_weight"] * lower_sparsity, "method=optimal")
