"""Let commands share a set of options by taking one dataclass."""

from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    declared = signature(command).parameters
    groups: dict[str, Any] = {
        name: it.annotation for name, it in declared.items() if is_dataclass(it.annotation)
    }

    @wraps(command)
    def run(**options: Any) -> None:
        filled = {
            name: group(**{field: options.pop(field) for field in signature(group).parameters})
            for name, group in groups.items()
        }
        command(**filled, **options)

    plain = [parameter for name, parameter in declared.items() if name not in groups]
    grouped = [field for group in groups.values() for field in signature(group).parameters.values()]
    flat = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in plain + grouped]
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run


def as_flags(group: Any, *left_out: str) -> Iterator[str]:
    """The words that would give a group of options again."""
    for name, given in vars(group).items():
        for value in given if isinstance(given, list) else [given]:
            if name not in left_out and value is not None and value is not False:
                yield f"--{name.replace('_', '-')}"
                yield from () if value is True else [str(value)]
