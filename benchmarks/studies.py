"""What an edit costs to save beside a large upload, and memory over 200 visitors. Linux only."""

import gc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import DATA, print_table, timed
from planner.pages.jobs import Jobs
from planner.studies import edits
from planner.studies.intake.new_project import open_project
from planner.studies.project import Project
from planner.studies.recordings import Recording, Source
from planner.studies.storage.project_file import write_project
from planner.studies.storage.session import Session
from planner.studies.storage.store import Store
from planner.studies.study import Study
from planner.studies.uploads import Upload
from roadnet import Network

MB = 1024**2


def readings_csv(network: Network, cells: int, slots: int) -> bytes:
    """Random flows, which compress no better than real ones."""
    times = pd.date_range("2024-03-04", periods=slots, freq="5min").astype(str)
    rows = pd.MultiIndex.from_product([times, network.cells[:cells]], names=["time", "cell"]).to_frame()
    rows["flow_vph"] = np.random.default_rng(0).uniform(200, 1800, len(rows)).round(1)
    return rows.to_csv(index=False).encode()


def with_upload(project: Project, content: bytes) -> Project:
    return replace(project, readings=Recording(Source(Upload.of({"loops.csv": content}))))


def process_figure(file: str, name: str) -> int:
    return int(Path("/proc/self", file).read_text().split(f"{name}:")[1].split()[0])


def saving_rows(folder: Path) -> Iterator[list[object]]:
    region = open_project(DATA / "networks/tntp/chicago-regional")
    content, cell = readings_csv(region.network, 1000, 2016), region.network.cells[0]
    session = Session(Store(folder), Study(region), "planner")

    def measured(name: str, job: Callable[[], object]) -> list[object]:
        before = process_figure("io", "wchar")
        run = timed(job)
        return [name, (process_figure("io", "wchar") - before) / MB, run.cpu_seconds]

    def saved(name: str, project: Project) -> list[object]:
        return measured(name, lambda: session.change(lambda study: study.changed(project, name)))

    yield saved(f"First save, with {len(content) / MB:.0f} MB of readings", with_upload(region, content))
    project = edits.with_attributes(session.study.project, {cell: {"lanes": 5}})
    yield saved("One road's lanes changed", project)
    yield saved("The budget changed", replace(project, constraints=replace(project.constraints, budget=9)))
    whole = partial(write_project, project, folder / "whole.loopwise.json")
    yield measured("Baseline: the whole project written as a file", whole)


def visitor_rows(folder: Path, jobs: Jobs, visitors: int) -> Iterator[list[object]]:
    """Each uploads a file of their own, which is saved and read as the Replay page does, and leaves."""
    store, rocade = Store(folder), open_project("rocade-sud")
    content = readings_csv(rocade.network, 46, 1000)
    for number in range(1, visitors + 1):
        session = Session(store, Study(rocade), str(number))
        project = with_upload(rocade, content + b"\n" * number)
        session.change(lambda study, project=project: study.changed(project, "Added readings"))
        files = project.readings
        claim = jobs.claim(files, lambda _, files=files: files.read_detectors(rocade.network))
        claim.job.result()
        if number % 50 == 0:
            gc.collect()
            yield [number, len(content) * number / MB, process_figure("status", "VmRSS") / 1024]


def main() -> None:
    with TemporaryDirectory() as folder:
        header = ["Visitors", "Uploaded, MB", "Resident memory, MB"]
        print_table("Memory as visitors come and go", header, visitor_rows(Path(folder, "a"), Jobs(), 200))
        header = ["Save", "Written, MB", "CPU s"]
        print_table("Saving on Chicago Regional", header, saving_rows(Path(folder, "b")))


if __name__ == "__main__":
    main()
