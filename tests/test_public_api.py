"""What holds for every public function and every class."""

import inspect
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

PACKAGES = [
    "loopwise",
    "roadnet",
    "roadnet.editing",
    "flowmodel",
    "placement",
    "reconstruction",
]
FUNCTIONS = {
    value.__module__ + "." + value.__name__: value
    for package in map(import_module, PACKAGES)
    for value in (inspect.unwrap(getattr(package, name)) for name in package.__all__)
    if inspect.isfunction(value)
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_its_parameters_are_documented(name):
    text = inspect.getdoc(FUNCTIONS[name]) or ""
    headings = re.findall(r"^\*{0,2}(\w+(?:, \w+)*)\n {4}", text, re.M)
    documented = {*re.findall(r"`(\w+)`", text), *(word for line in headings for word in line.split(", "))}
    assert set(inspect.signature(FUNCTIONS[name]).parameters) <= documented


def test_no_two_classes_share_a_name():
    folders = {Path(import_module(name.split(".")[0]).__file__).parent for name in [*PACKAGES, "planner"]}
    sources = (path.read_text() for folder in folders for path in folder.rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"^class (\w+)", source, re.M))
    assert [name for name, times in names.items() if times > 1] == []
