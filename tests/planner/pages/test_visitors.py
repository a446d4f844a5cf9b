import pytest

from planner.pages.visitors import is_direct

OWN = {"Host": "localhost:8501", "Origin": "http://localhost:8501"}


@pytest.mark.parametrize(
    ("headers", "direct"),
    [
        (OWN, True),
        ({"Host": "[::1]:8501", "Origin": "http://[::1]:8501"}, True),
        ({"Host": "roads.example", "Origin": "https://roads.example"}, False),
        # A proxy that passes on nothing of its own still cannot hide the page's address.
        (OWN | {"Origin": "https://roads.example"}, False),
        (OWN | {"X-Forwarded-For": "192.0.2.7"}, False),
        ({}, False),
    ],
)
def test_a_visitor_through_a_proxy_is_not_the_machines_owner(headers, direct):
    assert is_direct(headers) == direct
