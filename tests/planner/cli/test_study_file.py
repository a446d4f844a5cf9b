"""A project file brings its readings to the command line."""

from pathlib import Path

import numpy as np

from planner.studies.project import Project, ReplaySettings, Settings
from planner.studies.recordings import Recording, Source
from planner.studies.storage.project_file import write_project
from planner.studies.uploads import Upload
from tests.planner.recordings import ROAD, SENSORS, detector_table


def test_a_studys_own_readings_give_what_the_flags_would(loopwise):
    detector_table().to_csv("loops.csv", index=False)
    Path("sensors.csv").write_text("\n".join(["cell", *SENSORS]))
    loops = Recording(Source(Upload.of({"loops.csv": Path("loops.csv").read_bytes()})))
    settings = Settings(replay=ReplaySettings(start=np.datetime64("2025-01-07T00:00:00")))
    write_project(Project(ROAD), "bare.loopwise.json")
    write_project(Project(ROAD, settings=settings, readings=loops, history=loops), "whole.loopwise.json")
    for command, flags, key in [
        (
            "replay {} --sensors sensors.csv --method paper",
            "--detectors loops.csv --from 2025-01-07",
            "flow_error",
        ),
        ("score {} --sensors sensors.csv", "--history loops.csv", "rmse_vph"),
    ]:
        whole, bare = command.format("whole.loopwise.json"), command.format("bare.loopwise.json")
        assert loopwise.json(whole)[key] == loopwise.json(f"{bare} {flags}")[key] != loopwise.json(bare)[key]
