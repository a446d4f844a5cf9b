"""How the repository is laid out: its file names, and what imports what."""

import ast
import subprocess
from collections import Counter
from functools import cache
from importlib import import_module
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parent.parent
# Python and the table format leave no choice of these.
FIXED_NAMES = {"__init__.py", "py.typed", "cells.csv", "turns.csv"}
# Each offers nothing but released names. Those of other modules come from a `__getattr__`.
KEPT_FOR_OLD_PROGRAMS = {
    "placement.basis",
    "placement.moving",
    "placement.scoring",
    "planner.api",
    "planner.report",
    "planner.views.exports",
    "planner.views.report",
    "reconstruction.fused.paper_tuning",
    "roadnet.formats.networks.attributes",
    "roadnet.formats.osm.download",
}


@cache
def files():
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    return [Path(name) for name in listed.split("\0") if (ROOT / name).is_file()]


@cache
def modules():
    """The text of each, by its dotted name."""
    sources = {".".join(path.with_suffix("").parts): path for path in files() if path.suffix == ".py"}
    return {
        name.removesuffix(".__init__"): (ROOT / path).read_text("utf-8") for name, path in sources.items()
    }


def imports(source):
    """Our modules that it imports anywhere, each with the name taken from it, or None for all of it."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found += [(alias.name, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                path = f"{node.module}.{alias.name}"
                found.append((path, None) if path in modules() else (node.module, alias.name))
    return [(module, name) for module, name in found if module in modules()]


def is_old(module, name):
    if module in KEPT_FOR_OLD_PROGRAMS:
        return True
    # The front door has a `__getattr__` too, to load its names late.
    forwards = name and module != "loopwise" and "__getattr__" in modules()[module]
    return bool(forwards) and name not in vars(import_module(module))


def test_no_file_name_occurs_more_than_three_times():
    names = Counter(path.name for path in files() if path.name not in FIXED_NAMES)
    assert {name: times for name, times in names.items() if times > 3} == {}


def test_none_of_our_code_imports_through_an_old_name():
    assert modules().keys() >= KEPT_FOR_OLD_PROGRAMS
    ours = modules().keys() - KEPT_FOR_OLD_PROGRAMS
    found = [
        (importer, *imported)
        for importer in sorted(ours)
        if not importer.startswith("tests.compatibility")
        for imported in imports(modules()[importer])
        # A package loads its own old paths, for programs that reach them as its attributes.
        if is_old(*imported) and imported[0].rpartition(".")[0] != importer
    ]
    assert found == []


@pytest.mark.parametrize(
    ("line", "old"),
    [
        ("from planner.api import make_plan", True),
        ("from planner import api", True),
        ("import placement.moving", True),
        ("def late():\n    from placement.robust import move_sites", True),
        ("from roadnet import read_network", True),
        ("from planner.views.exports import plan_files", False),
        ("from placement.robust import place_robust", False),
        ("from loopwise import read_network", False),
    ],
)
def test_an_old_name_is_told_from_a_present_one(line, old):
    assert [is_old(*imported) for imported in imports(line)] == [old]


def test_no_module_imports_itself_by_way_of_others():
    """import-linter holds siblings to this, but not a module and the package that it is in."""
    graph = nx.DiGraph((name, module) for name, source in modules().items() for module, _ in imports(source))
    assert [sorted(ring) for ring in nx.strongly_connected_components(graph) if len(ring) > 1] == []
