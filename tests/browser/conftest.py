"""Drive the real app in Chromium, with every request to the outside blocked."""

import os

import pytest

from tests.browser.driving import find_chromium, launch_chromium, offline_page, serve


@pytest.fixture(scope="session")
def chromium():
    if not (path := find_chromium()):
        stop = pytest.fail if os.environ.get("LOOPWISE_REQUIRE_BROWSER") else pytest.skip
        stop("no Chromium: put `chromium` on PATH, or set LOOPWISE_CHROMIUM")
    with launch_chromium(path) as browser:
        yield browser


@pytest.fixture(scope="session")
def data_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("app-data")


@pytest.fixture(scope="session")
def app_url(chromium, data_folder):
    with serve(data_folder) as url:
        yield url


@pytest.fixture
def page(chromium, app_url):
    """A new visitor, on a blank tab. Relative addresses lead to the app."""
    with offline_page(chromium, app_url) as visitor:
        yield visitor
        assert not visitor.get_by_test_id("stException").count(), "the app crashed"
