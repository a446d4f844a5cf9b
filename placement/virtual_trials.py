"""From γ to the sites that pass the threshold, and the loop that raises γ to meet a budget."""

from dataclasses import dataclass

import numpy as np

from placement.search.effort import Effort
from placement.search.information import Information
from placement.sites import Sites
from placement.virtual_relaxation import Relaxation
from roadnet.errors import InputError
from roadnet.support.arrays import Flags, Floats

_GROWTH = 2.0
_MOST_RAISES, _MOST_BISECTIONS = 40, 8


@dataclass(frozen=True, eq=False)
class Trial:
    """One solve: its γ, each open cell's share of a sensor, and the sites that pass the threshold."""

    sparsity: float
    shares: Floats
    chosen: Flags
    variance: float


@dataclass(frozen=True, eq=False)
class Solver:
    information: Information
    sites: Sites
    relaxed: Relaxation
    threshold: float
    effort: Effort

    def trial(self, sparsity: float) -> Trial:
        self.effort.step = f"Solving the relaxation at γ = {sparsity:.3g}"
        shares = self.relaxed.solve(sparsity, self.effort) if len(self.sites) else np.empty(0)
        precision = self.site_means(shares / self.sites.variance[self.relaxed.cells])
        chosen = (precision * self.threshold >= 1 - 1e-6) & self.information.useful
        return Trial(sparsity, shares, chosen, float(self.information.variance(chosen)))

    def site_means(self, by_open_cell: Floats) -> Floats:
        return self.sites.members[:, self.relaxed.cells] @ by_open_cell / self.sites.size

    def meet_budget(self, over: Trial) -> Trial:
        """The paper's loop, then bisection. Returns the best trial that fits, else the last that is over."""
        fitting: list[Trial] = []
        for raises in range(_MOST_RAISES):
            # Ever longer strides, since the γ needed can be orders of magnitude away.
            sparsity = over.sparsity * _GROWTH ** (1 + raises // 2) or self._first_sparsity()
            trial = self.trial(sparsity)
            if self.sites.fits(trial.chosen):
                fitting.append(trial)
                break
            over = trial
            if self.effort.used_up() or sparsity > 1e30:
                break
        for _ in range(_MOST_BISECTIONS if fitting else 0):
            under = fitting[-1]
            if self.effort.used_up() or (
                under.variance < np.inf and not self.sites.affordable(under.chosen).any()
            ):
                break
            trial = self.trial(np.sqrt(over.sparsity * under.sparsity) or under.sparsity / 4)
            if self.sites.fits(trial.chosen):
                fitting.append(trial)
            else:
                over = trial
        best = min(fitting, key=lambda one: one.variance, default=over)
        return best if best.variance < np.inf else over

    def _first_sparsity(self) -> float:
        """A γ to raise from zero: small beside what an average sensor is worth."""
        return 0.1 * float(self.information.scale.sum() / self.relaxed.outlay.sum())


def check_threshold(sites: Sites, threshold: float) -> None:
    if len(sites) and threshold < (least := sites.variance[sites.members.indices].min()):
        raise InputError(
            f"The threshold (--threshold) is {threshold:g}, below the sensors' own variance of {least:g}, "
            "so no cell could pass it. Raise it: the paper takes 100 times the variance, "
            f"here {100 * least:g}."
        )
