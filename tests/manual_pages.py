"""Read the manual's Markdown."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(name), re.M | re.S)


def labels(markdown):
    """What is in bold is a label in the app, unless it ends in a full stop."""
    bold = re.findall(r"\*\*([^*]+)\*\*", " ".join(markdown.split()))
    return [words for words in bold if not words.endswith(".")]


def quotations(markdown):
    """A block quotation is what the app says."""
    return [" ".join(lines.replace(">", "").split()) for lines in re.findall(r"(?:^> .*\n)+", markdown, re.M)]
