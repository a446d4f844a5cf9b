"""When a search stops: after a counted amount of work, so that the same input gives the same plan."""

import math
from time import monotonic

from roadnet.support.progress import Progress, silent

# A modest laptop core. These only set how much work a second buys, and never depend on the real machine.
SECONDS_A_STEP = 1e-4
FLOPS_A_SECOND = 2e10
FLOPS_A_VALUE = 100
REPORT_EVERY_S = 0.1


class Effort:
    """An allowance of work, in nominal seconds, and a limit by the clock behind it."""

    def __init__(self, allowance_s: float, *, limit_s: float = math.inf, progress: Progress = silent) -> None:
        self.allowance_s = allowance_s
        self.spent_s = 0.0
        self.step = "Searching"
        self.cut_short = False
        self._progress = progress
        self._deadline = monotonic() + limit_s
        self._reported = -math.inf

    def spend(self, *, steps: float = 1, values: float = 0, flops: float = 0) -> None:
        """Count some NumPy calls, the array values they pass over, and their matrix arithmetic."""
        self.spent_s += steps * SECONDS_A_STEP + (values * FLOPS_A_VALUE + flops) / FLOPS_A_SECOND
        if (now := monotonic()) > self._reported + REPORT_EVERY_S:
            self._reported = now
            self._progress(min(self.share, 0.99), self.step)

    @property
    def share(self) -> float:
        """How much of the allowance is spent."""
        return self.spent_s / self.allowance_s

    def out_of_time(self) -> bool:
        """Whether the clock has run out. Once it has, `cut_short` stays set."""
        self.cut_short = self.cut_short or monotonic() > self._deadline
        return self.cut_short

    def used_up(self, share: float = 1.0) -> bool:
        """Whether that share of the allowance is spent, or the clock has run out."""
        return self.share >= share or self.out_of_time()
