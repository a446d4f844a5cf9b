"""Parse the four kinds of TNTP file: network, nodes, flows and trips."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import InputError
from roadnet.formats.files.contents import read_text
from roadnet.support.limits import check_cell_count

LINK_COLUMNS = ("tail", "head", "capacity", "length", "minutes", "b", "power", "speed", "toll", "type")
_TAG = re.compile(r"<([^>]+)>(.*)")
_ROW = re.compile(r"(?:\A|[\r\n])[ \t]*\d")
_TRIP = re.compile(r"(?<![^\s;])([^\s:;]+)\s*:\s*([^\s:;]+)")
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class LinkFile:
    """A network file. The links are indexed by line number; `header` is all that is said above them."""

    links: pd.DataFrame
    zones: int
    first_through_node: int
    header: str


def read_links(path: Path) -> LinkFile:
    tags, header, lines = _sections(path)
    links = _table(lines, LINK_COLUMNS, path, least=4, ids=2)
    for column in ("capacity", "length", "minutes"):
        _refuse_negative(links, column, path)
    if len(links) < (stated := _whole(tags, "NUMBER OF LINKS", 0, path)):
        raise InputError(
            f"{path.name}: has {len(links):,} links where its header says {stated:,}. It may be cut "
            "short: download it again, or correct <NUMBER OF LINKS>."
        )
    zones, first = _whole(tags, "NUMBER OF ZONES", 0, path), _whole(tags, "FIRST THRU NODE", 1, path)
    return LinkFile(links, zones, first, header)


def read_nodes(path: Path) -> pd.DataFrame:
    """`x` and `y` by node number."""
    nodes = _table(_sections(path, rows_a_cell=2)[2], ("node", "x", "y"), path, least=3, ids=1)
    return nodes.drop_duplicates("node").set_index("node")


def read_flows(path: Path) -> pd.DataFrame:
    flows = _table(_sections(path)[2], ("tail", "head", "flow"), path, least=3, ids=2)
    _refuse_negative(flows, "flow", path)
    return flows


def read_trips(path: Path) -> pd.DataFrame:
    """Trips `sent` and `received` by zone. Those within a zone never reach a road, and are left out."""
    sent: dict[int, float] = {}
    received: dict[int, float] = {}
    origin = None
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        line = line.partition("~")[0].strip()
        try:
            if line[:6].lower() == "origin":
                origin, line = int(line.split()[1]), " ".join(line.split()[2:])
            if origin is None:
                continue
            for zone, value in _TRIP.findall(line):
                destination, trips = int(zone), float(value)
                if not 0 <= trips < _LARGEST:
                    raise ValueError(value)
                if destination != origin:
                    sent[origin] = sent.get(origin, 0) + trips
                    received[destination] = received.get(destination, 0) + trips
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path.name}, line {number}: expected 'Origin 1' or 'zone : trips;', with trips of zero or "
                "more. Correct the line."
            ) from error
    return pd.DataFrame({"sent": sent, "received": received}, dtype=float).fillna(0)


def _sections(path: Path, *, rows_a_cell: int = 1) -> tuple[dict[str, str], str, dict[int, list[str]]]:
    """The metadata tags, all the text above the data, and each data line's fields by line number."""
    text = read_text(path)
    check_cell_count(sum(1 for _ in _ROW.finditer(text)) // rows_a_cell, path.name)
    tags, header, lines = {}, [], dict[int, list[str]]()
    for number, line in enumerate(text.splitlines(), start=1):
        fields = line.partition("~")[0].replace(";", " ").replace(":", " ").split()
        if fields and (lines or fields[0][0].isdigit()):
            lines[number] = fields
        elif not lines:
            header.append(line)
            if tag := _TAG.match(line.strip()):
                tags[" ".join(tag[1].upper().split())] = tag[2]
    return tags, "\n".join(header), lines


def _table(
    lines: dict[int, list[str]], columns: tuple[str, ...], path: Path, *, least: int, ids: int
) -> pd.DataFrame:
    """Numbers under `columns`. The first `least` are required, and the first `ids` are node numbers."""
    if not lines:
        raise InputError(f"{path.name}: has no rows of data. Download or export it again.")
    values = np.full((len(lines), len(columns)), np.nan)
    for row, fields in enumerate(lines.values()):
        try:
            values[row, : len(fields)] = [float(field) for field in fields[: len(columns)]]
        except ValueError:
            break
    bad = ~(np.abs(values[:, :least]) < _LARGEST).all(axis=1) | (np.abs(values) >= _LARGEST).any(axis=1)
    bad |= (np.floor(values[:, :ids]) < values[:, :ids]).any(axis=1)
    if bad.any():
        number = list(lines)[bad.argmax()]
        raise InputError(
            f"{path.name}, line {number}: '{' '.join(lines[number])[:80]}' is not a row of numbers that "
            f"starts with {', '.join(columns[:least])}. Correct the line; decimals take a point."
        )
    table = pd.DataFrame(values, index=list(lines), columns=list(columns))
    return table.astype(dict.fromkeys(columns[:ids], np.int64))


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
