"""Build the manual while pip installs Loopwise, so that Help works with no internet and no MkDocs."""

import subprocess
import sys
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ManualHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return self.metadata.core.optional_dependencies["docs"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        # Not strict: a newer MkDocs with a new warning must not stop an installation.
        subprocess.run([sys.executable, "-m", "mkdocs", "build", "--quiet"], cwd=self.root, check=True)
