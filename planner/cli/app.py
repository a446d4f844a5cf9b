"""`loopwise app`: serve the web app."""

import socket
from pathlib import Path
from typing import Annotated

import typer

from planner.cli.output import reporting

DEFAULT_PORT = 8501
LOOPBACK = "127.0.0.1"

Port = Annotated[int | None, typer.Option(min=1, max=65535, help="Default: the first free one from 8501.")]
Host = Annotated[str, typer.Option(help="The address to listen on. The app has no login of its own.")]
Browser = Annotated[bool, typer.Option(help="Open the app in a browser.")]

_STREAMLIT_OPTIONS = {
    "browser.gatherUsageStats": "false",
    "server.showEmailPrompt": "false",
    "server.fileWatcherType": "none",
    "server.maxUploadSize": "200",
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
    "theme.light.primaryColor": "#0f7b8a",
    "theme.dark.primaryColor": "#1592a3",
}


def app(port: Port = None, host: Host = LOOPBACK, browser: Browser = True) -> None:
    """Open the web app."""
    from streamlit.web import cli as streamlit

    with reporting():
        port = _free_port(host, port)
    package = Path(__file__).parent.parent
    script = package / "app.py" if (package / "app.py").exists() else package.parent / "app.py"
    options = {
        **_STREAMLIT_OPTIONS,
        "server.address": host,
        "server.port": port,
        "server.headless": not browser,
    }
    typer.echo(f"Loopwise is at http://{host}:{port} (Ctrl+C stops it).", err=True)
    streamlit.main(["run", str(script), *(f"--{name}={value}" for name, value in options.items())])


def open_by_default(
    context: typer.Context, port: Port = None, host: Host = LOOPBACK, browser: Browser = True
) -> None:
    """Plan where traffic sensors go, and replay what they would have seen. With no command, open the app."""
    if context.invoked_subcommand is None:
        app(port, host, browser)


def _free_port(host: str, wanted: int | None) -> int:
    from roadnet import InputError

    for port in [wanted] if wanted else range(DEFAULT_PORT, DEFAULT_PORT + 100):
        try:
            socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ).close()
        except OSError as error:
            cause = error.strerror
        else:
            return port
    raise InputError(f"Cannot listen on {host}, port {port}: {cause}. Choose another --port or --host.")
