"""Keep the latest result of each slow step, so that files can be tried again and again at little cost."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

_Result = TypeVar("_Result")


class Memory:
    def __init__(self) -> None:
        self._results: dict[str, tuple[object, Any]] = {}

    def recalled(self, step: str, inputs: object, work: Callable[[], _Result]) -> _Result:
        """The result of `work`, which is done only if this `step` last had other `inputs`."""
        if step not in self._results or self._results[step][0] != inputs:
            self._results[step] = inputs, work()
        return cast(_Result, self._results[step][1])
