import json
import shlex

import pytest
from typer.testing import CliRunner

from planner.cli import commands


class Shell:
    def run(self, line):
        return CliRunner().invoke(commands, shlex.split(line), catch_exceptions=False)

    def json(self, line):
        result = self.run(f"{line} --json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def refusal(self, line):
        result = self.run(f"{line} --json")
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr.splitlines()[-1]


@pytest.fixture
def loopwise(tmp_path, monkeypatch):
    """Runs commands in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return Shell()
