"""Write small files for the readers' tests."""

from hypothesis import strategies as st
from openpyxl import Workbook


def save(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def save_workbook(path, **sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


@st.composite
def damaged(draw, content):
    """The bytes with a few stretches cut out, replaced or added, and perhaps cut short."""
    junk = st.binary(max_size=3) | st.sampled_from(
        [b",", b";", b'"', b"\n", b"\r", b"-", b"e999", b"9" * 25, b"inf", b"nan", b"%", b" ", b"0", b"\xff"]
    )
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        content = content[:start] + draw(junk) + content[start + draw(st.integers(0, 12)) :]
    return content[: draw(st.none() | st.integers(0, len(content)))]
