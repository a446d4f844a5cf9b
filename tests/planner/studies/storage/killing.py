"""Kill a saving process at random moments, 200 times. It runs by itself, since forking needs a single thread.

Prints how often the old state was left, how often the new one, and how often a transaction was cut short.
"""

import os
import random
import signal
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

from planner.studies.project import Project
from planner.studies.storage.store import Store
from planner.studies.study import Study
from roadnet import load_example
from tests.planner.studies.projects import assert_same, with_budget, with_readings

GRID = Project(load_example("grid"))


def state(number):
    return with_readings(with_budget(GRID, number), random.Random(number).randbytes(50_000))


def kill_while_saving(store, study, delay):
    waiting, ready = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(ready, b".")
            store.save(study, "ann")
        finally:
            os._exit(0)
    os.read(waiting, 1)
    time.sleep(delay)
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    os.close(waiting)
    os.close(ready)


def main(folder):
    store, chance, delay = Store(folder), random.Random(0), 0.01
    study, old, cut_short = store.save(Study(state(0)), "ann"), 0, 0
    for number in range(1, 201):
        before = study.project.constraints.budget
        kill_while_saving(store, study.changed(state(number)), delay * chance.uniform(0.3, 1.2))
        cut_short += Path(f"{store.path}-journal").exists()
        study = Store(folder).open(study.id)
        found = study.project.constraints.budget
        assert found in (before, number)
        assert_same(study.project, state(found))
        # The delay follows the machine's speed, so that the kills fall around the commit.
        old, delay = old + (found == before), delay * (1.1 if found == before else 0.8)
    with closing(sqlite3.connect(store.path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    print(old, 200 - old, cut_short)  # noqa: T201


if __name__ == "__main__":
    main(Path(sys.argv[1]))
