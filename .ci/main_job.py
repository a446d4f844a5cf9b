"""Check that an installed `import loopwise` estimates and plans as the commands just did in this folder."""

import json
import sys
from dataclasses import replace
from math import isclose
from pathlib import Path

import pandas as pd

import loopwise

assert Path(loopwise.__file__).is_relative_to(sys.prefix), "this is not the installed Loopwise"

town = loopwise.open_project("town")
volumes = loopwise.estimate(loopwise.EstimateRequest.of(town)).volumes
estimated = json.loads(Path("estimate.json").read_text())
assert isclose(volumes.vehicle_km_per_day, estimated["vehicle_km_per_day"], rel_tol=1e-3)
assert (pd.read_csv("volumes.csv")["aadt"] > 0).sum() == len(town.network)

town = replace(town, constraints=loopwise.Constraints(budget=5), settings=loopwise.Settings(method="volume"))
plan = loopwise.place(loopwise.PlaceRequest.of(town)).plan
planned = json.loads(Path("plan.json").read_text())
assert len(plan.sensors) == 5
assert set(plan.sensors) == set(planned["sensors"]) == set(pd.read_csv("plan.csv")["cell"])
