"""Make users' text show literally, wherever it is drawn."""

import re

# Punctuation inside a word is inert, and left as it is because screen readers get labels undecoded.
_NOT_PLAIN = re.compile(r"(?!(?<=\w)[.,-]\w)[^\w ]|_")
# Streamlit rewrites these after it has decoded character references: emoji codes, arrows and bare links.
_REWRITTEN = re.compile(r"(?<=:)(?=[\w+/-]+:|//)|(?<=[-<>~])(?=[->=])|(?<=www)(?=\.)|(?<=@)(?=\w)")
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_WORD_JOINER = "\u2060"


def html_text(text: object) -> str:
    """For HTML, folium and Plotly.

    `html.escape` is not enough: folium passes text through Jinja and a JavaScript template string.
    """
    return _NOT_PLAIN.sub(lambda found: f"&#{ord(found[0])};", str(text))


def markdown_text(text: object) -> str:
    """For anything that Streamlit reads as Markdown: messages, captions, labels and headings."""
    return html_text(_REWRITTEN.sub(_WORD_JOINER, " ".join(str(text).split())))


def xml_text(text: str) -> str:
    """For KML and Excel, which cannot hold control characters at all: each becomes a space."""
    return _NOT_IN_XML.sub(" ", text)


def file_stem(text: str) -> str:
    """A name that is safe in a download on any system."""
    return re.sub(r"[^\w]+", "-", text).strip("-").lower()[:60] or "loopwise"
