"""The street map comes from the server that the setting names: here, a stand-in on this machine."""

import re
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.browser.driving import offline_page, serve
from tests.browser.maps import in_map

TILE = b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


class Tiles(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers["Referer"]))
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(TILE)

    def log_message(self, *_):
        pass


@pytest.fixture
def stand_in():
    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.mark.slow
def test_tiles_are_asked_for_with_a_referrer_and_shown_with_their_credit(
    chromium, stand_in, tmp_path, monkeypatch
):
    monkeypatch.setenv("LOOPWISE_TILES", f"http://127.0.0.1:{stand_in.server_port}/{{z}}/{{x}}/{{y}}")
    monkeypatch.setenv("LOOPWISE_TILES_CREDIT", "<b>County</b> maps")
    with (
        serve(tmp_path, command=(sys.executable, "-m", "tests.browser.map_app")) as url,
        offline_page(chromium, url) as page,
    ):
        page.goto("/")
        in_map(page, ".leaflet-tile-loaded").first.wait_for()
        expect(in_map(page, ".leaflet-control-attribution")).to_contain_text("<b>County</b> maps")
    for path, referrer in stand_in.asked:
        zoom, column, _ = map(int, re.fullmatch(r"/(\d+)/(\d+)/(\d+)", path).groups())
        assert 360 * column / 2**zoom - 180 == pytest.approx(5.74, abs=1)  # Grenoble
        assert referrer.startswith(url)
