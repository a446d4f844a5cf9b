"""Start the app and a browser, and act in them as a visitor does."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 60_000
OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1[:/])")
# Blocking each request instead would turn the browser's cache off.
_OFFLINE = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]

expect.set_options(timeout=PATIENCE_MS)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serve(data_folder, port=None, command=(sys.executable, "-m", "planner"), shared=True, checkout=None):
    """Unless `shared` is false, a visitor is not shown the studies of earlier ones."""
    port = port or free_port()
    server = subprocess.Popen(
        [*command, "--port", str(port), "--no-browser", *["--shared"] * shared],
        env={**os.environ, "LOOPWISE_DATA": str(data_folder)},
        cwd=checkout,
    )
    try:
        _wait_for_port(server, port)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _wait_for_port(server, port):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    raise RuntimeError("the app did not start")


def find_chromium():
    """The headless shell comes first, being much the lightest."""
    found = filter(None, map(shutil.which, ("chromium-headless-shell", "chromium", "chromium-browser")))
    return os.environ.get("LOOPWISE_CHROMIUM") or next(found, None)


@contextmanager
def launch_chromium(path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic", *_OFFLINE]
        )
        yield browser
        browser.close()


@contextmanager
def offline_page(browser, url=None, *, width=1366, height=900, theme="light", touch=False):
    context = browser.new_context(
        base_url=url,
        viewport={"width": width, "height": height},
        color_scheme=theme,
        has_touch=touch,
        reduced_motion="reduce",
    )
    context.set_default_timeout(PATIENCE_MS)
    try:
        yield context.new_page()
    finally:
        context.close()


def settle(page):
    """Wait until the script has run and stayed at rest, since one run often starts another."""
    page.wait_for_function(
        """() => {
            const state = document.querySelector('[data-testid=stApp]')?.dataset.testScriptState;
            if (state !== 'notRunning' || !window.restingSince) window.restingSince = Date.now();
            const rested = Date.now() - window.restingSince > 500;
            if (rested) window.restingSince = 0;
            return rested;
        }""",
        polling=25,
    )


def visit(page, path="/"):
    page.goto(path)
    page.get_by_test_id("stMainBlockContainer").get_by_test_id("stElementContainer").first.wait_for(
        state="attached"
    )
    settle(page)


def go_to(page, title):
    page.get_by_test_id("stTopNavLink").filter(has_text=title).first.click()
    settle(page)


def download(page, button):
    """Click a download button and return the file's bytes."""
    with page.expect_download() as pending:
        page.get_by_role("button", name=button).first.click()
    return pending.value.path().read_bytes()


def serious_violations(page):
    """What axe-core holds serious or critical in a page or a frame, as (rule, markup) pairs."""
    found = Axe().run(page, options={"resultTypes": ["violations"], "iframes": False}).response["violations"]
    return [
        (rule["id"], node["html"])
        for rule in found
        if rule["impact"] in ("serious", "critical")
        for node in rule["nodes"]
    ]
