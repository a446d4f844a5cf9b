"""Ids that a script or a spreadsheet has written as decimals: node 12.0 is node 12."""

from dataclasses import replace

import pandas as pd

from roadnet.errors import name_some
from roadnet.formats.tables import Table


def whole_ids(ids: pd.Series) -> pd.Series:
    """Drop decimals that are all zeros. Beside an id such as 1,001, the id 1,000 is a thousand, and stays."""
    whole = ids.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    grouped = ids.str.fullmatch(r"\d{1,3}[.,]\d{3}")
    return whole.mask(grouped, ids) if (grouped & (whole == ids)).any() else whole


def with_matching_nodes(table: Table, start: str, end: str) -> Table:
    """Where these two columns spell one node in two ways, drop the decimals in both, with a note."""
    given = pd.concat([table.text(start), table.text(end)], ignore_index=True)
    whole = whole_ids(given)
    if whole.nunique() == given.nunique():
        return table
    halves = whole[: len(table)].array, whole[len(table) :].array
    columns = {str(table.heading(name)): ids for name, ids in zip((start, end), halves, strict=True)}
    changed = name_some(given[given != whole].unique())
    note = f"{table.source}: node ids with and without decimals are taken to be the same: {changed}."
    return replace(table, frame=table.frame.assign(**columns), notes=(*table.notes, note))
