import pytest

from planner.studies.storage import encoding


class Forgetful(dict):
    def __setitem__(self, key, value):
        pass


@pytest.fixture(autouse=True)
def as_after_a_restart(monkeypatch):
    """Whatever is opened is really read, and not found still in memory."""
    monkeypatch.setattr(encoding, "_ALIVE", Forgetful())
