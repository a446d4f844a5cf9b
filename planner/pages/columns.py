"""The form that asks which column of an unfamiliar table is which."""

from collections.abc import Mapping, Sequence
from typing import Any

STAMPS = {False: "The start of its period", True: "The end of its period"}


class ColumnForm:
    """Asks for a mapping one field at a time, starting from a `guess`. The answers gather in `chosen`."""

    def __init__(self, guess: object, key: str) -> None:
        self._guess, self._key = guess, key
        self.chosen: dict[str, Any] = {}

    def ask(
        self,
        place: Any,
        label: str,
        field: str,
        options: Sequence[Any],
        *,
        none: str = "None",
        words: Mapping[Any, str] | None = None,
    ) -> None:
        """Draw in `place` a choice of `options` for a `field`. `none` and `words` say how they read."""
        guessed, shown = getattr(self._guess, field), {None: none, **(words or {})}
        self.chosen[field] = place.selectbox(
            label,
            options,
            index=options.index(guessed) if guessed in options else 0,
            format_func=lambda option: shown.get(option, option),
            key=f"{self._key}:{field}",
        )
