"""Import each of a module's names when it is first used, so that a command loads only what it needs.

lazy_loader does the like, but only for names from within the package itself.
"""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def loading_on_first_use(file: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A `__getattr__` and a `__dir__` for the module in `file`, from the imports that type checkers read."""
    blocks = (node for node in ast.parse(Path(file).read_bytes()).body if isinstance(node, ast.If))
    imports = [line for block in blocks for line in block.body if isinstance(line, ast.ImportFrom)]
    homes = {alias.name: str(line.module) for line in imports for alias in line.names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module 'loopwise' has no attribute '{name}'")
        return getattr(import_module(homes[name]), name)

    return load, lambda: sorted(homes)
