import gzip
import zipfile
from contextlib import suppress
from datetime import datetime
from unicodedata import normalize

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from roadnet import InputError
from roadnet.formats.tables import delimited, grid, read_pieces, read_table
from roadnet.support import limits
from tests.roadnet.formats.tables.small_files import damaged, save, save_workbook

CLEAN = "cell,length_km,name\n007,0.5,Église\nNA,1.25,\n9000000001,1234.5,Côte\n"
EUROPEAN = "Cell;Length (km);NAME\r\n007;0,5;Église\r\nNA;1,25;\r\n9000000001;1.234,5;Côte\r\n"
EXPECT = ("cell", "length_km")


def assert_clean(table):
    assert list(table.text("cell")) == ["007", "NA", "9000000001"]
    assert list(table.numbers("length_km")) == [0.5, 1.25, 1234.5]
    assert list(table.text("name")) == ["Église", "", "Côte"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", [CLEAN, EUROPEAN])
def test_encodings(tmp_path, text, encoding):
    table = read_table(save(tmp_path / "a.csv", text, encoding))
    assert_clean(table)
    assert bool(table.notes) == (encoding == "cp1252")


@pytest.mark.parametrize("expect", [EXPECT, ()])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("1.25,", "1.25"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("007", '="007"').replace("Côte", ' "Côte"'),
        CLEAN.replace("NA,", "cell,length_km,name\n# second file\nNA,"),
        normalize("NFD", CLEAN),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("name\n", "name\n,(km),-\n"),
        "Roads of 2024, draft\n\n" + CLEAN,
        "sep=;\n" + EUROPEAN.replace("1.234", "1\u00a0234"),
    ],
)
def test_layouts(tmp_path, text, expect):
    assert_clean(read_table(save(tmp_path / "a.csv", text), expect=expect))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("name", ["€500", "Peñón", "ÖÄÜß", "O’Brien – Main", "20°", "é"])
@pytest.mark.parametrize("above", [0, 60_000])
def test_one_odd_sign_is_enough_however_late_it_comes(tmp_path, name, encoding, above):
    path = save(tmp_path / "a.csv", "cell,name\n" + "A,B\n" * above + f"C,{name}\n", encoding)
    assert read_table(path).text("name").iloc[-1] == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
