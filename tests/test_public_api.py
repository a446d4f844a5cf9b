"""What holds for every public function."""

import inspect
import re
from importlib import import_module

import pytest

PACKAGES = [
    "loopwise",
    "roadnet",
    "roadnet.editing",
    "flowmodel",
    "placement",
    "placement.robust",
    "reconstruction",
    "planner.api",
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
