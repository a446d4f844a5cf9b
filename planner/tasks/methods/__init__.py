"""One module for each entry of `planner.studies.methods`.

A placement method has `solve(request, progress) -> Plan`. A replay method has
`observer(network, day, sensors, calibration, settings, progress)`, which returns it with its notes.
"""

from importlib import import_module
from types import ModuleType

from planner.studies.methods import Method


def module_of(method: Method) -> ModuleType:
    return import_module(f"{__name__}.{method.name.replace('-', '_')}")
