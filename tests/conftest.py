import gc
import os
from collections import defaultdict
from itertools import count
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
SWEEP_STEP = 5


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="every test, every case, and more examples")


def pytest_configure(config):
    settings.register_profile(
        "loopwise",
        derandomize=True,
        deadline=None,
        max_examples=40 if config.getoption("thorough") else 8,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("loopwise")


def pytest_collection_modifyitems(config, items):
    if config.getoption("thorough"):
        return
    cases, kept, left = defaultdict(count), [], []
    for item in items:
        passed_over = item.get_closest_marker("sweep") and next(cases[item.function]) % SWEEP_STEP
        (left if passed_over or item.get_closest_marker("slow") else kept).append(item)
    items[:] = kept
    config.hook.pytest_deselected(items=left)


def pytest_collection_finish():
    """The libraries are in memory to stay, so the collector need not go through them again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    """The public data sets, which may not be redistributed and so lie beside the checkout."""
    if not SHARED_DATA.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the public data sets are not in ../shared/data")
    return SHARED_DATA


@pytest.fixture(autouse=True)
def private_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LOOPWISE_DATA", str(tmp_path / "loopwise-data"))
