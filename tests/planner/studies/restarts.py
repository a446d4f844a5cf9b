"""A fixture for the modules that import it."""

import pytest

from planner.studies import stored_form


class Forgetful(dict):
    def __setitem__(self, key, value):
        pass


@pytest.fixture(autouse=True)
def as_after_a_restart(monkeypatch):
    """Whatever is opened is really read, and not found still in memory."""
    monkeypatch.setattr(stored_form, "_ALIVE", Forgetful())
