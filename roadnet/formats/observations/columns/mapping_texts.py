"""A mapping as the command line gives it: texts such as "count=Total" or "stamped_at_end=yes"."""

from collections.abc import Collection, Iterable
from typing import Any

from roadnet.errors import InputError

_YES_OR_NO = {"yes": True, "true": True, "no": False, "false": False}
_SWITCHES = ("stamped_at_end", "two_way", "add_files")


def parse_settings(settings: Iterable[str], roles: Collection[str]) -> dict[str, Any]:
    """The value of each of the `roles` that is named. `ignore` may be named several times."""
    given: dict[str, Any] = {}
    for setting in settings:
        role, equals, value = (part.strip() for part in setting.partition("="))
        role = role.lower().replace("-", "_")
        if not equals or role not in roles:
            raise InputError(f"'{setting}' is not ROLE=COLUMN. The roles are {', '.join(roles)}.")
        try:
            if role in _SWITCHES:
                given[role] = _YES_OR_NO[value.lower()]
            elif role == "ignore":
                given[role] = (*given.get(role, ()), value)
            else:
                given[role] = float(value) if role == "slot_minutes" else value
        except (KeyError, ValueError):
            wanted = "a number" if role == "slot_minutes" else "yes or no"
            raise InputError(f"'{setting}': give {role} as {wanted}.") from None
    return given


def check_slot(minutes: float | None) -> None:
    if minutes is not None and not 1 / 60 <= minutes <= 1440:
        raise InputError(f"A slot of {minutes:g} minutes is not from a second to a day.")
