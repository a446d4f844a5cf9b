import pytest

from tests.roadnet.formats.networks.samples import all_forks


@pytest.fixture(scope="session")
def forks(tmp_path_factory):
    return all_forks(tmp_path_factory.mktemp("forks"))
