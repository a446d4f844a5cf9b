"""When a search stops: after a counted amount of work, so that the same input gives the same plan."""

import logging
import math
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Self

from roadnet.support.limits import check_setting
from roadnet.support.progress import Progress, silent, stage

# A modest laptop core. These only set how much work a second buys, and never depend on the real machine.
SECONDS_A_STEP = 1e-4
FLOPS_A_SECOND = 2e10
FLOPS_A_VALUE = 100
REPORT_EVERY_S = 0.1

_log = logging.getLogger(__name__)


@dataclass
class _Tally:
    """What the stages of one job have in common."""

    spent_s: float = 0.0
    step: str = "Searching"
    cut_short: bool = False
    reported: float = -math.inf


@dataclass(frozen=True)
class Effort:
    """Progress, an allowance of work in nominal seconds, and a limit by the clock behind it.

    With an allowance, progress is the share of it that is spent. Without, each step reports its own share.
    """

    allowance_s: float = math.inf
    progress: Progress = silent
    deadline: float = math.inf
    _tally: _Tally = field(default_factory=_Tally)

    @classmethod
    def start(
        cls, progress: Progress, time_limit_s: float | None, *, share_counted: float = math.inf
    ) -> Self:
        """Start the clock. The allowance is `share_counted` of the limit."""
        if time_limit_s is None:
            return cls(progress=progress)
        check_setting("The time limit in seconds", time_limit_s, "time_limit_s", positive=True)
        return cls(share_counted * time_limit_s, progress, monotonic() + time_limit_s)

    @property
    def share(self) -> float:
        """How much of the allowance is spent."""
        return self._tally.spent_s / self.allowance_s

    @property
    def cut_short(self) -> bool:
        """Whether the clock has made some step stop early."""
        return self._tally.cut_short

    def stage(self, start: float, end: float) -> Self:
        """For one step of a longer job, with its own stretch of the bar."""
        if self.allowance_s < math.inf:
            return self
        return replace(self, progress=stage(self.progress, start, end))

    def quiet(self, share: float) -> Self:
        """For an inner step: it can be cancelled, but the bar stands still."""
        return self.stage(share, share)

    def report(self, share: float, step: str) -> None:
        self.begin(step)
        if self.allowance_s == math.inf:
            self.progress(share, step)

    def begin(self, step: str) -> None:
        if step != self._tally.step:
            _log.debug(step)
        self._tally.step = step

    def spend(self, *, steps: float = 1, values: float = 0, flops: float = 0) -> None:
        """Count some NumPy calls, the array values they pass over, and their matrix arithmetic."""
        tally = self._tally
        tally.spent_s += steps * SECONDS_A_STEP + (values * FLOPS_A_VALUE + flops) / FLOPS_A_SECOND
        if self.allowance_s < math.inf and (now := monotonic()) > tally.reported + REPORT_EVERY_S:
            tally.reported = now
            self.progress(min(self.share, 0.99), tally.step)

    def allows(self, share: float, step: str) -> bool:
        """Report, and say whether there is time for a step that could be left out."""
        self.report(share, step)
        return not self.out_of_time()

    def out_of_time(self) -> bool:
        self._tally.cut_short = self.cut_short or monotonic() > self.deadline
        return self.cut_short

    def used_up(self, share: float = 1.0) -> bool:
        """Whether that share of the allowance is spent, or the clock has run out."""
        return self.share >= share or self.out_of_time()
