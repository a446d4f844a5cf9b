import re
from html import unescape

from hypothesis import given
from hypothesis import strategies as st

from planner.views.text import file_stem, html_text, markdown_text


@given(st.text(st.characters(categories=["L", "N", "P", "S"])))
def test_html_text_has_no_markup_and_reads_the_same(text):
    escaped = html_text(text)
    assert unescape(escaped) == text
    assert re.fullmatch(r"([^\W_]|[.,-]|&#\d+;)*", escaped)


def test_markdown_text_breaks_up_what_streamlit_would_rewrite():
    shown = unescape(markdown_text("*x* :smile: a -> b\n\n    www.example.org"))
    assert shown.replace("\u2060", "") == "*x* :smile: a -> b www.example.org"
    assert not re.search(r":smile:|->|www\.", shown)


def test_file_names():
    assert [file_stem(name) for name in ("Rocade Sud", "../a\\b", "???")] == ["rocade-sud", "a-b", "loopwise"]