def test_an_accent_beyond_the_first_block_of_evidence(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr("roadnet.formats.files.contents._EVIDENCE_BYTES", 4096)
    table = read_table(save(tmp_path / "a.csv", "cell,name\n" + "A,B\n" * 5000 + "C,Église\n", encoding))
    assert table.text("name").iloc[-1] == "Église"
    assert bool(table.notes) == (encoding == "cp1252")


def test_a_no_break_space_is_a_space(tmp_path):
    table = read_table(save(tmp_path / "a.csv", "site,n\nMain St,1\nMain\u00a0St,2\n"))
    assert set(table.text("site")) == {"Main St"}


@pytest.mark.parametrize("size", [7, 100, 20_000])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_pieces_hold_every_row_once_or_say_why_not(tmp_path, monkeypatch, size, end):
    monkeypatch.setattr(delimited, "PIECE_CHARACTERS", size)
    plain = [f"A{number},{number}" for number in range(size // 2)]
    odd = ['"two\nlines",1', "", "# checked", "cell,n", "B,1,5", ","]
    path = save(tmp_path / "a.csv", end.join(["cell,n", *plain, *odd, *plain, ""]))
    pieces = list(read_pieces(path))
    assert len(pieces) > 1 and {piece.headings for piece in pieces} == {("cell", "n")}
    cells = pd.concat([piece.text("cell") for piece in pieces])
    names, first = [row.split(",")[0] for row in plain], len(plain) + 2
    assert list(cells) == [*names, "two\nlines", *names] and cells.index[-1] == 2 * len(plain) + 7
    assert {row - first: why for piece in pieces for why, rows in piece.skipped.items() for row in rows} == {
        1: "blank",
        2: "a comment",
        3: "the header again",
        4: "more values than the header has names",
        5: "blank",
    }
    with pytest.raises(InputError, match=f"row {first + 4}: there are more values"):
        read_table(path)


def test_a_title_that_is_also_a_column_name(tmp_path):
    table = read_table(save(tmp_path / "a.csv", "Sensors\n\ncell\nA\n"), expect=("sensors", "cell"))
    assert list(table.text("cell")) == ["A"]


def test_the_content_decides_the_format(tmp_path):
    (tmp_path / "a.csv").write_bytes(gzip.compress(CLEAN.encode()))
    assert_clean(read_table(tmp_path / "a.csv"))
    assert_clean(read_table(save(tmp_path / "unpacked-by-a-browser.csv.gz", CLEAN)))


def test_workbook(tmp_path):
    rows = [
        ["Roads"],
        [],
        ["Cell", "Length km", "name"],
        [7, 0.5, "Église"],
        ["NA", "1,25"],
        [9000000001.0, 1234.5, "Côte"],
    ]
    path = save_workbook(tmp_path / "a.xlsx", notes=[["Read me"]], roads=rows)
    workbook = load_workbook(path)
    workbook["roads"]["A4"].number_format = "000"
    workbook.save(path)
    table = read_table(path, expect=EXPECT)
    assert_clean(table)
    assert (table.source, list(table.frame.index)) == ("a.xlsx, sheet 'roads'", [4, 5, 6])


def test_a_formula_with_no_value_is_not_taken_for_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match="B2 holds a formula"):
        read_table(save_workbook(tmp_path / "a.xlsx", roads=[["cell", "lanes"], ["A", "=1+1"]]))


def test_parquet(tmp_path):
    time = pd.Timestamp(datetime(2024, 7, 1, 8), tz="Europe/Paris")
    columns = {
        "cell": [90000000001.0, None],
        "time": [time, None],
        "share": [0.1, 1 / 3],
        "on": [True, False],
    }
    pd.DataFrame(columns, index=[5, 3]).to_parquet(tmp_path / "a.parquet")
    table = read_table(tmp_path / "a.parquet")
    assert list(table.text("cell")) == ["90000000001", ""]
    assert list(table.numbers("share")) == [0.1, 1 / 3]
    assert list(table.flags("on")) == [True, False]
    assert list(table.times("time").iloc[0]) == [datetime(2024, 7, 1, 8), 2]


@pytest.mark.parametrize("rows", [3, 5_000])
def test_messages_give_the_row_that_a_spreadsheet_shows(tmp_path, rows):
    text = 'Title\n\ncell,length_km\n"two\nlines",1\n\n' + "A,1\n" * rows + "B,long\n"
    with pytest.raises(InputError, match=rf"a\.csv, row {rows + 6}: length_km 'long' is not a number"):
        read_table(save(tmp_path / "a.csv", text), expect=EXPECT).numbers("length_km")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"cell,length_km\nA,0,5\n", "row 2: there are more values than the header"),
        (b'cell,name\nA,"open\nB,x\n', "row 2: a quote"),
        (b'cell,name\nA,"open\n' + b"B,x\n" * 9_000, "row 2: a quote"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(20), r"old \(\.xls\)"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(200)), "not a table"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"cell,Cell \nA,B\n".replace(b"cell", b"CELL"), "two columns 'cell'"),
    ],
    ids=range(9),
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "a.csv", expect=EXPECT).text("cell")


def test_small_files_that_unpack_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"cell\n" * 50_000))
    with zipfile.ZipFile(save_workbook(tmp_path / "a.xlsx", a=[["cell"]]), "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/more.xml", " " * 200_000)
    pd.DataFrame({"cell": ["x" * 1_000] * 1_000}).to_parquet(tmp_path / "a.parquet")
    for name in ("a.gz", "a.xlsx", "a.parquet"):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read_table(tmp_path / name)


def test_other_limits(tmp_path, monkeypatch):
    path = save(tmp_path / "a.csv", CLEAN)
    monkeypatch.setattr(grid, "MAX_VALUES", 5)
    with pytest.raises(InputError, match="5 values"):
        read_table(path)
    monkeypatch.undo()
    monkeypatch.setattr(grid, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        next(read_pieces(path))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="200 MB a file"):
        read_table(path)


@pytest.mark.parametrize("kind", ["csv", "gz", "xlsx", "parquet"])
@given(data=st.data())
def test_damage_gives_a_table_or_a_message(tmp_path, kind, data):
    path = tmp_path / "a"
    frame = pd.DataFrame({"cell": ["A", "B"], "length_km": [0.5, 2]})
    if kind == "xlsx":
        save_workbook(path, a=[list(frame), *frame.to_numpy().tolist()])
    content = {
        "csv": EUROPEAN.encode,
        "gz": lambda: gzip.compress(CLEAN.encode(), mtime=0),
        "xlsx": path.read_bytes,
        "parquet": frame.to_parquet,
    }[kind]()
    # A workbook carries its time of saving, which moves its length by a few bytes.
    path.write_bytes(data.draw(damaged(content[:4_000])) + content[4_000:])
    with suppress(InputError):
        table = read_table(path, expect=EXPECT)
        assert len(table.numbers("length_km")) == len(table)
