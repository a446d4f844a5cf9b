"""How long work reports to whoever is waiting for it."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Takes the share done, from 0 to 1, and a few words. It may raise `CancelledError`."""


def silent(share: float, step: str) -> None:
    """Report to nobody."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """Give one step of a longer job its own stretch of the bar."""
    return lambda share, step: progress(start + (end - start) * share, step)
