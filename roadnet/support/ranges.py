"""The check that every numeric setting passes."""

import math
from numbers import Real

from roadnet.errors import Advice, InputError

# Squares and products of settings must stay finite.
_SMALLEST, _LARGEST = 1e-30, 1e30


def check_setting(
    name: str, value: float | None, *settings: str, positive: bool = False, whole: bool = False
) -> None:
    """Refuse a setting that is given but is not a finite number, zero or more.

    `settings` are its Python names, as `Advice` takes them.
    """
    if value is None:
        return
    wanted = f"a {'whole ' if whole else ''}number{' above zero' if positive else ', zero or more'}"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(Advice(f"{name} is {value!r}. Give {wanted}.", *settings))
    if not 0 <= value < math.inf or (positive and value == 0) or (whole and value != int(value)):
        raise InputError(Advice(f"{name} is {value}. Give {wanted}.", *settings))
    if value and not _SMALLEST <= value <= _LARGEST:
        raise InputError(
            Advice(f"{name} is {value}, too extreme to compute with. Give it in other units.", *settings)
        )
