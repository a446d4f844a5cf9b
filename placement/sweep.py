"""How the virtual-variance plan changes with its two weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from placement.request import Constraints, SensorModel, VirtualVarianceSettings
from placement.search.effort import Effort
from placement.search.information import gather_information
from placement.sites import resolve_sites
from placement.virtual_relaxation import relaxation
from placement.virtual_trials import Solver, check_threshold
from roadnet.network import Network
from roadnet.support.progress import Progress, silent

_SPARSITY_FACTORS = (0.1, 0.2, 0.32, 0.5, 1.0, 2.0, 5.0, 10.0)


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
    sparsity_weights
        By default eight values, from a tenth of c·σ² to ten times it.
    settings
        Gives the threshold and the pairing tolerance.
    """
    sites = resolve_sites(network, replace(constraints, budget=None, max_cost=None), sensor_model)
    information = gather_information(network, sites)
    check_threshold(sites, settings.threshold)
    relaxed = relaxation(network, sites, information, sensor_model=sensor_model, settings=settings)
    if sparsity_weights is None:
        sparsity_weights = [factor * (relaxed.natural_sparsity or 1) for factor in _SPARSITY_FACTORS]
    grid = list(product(discrepancy_weights, sparsity_weights))
    for kappa, gamma in grid:
        replace(settings, sparsity_weight=gamma, discrepancy_weight=kappa)  # Validates them before any work.
    points: list[SweepPoint] = []
    effort = Effort(1.0, progress=lambda _, step: progress(len(points) / len(grid), step))
    for kappa, gamma in grid:
        solver = Solver(
            information, sites, replace(relaxed, discrepancy_weight=kappa), settings.threshold, effort
        )
        trial = solver.trial(gamma)
        points.append(
            SweepPoint(
                sparsity_weight=gamma,
                discrepancy_weight=kappa,
                sensors=tuple(network.cells[sites.equipped(trial.chosen)]),
                variance=trial.variance if trial.variance < float("inf") else None,
                cost=float(sites.cost[trial.chosen].sum()) + sites.fixed_cost,
            )
        )
    progress(1.0, "Done")
    return points
