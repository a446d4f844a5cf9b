"""A first look at a table of counts, from which a page can ask which column is which."""

from dataclasses import dataclass, replace

import pandas as pd

from roadnet.errors import Advice, name_some
from roadnet.formats.counts.mapping import CountMapping
from roadnet.formats.readings.mapping import UnknownLayoutError
from roadnet.formats.tables import Table, column_key

PREVIEW_ROWS = 8
_HINTS = ("aadt", "adt", "dtv", "vol", "count", "veh", "traf", "flow", "total")


@dataclass(frozen=True, eq=False)
class CountPreview:
    """The first rows of a table. `mapping` is a guess for the planner to correct."""

    source: str
    rows: pd.DataFrame
    mapping: CountMapping

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(self.rows.columns)


class UnknownCountLayoutError(UnknownLayoutError):
    """The headings do not say what was counted. `preview` shows the table, and a `CountMapping` can say."""

    preview: CountPreview


def unknown_layout(table: Table, mapping: CountMapping, problem: str) -> UnknownCountLayoutError:
    """The error for a table that needs a mapping."""
    first = f" Its first row is {name_some(table.frame.iloc[0].str[:30], most=12)}." if len(table) else ""
    error = UnknownCountLayoutError(
        Advice(
            f"{table.source}: {problem} Its header has {name_some(table.headings, most=12)}.{first} "
            "Say which column is which: aadt, or time and count; and site, cell, or lat and lon.",
            "count_column=ROLE=COLUMN",
        )
    )
    error.preview = preview_of(table, mapping)
    return error


def preview_of(table: Table, mapping: CountMapping) -> CountPreview:
    """Guess from the values what the headings left open."""
    head = table.frame.iloc[:PREVIEW_ROWS]

    def free(pattern: str) -> list[str]:
        unused = (
            (str(name), values) for name, values in head.items() if name not in mapping.columns.values()
        )
        return [name for name, values in unused if values.str.fullmatch(pattern).any()]

    if not (mapping.time or mapping.date) and (dated := free(r"\d+[-/.]\d+[-/.]\d+.*")):
        mapping = replace(mapping, date=dated[0])
    if not mapping.time and (clocks := free(r"\d\d?:\d\d.*")):
        mapping = replace(mapping, time=clocks[0])
    if not (mapping.count or mapping.aadt) and (numbers := free(r"[\d., ]+")):
        hinted = (name for hint in _HINTS for name in numbers if hint in column_key(name))
        likely = next(hinted, numbers[-1])
        timed = mapping.time or mapping.date
        mapping = replace(mapping, count=likely) if timed else replace(mapping, aadt=likely)
    if not (mapping.site or mapping.cell or mapping.lat) and (others := free(r".+")):
        mapping = replace(mapping, site=others[0])
    return CountPreview(table.source, head, mapping)
