"""Parse the four kinds of TNTP file: network, nodes, flows and trips."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import InputError, counted
from roadnet.formats.files.contents import read_text
from roadnet.formats.tables import Table, column_key
from roadnet.formats.tables.totals import TOTAL
from roadnet.support.limits import check_cell_count

LINK_COLUMNS = ("tail", "head", "capacity", "length", "minutes", "b", "power", "speed", "toll", "type")
# What headings call the columns after the two nodes, for files that have others or another order.
_HEADINGS = (
    *("cap.*", "(link)?(len|dist).*", "f.*time.*|fftt.*|time.*", "b|alpha", "power|beta"),
    *("(free)?(flow)?speed.*", "toll.*", "(link)?type"),
)
_USUAL_HEADINGS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_NO_NUMBER = ("-", "nan", "NaN", "NA", "N/A", "n/a", "null", "NULL", "None")
_MOST_COLUMNS = 40
_TAG = re.compile(r"<([^>]+)>(.*)")
_ROW = re.compile(r"(?:\A|[\r\n])[ \t]*\d")
_TRIP = re.compile(r"(?<![^\s;])([^\s:;]+)\s*:\s*([^\s:;]+)")
_LARGEST = 1e15
# Past this share, unreadable trips are the file's way of writing numbers, not slips.
_MOST_ODD = 0.01


@dataclass(frozen=True, eq=False)
class LinkFile:
    """A network file. The links are indexed by line number; `header` is all that is said above them.

    `links` has the numbers of `LINK_COLUMNS`, and `table` every column as text, under the file's headings.
    """

    links: pd.DataFrame
    table: Table
    zones: int
    first_through_node: int
    header: str


def read_links(path: Path) -> LinkFile:
    tags, header, lines = _sections(path)
    texts = _texts(lines, path)
    names = _headings(header, texts.shape[1])
    ordered = texts.reindex(columns=_places(names), fill_value="")
    links = _numbers(ordered, LINK_COLUMNS, path, needed=("length",), ids=2)
    links["length"] = links["length"].mask(links["length"] == -1)
    _refuse_negative(links, "length", path)
    frame = texts.astype("str").set_axis(names, axis=1)
    notes = _unknowns(links, ordered.set_axis(LINK_COLUMNS, axis=1), path)
    if len(links) < (stated := _whole(tags, "NUMBER OF LINKS", 0, path)):
        raise InputError(
            f"{path.name}: has {len(links):,} links where its header says {stated:,}. It may be cut "
            "short: download it again, or correct <NUMBER OF LINKS>."
        )
    zones, first = _whole(tags, "NUMBER OF ZONES", 0, path), _whole(tags, "FIRST THRU NODE", 1, path)
    return LinkFile(
        links.where(links >= 0), Table(source=path.name, frame=frame, notes=notes), zones, first, header
    )


def read_nodes(path: Path) -> tuple[pd.DataFrame, str]:
    """`x` and `y` by node number, and what is said above them."""
    _, header, lines = _sections(path, rows_a_cell=2)
    nodes = _numbers(_texts(lines, path), ("node", "x", "y"), path, needed=("x", "y"), ids=1)
    return nodes.drop_duplicates("node").set_index("node"), header


def read_flows(path: Path) -> pd.DataFrame:
    texts = _texts(_sections(path)[2], path)
    flows = _numbers(texts, ("tail", "head", "flow"), path, needed=("flow",), ids=2)
    _refuse_negative(flows, "flow", path)
    return flows


def read_trips(path: Path) -> tuple[pd.DataFrame, list[str]]:
    """`origin`, `destination` and `trips`, and what was unreadable. Trips within a zone reach no road."""
    rows = []
    origin = None
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        line = line.partition("~")[0].strip()
        try:
            if line[:6].lower() == "origin":
                origin, line = int(line.split()[1]), " ".join(line.split()[2:])
            if origin is None:
                continue
            rows += [(number, origin, int(zone), value) for zone, value in _TRIP.findall(line)]
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path.name}, line {number}: expected 'Origin 1' or 'zone : trips;'. Correct the line."
            ) from error
    table = pd.DataFrame(rows, columns=["line", "origin", "destination", "text"])
    table["trips"] = _floats(table["text"])
    odd, notes = table[~table["trips"].between(0, _LARGEST)], []
    if len(odd):
        fault = f"{path.name}, line {odd['line'].iloc[0]}: '{odd['text'].iloc[0][:20]}' is no number of trips"
        if len(odd) > max(1, _MOST_ODD * len(table)) or len(odd) == len(table):
            raise InputError(f"{fault}. Make each zero or more; decimals take a point.")
        notes.append(f"{fault}, and is left out ({counted(len(odd), 'value')} in all).")
    table = table.drop(odd.index).query("origin != destination")
    return table[["origin", "destination", "trips"]].astype({"origin": "str", "destination": "str"}), notes


def _sections(path: Path, *, rows_a_cell: int = 1) -> tuple[dict[str, str], str, dict[int, list[str]]]:
    """The metadata tags, all the text above the data, and each data line's fields by line number."""
    text = read_text(path)
    check_cell_count(sum(1 for _ in _ROW.finditer(text)) // rows_a_cell, path.name)
    tags, header, lines = {}, [], dict[int, list[str]]()
    for number, line in enumerate(text.splitlines(), start=1):
        fields = line.partition("~")[0].replace(";", " ").replace(":", " ").split()
        if lines and fields and not fields[0].isdigit() and re.fullmatch(TOTAL, fields[0]):
            continue
        if fields and (lines or fields[0][0].isdigit()):
            lines[number] = fields
        elif not lines:
            header.append(line)
            if tag := _TAG.match(line.strip()):
                tags[" ".join(tag[1].upper().split())] = tag[2]
    return tags, "\n".join(header), lines


def _headings(header: str, width: int) -> list[str]:
    """The names in the last comment that has one for each column; else the usual ones."""
    for line in reversed(header.splitlines()):
        text = line.rpartition("~")[2].rpartition(">")[2].replace(";", " ")
        for names in (re.split(r"\t+", text), re.split(r"\s{2,}", text), re.split(r"\s+(?![\s(\[])", text)):
            names = [name.strip() for name in names if name.strip()]
            if len(set(map(column_key, names))) == len(names) == width and re.search("(?i)cap|len", text):
                return names
    return [_USUAL_HEADINGS[at] if at < len(_USUAL_HEADINGS) else f"column {at + 1}" for at in range(width)]


def _places(names: list[str]) -> list[int]:
    """Where each of `LINK_COLUMNS` is; past the end if it is absent."""
    keys = list(map(column_key, names))
    found = [
        next((at for at, key in enumerate(keys) if re.fullmatch(pattern, key)), None) for pattern in _HEADINGS
    ]
    # Capacity, length and time are always there, whatever they are called.
    usual = [at if at < 5 and at not in found else len(names) for at in range(2, len(LINK_COLUMNS))]
    return [0, 1, *(other if at is None else at for at, other in zip(found, usual, strict=True))]


def _texts(lines: dict[int, list[str]], path: Path) -> pd.DataFrame:
    if not lines:
        raise InputError(f"{path.name}: has no rows of data. Download or export it again.")
    width = min(max(map(len, lines.values())), _MOST_COLUMNS)
    rows = [(row + [""] * (width - len(row)))[:width] for row in lines.values()]
    return pd.DataFrame(rows, list(lines), dtype=object)


def _numbers(
    texts: pd.DataFrame, columns: tuple[str, ...], path: Path, *, needed: tuple[str, ...], ids: int
) -> pd.DataFrame:
    """The first columns as numbers, the first `ids` of them nodes'. What is infinite or no number is NaN.

    In a `needed` column that is allowed only for a word such as inf or NA.
    """
    named = texts.set_axis(range(texts.shape[1]), axis=1).reindex(columns=range(len(columns)), fill_value="")
    named = named.set_axis(columns, axis=1)
    values = named.apply(_floats)
    table = values.where(values.abs() < _LARGEST)
    nodes = table.iloc[:, :ids]
    bad = (nodes.isna() | (nodes % 1 > 0)).any(axis=1)
    for column in needed:
        bad |= values[column].isna() & ~named[column].isin(_NO_NUMBER)
    if bad.any():
        shown = " ".join(texts[bad].iloc[0]).strip()[:80]
        raise InputError(
            f"{path.name}, line {bad.idxmax()}: '{shown}' is not a row of numbers with "
            f"{', '.join((*columns[:ids], *needed))}. Correct the line; decimals take a point."
        )
    return table.astype(dict.fromkeys(columns[:ids], np.int64))


def _floats(texts: pd.Series) -> pd.Series:
    try:
        return texts.astype(float)
    except ValueError:
        return pd.to_numeric(texts, errors="coerce").astype(float)


def _unknowns(links: pd.DataFrame, texts: pd.DataFrame, path: Path) -> tuple[str, ...]:
    notes = []
    for column, noun in (("capacity", "capacity"), ("length", "length"), ("minutes", "free-flow time")):
        if len(odd := texts[column][~(links[column] >= 0) & (texts[column] != "")]):
            notes.append(
                f"{path.name}, line {odd.index[0]}: the {noun} '{odd.iloc[0][:20]}' is left unknown "
                f"({counted(len(odd), 'link')} in all)."
            )
    return tuple(notes)


def _refuse_negative(table: pd.DataFrame, column: str, path: Path) -> None:
    if (negative := table[column] < 0).any():
        raise InputError(
            f"{path.name}, line {negative.idxmax()}: {column} is negative. Make it zero or more."
        )


def _whole(tags: dict[str, str], name: str, default: int, path: Path) -> int:
    words = tags.get(name, "").replace(";", " ").split()
    if words and not re.fullmatch(r"-?[0-9]{1,15}", words[0]):
        raise InputError(f"{path.name}: <{name}> is '{words[0]}'. Make it a whole number.")
    return int(words[0]) if words else default
