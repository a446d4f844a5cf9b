"""MkDocs hooks that write what the code already states: the commands' options, and the API reference."""

import sys
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from typer.main import get_command

ROOT = Path(__file__).parent.parent
# The wheel's build has no Loopwise installed. Importing the commands needs only Typer.
sys.path.insert(0, str(ROOT))

from planner.cli import commands  # noqa: E402

COMMANDS_MARK = "<!-- commands -->"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each `api/MODULE.md` in the menu, and the files that the theme needs."""
    for page in _pages(config.nav):
        if page.startswith("api/"):
            module = Path(page).stem
            files.append(File.generated(config, page, content=f"# {module}\n\n::: {module}\n"))
    for path in (ROOT / "assets" / "icon.svg", ROOT / "tools" / "manual.css"):
        files.append(File.generated(config, path.name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    if COMMANDS_MARK not in markdown:
        return markdown
    return markdown.replace(COMMANDS_MARK, "\n".join(_command_reference()))


def on_page_content(html: str, **_: Any) -> str:
    """Open other sites in a new tab, since most refuse to be shown in the Help page's frame."""
    return html.replace('<a href="http', '<a target="_blank" rel="noopener" href="http')


def on_post_page(output: str, **_: Any) -> str:
    """Name the theme's search dialog, for screen readers."""
    return output.replace('"search" role="dialog"', '"search" role="dialog" aria-label="Search"')


def _pages(menu: Any) -> Iterator[str]:
    if isinstance(menu, str):
        yield menu
    else:
        for entry in menu.values() if isinstance(menu, dict) else menu:
            yield from _pages(entry)


def _command_reference() -> Iterator[str]:
    for name, command in get_command(commands).commands.items():  # type: ignore[attr-defined]
        arguments = [it.metavar for it in command.params if it.param_type_name == "argument"]
        yield f"## {name}\n\n`{' '.join(['loopwise', name, *arguments])}`\n\n{command.help}\n"
        yield "| Option | Meaning |\n|---|---|"
        yield from (_row(it) for it in command.params if it.param_type_name == "option" and not it.hidden)
        yield ""


def _row(option: Any) -> str:
    flags = "<br>".join(f"`{flag}`" for flag in (*option.opts, *option.secondary_opts))
    meaning = option.help or ""
    if option.metavar and "|" in option.metavar:
        meaning = f"One of {option.metavar.replace('|', ', ')}. {meaning}"
    elif option.metavar:
        flags += f" `{option.metavar}`"
    if option.default is not None and not option.is_flag:
        meaning += f" Default: {option.default}."
    return f"| {flags} | {escape(meaning).replace('|', '&#124;')} |"
