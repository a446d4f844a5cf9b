"""Results go to standard output; notes, progress and errors to standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import loopwise

if TYPE_CHECKING:
    import pandas as pd

BAD_INPUT = 2
# In a folder that is read as a network.
_NETWORK_TABLES = ("cells", "turns", "link", "node", "movement")
_FEW_NOTES, _MOST_ROWS = 2, 40
wants_all_notes = ContextVar("wants_all_notes", default=False)
# The flags that are not simply their setting's name with dashes.
_FLAGS = {
    "day_first": "--day-first or --month-first",
    "discrepancy_weight": "--kappa",
    "fields": "--field",
    "road_classes": "--road-class",
    "sparsity_weight": "--gamma",
    "start": "--from",
    "target_percent": "--target-error",
    "time_limit_s": "--time-limit",
    "vehicle_length_m": "--vehicle-length",
    "yearly_budgets": "--yearly-budget",
}


@contextmanager
def reporting() -> Iterator[Callable[[float, str], None]]:
    """Wrap a command's work: yields a progress callback, and turns our errors into a message and exit 2."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("Working", total=1)
    try:
        with bar, redirect_stdout(sys.stderr):
            yield lambda share, step: bar.update(task, completed=share, description=step)
    except loopwise.LoopwiseError as error:
        _refuse(_with_flags(error))
    except OSError as error:
        _refuse(
            f"{error.filename or 'A file'}: {error.strerror or error}. Check the path and its permissions."
        )


def check_outputs(inputs: Iterable[Path | str | None], **outputs: Path | None) -> None:
    """Refuse, before any work, to write over one of the `inputs` or to write two `outputs` to one file."""
    read, written = {Path(given).resolve() for given in inputs if given}, dict[Path, str]()
    for name, path in outputs.items():
        if path is None:
            continue
        is_part = path.resolve().parent in read and path.stem.lower() in _NETWORK_TABLES
        if path.resolve() in read or (is_part and path.exists()):
            raise loopwise.InputError(
                f"{flag_of(name)} {path}: that is one of the input files. Choose another name."
            )
        if (first := written.setdefault(path.resolve(), name)) != name:
            flags = f"{flag_of(first)} and {flag_of(name)}"
            raise loopwise.InputError(f"{flags} both name {path}. Give each a file of its own.")


def require_suffix(flag: str, path: Path | None, why: str, *suffixes: str) -> None:
    """Refuse a `flag`'s `path` that ends in none of the `suffixes`. `why` is such as "the report is HTML"."""
    if path is not None and path.suffix.lower() not in suffixes:
        raise loopwise.InputError(f"{flag} {path}: {why}. End the name in {suffixes[0]}.")


def print_notes(notes: Iterable[str]) -> None:
    """The cautions come first. On a terminal the rest fold into one line; a log keeps them all."""
    from roadnet.errors import by_weight

    cautions, others = by_weight(notes)
    for caution in cautions:
        typer.secho(f"Warning: {_with_flags(caution)}", err=True, fg="yellow")
    if len(others) > _FEW_NOTES and sys.stderr.isatty() and not wants_all_notes.get():
        typer.echo(f"{len(others)} notes say what was read and assumed. Add --notes to see them.", err=True)
        return
    for note in others:
        typer.echo(f"Note: {_with_flags(note)}", err=True)


def print_json(result: Mapping[str, Any]) -> None:
    """JSON has no NaN or infinity, so those are null."""
    from pydantic_core import to_json

    typer.echo(to_json(result, indent=2, ensure_ascii=True, inf_nan_mode="null", fallback=dict).decode())


def print_facts(facts: Mapping[str, object]) -> None:
    """Print labelled values in two columns."""
    width = max(map(len, facts))
    for label, value in facts.items():
        typer.echo(f"{label:<{width}}  {value}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    table = Table(
        *(Column(Text(title), overflow="fold") for title in header), box=box.SIMPLE_HEAD, pad_edge=False
    )
    for row in rows:
        table.add_row(*(Text(str(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def print_frame(table: "pd.DataFrame", *, brief: bool = False) -> None:
    """Print a table under its own headings, unless it is empty. If `brief`, only the first rows."""
    rows = table.head(_MOST_ROWS if brief else len(table)).to_numpy(dtype=object).tolist()
    if more := len(table) - len(rows):
        rows.append([f"and {more:,} more"])
    if rows:
        print_table(list(table.columns), rows)


def flag_of(setting: str) -> str:
    return _FLAGS.get(setting, "--" + setting.replace("_", "-"))


def _with_flags(message: object) -> str:
    """An error or a note, followed by the flags of the settings that it names."""
    named = (setting.partition("=") for setting in getattr(message, "settings", ()))
    flags = [f"{flag_of(name)} {value}".strip() for name, _, value in named]
    return f"{message} See {', '.join(flags)}." if flags else str(message)


def _refuse(message: str) -> None:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(BAD_INPUT) from None
