"""The command line. It takes its jobs from `loopwise`, which loads them late so that `--help` is instant."""

import os
import sys

import typer

from planner.cli.app import app, open_by_default
from planner.cli.compare import compare
from planner.cli.counts import counts
from planner.cli.estimate import estimate
from planner.cli.health import health
from planner.cli.network import convert, info
from planner.cli.option_groups import with_option_groups
from planner.cli.place import place, score
from planner.cli.replay import replay

commands = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
commands.callback(invoke_without_command=True)(open_by_default)
commands.command()(app)
for command in (info, convert, counts, health, estimate, place, score, replay, compare):
    commands.command()(with_option_groups(command))


def main() -> None:
    # NumPy and SciPy each bring a pool of threads, and on small matrices they get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A legacy Windows console has no γ, and that must not end a run.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    commands(prog_name="loopwise")
