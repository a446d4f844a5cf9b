"""Tell the row of totals that a spreadsheet puts under a table from the rows of data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from roadnet.errors import counted
from roadnet.formats.tables.table import Table

TOTAL_WORD = r"((sub|grand)[ -]*)?(tota(le?s?|al|ux)|sum|summe|somme|suma|gesamt\w*|average|avg|mean|moyenne)"
# A label that starts with such a word.
TOTAL = rf"(?i)\W*{TOTAL_WORD}\b.{{0,30}}"
_MOST_ROWS = 200


def without_totals(table: Table, *ids: str) -> Table:
    """Leave out each row that is labelled as a total, and lacks one of its `ids` or adds up the rows above.

    A last row with no label goes too, if it does both. A road that is merely called Total stays.
    """
    if len(table) < 2:
        return table
    present = [name for name in ids if name in table]
    labelled = np.zeros(len(table), dtype=bool)
    lacking = labelled.copy()
    for column in (table.frame.iloc[:, 0], *map(table.text, present)):
        labelled |= column.str.fullmatch(TOTAL).to_numpy()
    for name in present:
        lacking |= (table.text(name) == "").to_numpy()
    labelled |= lacking & table.text("name").str.fullmatch(TOTAL).to_numpy()
    totals = labelled & lacking
    doubtful = labelled & ~lacking
    doubtful[-1] |= (
        all(table.text(name).iloc[-1] == "" for name in present) and lacking[-1] and not labelled[-1]
    )
    if doubtful.any():
        numbers = pd.DataFrame(
            {name: table.numbers(name, counts=True, strict=False) for name in table.headings}
        )
        for row in np.flatnonzero(doubtful)[:_MOST_ROWS]:
            totals[row] = _adds_up(numbers.to_numpy(), row, labelled)
    if not totals.any():
        return table
    rows = ", ".join(map(str, table.frame.index[totals][:6]))
    note = f"{table.source}: left out {counted(int(totals.sum()), 'row')} of totals ({rows})."
    return replace(table.where(~totals), notes=(*table.notes, note))


def _adds_up(numbers: np.ndarray, row: int, labelled: np.ndarray) -> bool:
    """Whether some column's value is the sum of all the other roads, or of those since the last total."""
    since = max(np.flatnonzero(labelled[:row]), default=-1) + 1
    others = ~labelled & (np.arange(len(labelled)) != row)
    return any(
        (np.isclose(np.nansum(part, axis=0), numbers[row], rtol=2e-3) & ((part > 0).sum(axis=0) > 1)).any()
        for part in (numbers[others], numbers[since:row])
    )
