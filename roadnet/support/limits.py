"""What input is accepted: the largest files and networks, and the range of a numeric setting."""

import math
from numbers import Real

from roadnet.errors import Advice, InputError

MAX_CELLS = 200_000
MAX_FILE_BYTES = 200 * 1024**2
MAX_UNPACKED_BYTES = 1024**3
# Squares and products of settings must stay finite.
_SMALLEST, _LARGEST = 1e-30, 1e30


def check_cell_count(count: int, source: str) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"{source}: {count:,} cells is over the limit of {MAX_CELLS:,}. "
            "Clip the network to an area, or keep the main road classes only."
        )


def check_file_size(size: int, source: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: {size / 1024**2:,.0f} MB is over the limit of 200 MB a file. "
            "Export a smaller area or a shorter period."
        )


def check_unpacked_size(size: int, source: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of 1 GB. Export a smaller area or a shorter period."
        )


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
