"""Progress and the time limit, passed together to every long step."""

import time
from dataclasses import dataclass, field, replace
from typing import Self

from roadnet.support.progress import Progress, silent, stage

DEFAULT_TIME_LIMIT_S = 300.0


@dataclass(frozen=True)
class Clock:
    """Searches stop after a fixed amount of work, so the deadline changes a plan only when it cuts in."""

    progress: Progress = silent
    deadline: float = float("inf")
    cut_short: set[str] = field(default_factory=set)

    @classmethod
    def start(cls, progress: Progress, time_limit_s: float | None) -> Self:
        return cls(progress) if time_limit_s is None else cls(progress, time.monotonic() + time_limit_s)

    def stage(self, start: float, end: float) -> Self:
        return replace(self, progress=stage(self.progress, start, end))

    def quiet(self, share: float) -> Self:
        """For an inner step: it can be cancelled, but the bar stands still."""
        return self.stage(share, share)

    def allows(self, share: float, step: str) -> bool:
        """Report, and say whether there is time for a step that could be left out."""
        self.progress(share, step)
        if time.monotonic() < self.deadline:
            return True
        self.cut_short.add(step)
        return False
