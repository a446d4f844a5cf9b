"""One pipeline for whatever is observed over time. Counts and readings differ only in their last step.

1. `sources` finds the tables in files, `profiles` knows an agency's, and `opening` stacks them as a `sheet`.
2. `roles` says which column is which, by the words in `columns`.
3. `pipeline` runs `rows`, `clock`, `values` and the checks of `splits`, which give `series`.
4. `ledger` follows every row on the way, and writes the receipt.
"""

from collections.abc import Collection
from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.files.kinds import kind_of
from roadnet.formats.observations.agencies import format_of
from roadnet.formats.observations.roles import Roles, assign_roles, known_headings
from roadnet.formats.observations.sources import open_table
from roadnet.formats.tables import Table


def glance(path: Path, cells: Collection[str] = ()) -> Roles | None:
    """The roles of a file's columns, from its first rows; None if it holds no table.

    Parameters
    ----------
    path
        One file.
    cells
        A network's ids, by which a table with one column a sensor is known.
    """
    try:
        start = open_table(path, kind_of(path), said={"slot_minutes": 60}, cells=cells, quick=True)
        return assign_roles(start.head, start.profile, {}, cells)
    except InputError:
        return None


def roles_of(head: Table, cells: Collection[str] = ()) -> Roles:
    """As `glance`, for a table that is open already.

    Parameters
    ----------
    head, cells
        Its first rows, and a network's ids.
    """
    return assign_roles(head, format_of(head, cells), {}, cells)


__all__ = ["Roles", "glance", "known_headings", "roles_of"]
