"""Check that an installed `loopwise` serves, draws a plan on its first screen, and has its manual."""

import os
import socket
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

from streamlit.testing.v1 import AppTest

from planner.cli.app import app_script
from planner.pages.help import SITE

os.environ["LOOPWISE_DATA"] = "studies"
with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]


def answers() -> bool:
    try:
        connection = HTTPConnection("127.0.0.1", port, timeout=5)
        connection.request("GET", "/")
        return connection.getresponse().status == 200
    except OSError:
        time.sleep(0.5)
        return False


with subprocess.Popen(
    [Path(sys.executable).with_name("loopwise"), "--port", str(port), "--no-browser"]
) as server:
    served = any(answers() for _ in range(120))
    server.kill()
assert served, "`loopwise` did not serve"

screen = AppTest.from_file(app_script(), default_timeout=120).run()
# On a slow machine the plan is still being made, and a browser would ask again.
deadline = time.monotonic() + 120
while not (screen.metric or screen.exception) and time.monotonic() < deadline:
    screen.run()
assert not screen.exception, screen.exception
assert screen.metric, "the first screen shows no plan"
assert not app_script().with_name("pages").exists(), "a bookmark would not be found after a restart"
for part in ("index.html", "pictures/place.png", "api/roadnet.html", "search/search_index.json"):
    assert (SITE / part).exists(), f"Help lacks {part}"
