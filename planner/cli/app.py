"""`loopwise app`: serve the web app."""

import os
import socket
from pathlib import Path
from typing import Annotated

import typer

import loopwise
from planner.cli.output import reporting

DEFAULT_PORT = 8501
LOOPBACK = "127.0.0.1"

Port = Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8501.")]
Host = Annotated[str, typer.Option(help="The address to listen on. The app has no login of its own.")]
Shared = Annotated[
    bool, typer.Option("--shared", help="Several people use it: list only each one's own studies.")
]
Browser = Annotated[bool, typer.Option(help="Open the app in a browser.")]

_STREAMLIT_OPTIONS = {
    "browser.gatherUsageStats": "false",
    "server.showEmailPrompt": "false",
    "server.fileWatcherType": "none",
    "client.toolbarMode": "viewer",
    "client.showErrorDetails": "none",
    # Streamlit's own export of a table would let a road's name become a spreadsheet formula.
    "client.disableDataExport": "true",
    "runner.magicEnabled": "false",
    # A full collection after every run, progress ticks included, starves the solvers of the interpreter.
    "runner.postScriptGC": "false",
    "global.developmentMode": "false",
    "global.disableWidgetStateDuplicationWarning": "true",
    "logger.hideWelcomeMessage": "true",
    "theme.baseFontSize": "14",
    "theme.light.primaryColor": "#0b6b78",
    "theme.dark.primaryColor": "#1592a3",
}


def app(port: Port = None, host: Host = LOOPBACK, browser: Browser = True, shared: Shared = False) -> None:
    """Open the web app."""
    with reporting():
        from planner.pages.current_plan import start_first_plan
        from planner.studies.storage.project_file import MOST_FILE_MB
        from planner.studies.storage.store import disk_limit_mb
        from planner.views.maps.base_map import tile_server

        disk_limit_mb()
        tile_server()
        port = _free_port(host, port)
    first_plan = start_first_plan()
    from streamlit.web import cli as streamlit

    if shared:
        os.environ["LOOPWISE_SHARED"] = "1"
    options = {
        **_STREAMLIT_OPTIONS,
        "server.address": host,
        "server.port": port,
        "server.maxUploadSize": MOST_FILE_MB,
        "server.headless": not browser,
    }
    typer.echo(f"Loopwise is at http://{host}:{port} (Ctrl+C stops it).", err=True)
    streamlit.main(["run", str(app_script()), *(f"--{name}={value}" for name, value in options.items())])
    first_plan.cancel()


def open_by_default(
    context: typer.Context,
    port: Port = None,
    host: Host = LOOPBACK,
    browser: Browser = True,
    shared: Shared = False,
) -> None:
    """Plan where traffic sensors go, and replay what they would have seen. With no command, open the app."""
    if context.invoked_subcommand is None:
        app(port, host, browser, shared)


def app_script() -> Path:
    """Streamlit's entry, in an installed package or in a checkout.

    It must not lie beside a folder called `pages`. Streamlit would take that folder's files for the app's
    pages until its first run, and answer a bookmark with "Page not found" after every restart.
    """
    package = Path(__file__).parent.parent
    installed = package / "entry" / "app.py"
    return installed if installed.exists() else package.parent / "app.py"


def _free_port(host: str, wanted: int | None) -> int:
    for port in [wanted] if wanted else range(DEFAULT_PORT, DEFAULT_PORT + 100):
        try:
            socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ).close()
        except OSError as error:
            cause = error.strerror
        else:
            return port
    raise loopwise.InputError(
        f"Cannot listen on {host}, port {port}: {cause}. Choose another --port or --host."
    )
