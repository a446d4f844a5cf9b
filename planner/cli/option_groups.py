"""Let commands share a set of options by taking one dataclass."""

from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from typer import Option

from planner.cli.output import wants_all_notes

_AllNotes = Annotated[
    bool, Option("--notes", help="On a terminal, list every note and not only the warnings.")
]


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and --notes; hand the command the dataclasses."""

    @wraps(command)
    def run(*, notes: bool, **options: Any) -> None:
        wants_all_notes.set(notes)
        _call(command, options)

    flat = [
        *_options(command),
        Parameter("notes", Parameter.KEYWORD_ONLY, default=False, annotation=_AllNotes),
    ]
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


def _options(taker: Any) -> Iterator[Parameter]:
    """A command's or a group's own options, and then those of the groups that it takes."""
    declared = signature(taker).parameters.values()
    yield from (it.replace(kind=Parameter.KEYWORD_ONLY) for it in declared if not is_dataclass(it.annotation))
    yield from (
        option for it in declared if is_dataclass(it.annotation) for option in _options(it.annotation)
    )


def _call(taker: Any, options: dict[str, Any]) -> object:
    declared = signature(taker).parameters.values()
    return taker(
        **{
            it.name: _call(it.annotation, options) if is_dataclass(it.annotation) else options[it.name]
            for it in declared
        }
    )
