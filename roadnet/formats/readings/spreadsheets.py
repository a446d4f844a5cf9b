"""Take back what a spreadsheet does to an export: ids written as numbers, and rows of totals."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

import pandas as pd

from roadnet.errors import counted
from roadnet.formats.tables import Table

_TOTAL = re.compile(
    r"(?i)\b((sub|grand)?total(s|e|es)?|totaal|totaux|sum|summe|somme|suma|gesamt\w*|average|avg|mean|moyenne)\b"
)
_ZERO_DECIMALS = re.compile(r"([0-9]+)[.,]0+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([,.'’\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]0+)?")


def without_totals(table: Table, *time_columns: str | None) -> Table:
    """Leave out the rows that say "Total" or the like, in place of a time or with none."""
    times = [table.text(name) for name in time_columns if name]
    if not (times and len(table)):
        return table
    totals = pd.concat([_says_total(column) for column in times], axis=1).any(axis=1)
    totals |= (times[0] == "") & _says_total(table.frame.iloc[:, 0])
    if not totals.any():
        return table
    note = f"{table.source}: left out {counted(int(totals.sum()), 'row')} of totals or averages."
    return replace(table.where(~totals), notes=(*table.notes, note))


def respellings(ids: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For the ids that are not known, such as 1201430.0 or 1,201,430, the one known id that each can be."""
    strangers = {name for name in ids if name not in known and name[:1].isdigit()}
    if not strangers:
        return {}
    written_as = defaultdict(set)
    for name in known:
        # "12.0" is another road than "12" where the network also has "12.1".
        for number in _numbers(name) if f"{name.rpartition('.')[0]}.1" not in known else ():
            written_as[number].add(name)
    meant = {name: set().union(*(written_as[number] for number in _numbers(name))) for name in strangers}
    return {name: found.pop() for name, found in meant.items() if len(found) == 1}


def as_known(ids: pd.Series, known: Collection[str]) -> pd.Series:
    """The column with its ids spelt as the known ones are."""
    spelt = respellings(ids.unique(), known)
    return ids.map(spelt).fillna(ids).astype("str") if spelt else ids


def _says_total(column: pd.Series) -> pd.Series:
    return column.isin([text for text in column.unique() if _TOTAL.search(text)])


def _numbers(name: str) -> set[str]:
    """The whole numbers that an id may stand for. 1.000 is both 1 and 1000."""
    numbers = {name} if name.isdigit() else set()
    if found := _ZERO_DECIMALS.fullmatch(name):
        numbers.add(found[1])
    if found := _GROUPED.fullmatch(name):
        numbers.add(found[1].replace(found[2], ""))
    return numbers
