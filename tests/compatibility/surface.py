"""Describe what programs can rely on: public names, their parameters, flags and JSON keys.

Run `python -m tests.compatibility.surface > tests/compatibility/<commit>.json` on a release to record it.
"""

import dataclasses
import inspect
import json
from enum import Enum
from importlib import import_module

from typer.main import get_command
from typer.testing import CliRunner

from planner.cli import commands

LISTING_MODULES = [
    "placement",
    "placement.robust",
    "planner.api",
    "planner.pages.compare",
    "planner.pages.network",
    "planner.pages.replay",
    "planner.report",
    "reconstruction",
    "reconstruction.simulation",
    "roadnet",
    "roadnet.editing",
    "roadnet.formats.readings",
    "roadnet.formats.tables",
]
NAMED_IN_THE_MANUAL = [
    "placement.baselines:busiest_roads",
    "placement.baselines:even_spacing",
    "planner.cli:main",
    "reconstruction.fused.noise:sensor_noise",
    "reconstruction.fused.paper_tuning:tune_paper_observer",
    "roadnet.formats.osm.download:download_osm",
]
JSON_COMMANDS = [
    "info grid",
    "convert grid --out converted",
    "place grid --out plan.csv",
    "place grid --method robust --budget 3 --out other.csv",
    "score grid --sensors plan.csv",
    "replay grid --sensors plan.csv --method paper",
    "compare grid --sensors plan.csv --sensors other.csv --no-replay",
]


def resolve(path):
    module, name = path.split(":")
    return getattr(import_module(module), name)


def parameters(function):
    """For each parameter: its name, its kind, and whether a caller must give it."""
    return [
        [it.name, it.kind.name, it.default is it.empty and not it.kind.name.startswith("VAR")]
        for it in inspect.signature(function).parameters.values()
    ]


def describe(value):
    if not inspect.isclass(value):
        return {"parameters": parameters(value)} if callable(value) else {}
    if issubclass(value, Enum):
        return {"members": {member.name: None for member in value}}
    if issubclass(value, Exception):
        return {"bases": [base.__name__ for base in value.__mro__]}
    members = {
        name: parameters(member) if inspect.isfunction(member) else None
        for name, member in inspect.getmembers(value)
        if not name.startswith("_")
    }
    if dataclasses.is_dataclass(value):
        members |= {field.name: None for field in dataclasses.fields(value) if field.name[0] != "_"}
    return {"parameters": parameters(value), "members": members}


def flags():
    return {
        name: sorted(flag for it in command.params for flag in (*it.opts, *it.secondary_opts) if "-" in flag)
        for name, command in {"": get_command(commands), **get_command(commands).commands}.items()
    }


def json_keys(line):
    result = CliRunner().invoke(commands, [*line.split(), "--json"])
    assert result.exit_code == 0, result.output
    return sorted(set(_keys(json.loads(result.stdout))))


def _keys(value, prefix=""):
    for item in value if isinstance(value, list) else ():
        yield from _keys(item, prefix)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield prefix + key
        yield from _keys(item, f"{prefix}{key}.")


if __name__ == "__main__":
    listed = [f"{module}:{name}" for module in LISTING_MODULES for name in import_module(module).__all__]
    parts = {
        "names": {path: describe(resolve(path)) for path in [*listed, *NAMED_IN_THE_MANUAL]},
        "flags": flags(),
        "json": {line: json_keys(line) for line in JSON_COMMANDS},
    }
    sections = (
        f' "{title}": {{\n' + ",\n".join(f'  "{key}": {json.dumps(it)}' for key, it in part.items()) + "\n }"
        for title, part in parts.items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")  # noqa: T201
