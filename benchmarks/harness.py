"""Time and weigh a job, and print it beside its baseline."""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SHARED = Path(__file__).parents[2] / "shared"
DATA = SHARED / "data"


@dataclass(frozen=True)
class Run:
    """`peak_mb` is the whole process's, so it is measured by `isolated` alone."""

    result: Any
    seconds: float
    cpu_seconds: float
    peak_mb: float = float("nan")


def timed(job: Callable[..., Any], *args: Any, repeats: int = 1) -> Run:
    """The quickest of `repeats` runs."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        result = job(*args)
        runs.append(Run(result, time.perf_counter() - wall, time.process_time() - cpu))
    return min(runs, key=lambda run: run.seconds)


def isolated(job: Callable[..., Any], *args: Any) -> Run:
    """Run a module-level function in a new process, to learn its peak memory too. Linux only."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_weighed, job, *args).result()


def _weighed(job: Callable[..., Any], *args: Any) -> Run:
    run = timed(job, *args)
    # Unlike getrusage, this does not inherit the parent's peak.
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return Run(run.result, run.seconds, run.cpu_seconds, int(peak_kb) / 1024)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_shown, row))} |")
        sys.stdout.flush()


def _shown(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
