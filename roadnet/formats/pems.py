"""What a Caltrans PeMS contour workbook says about itself. It gives both a corridor and its readings."""

from pathlib import Path

from roadnet.errors import InputError
from roadnet.formats.tables import Table, read_table, sheet_called

CONTOUR_COLUMNS = ("Time", "Postmile (Abs)", "VDS", "# Lane Points", "% Observed")


def is_contour(head: Table) -> bool:
    return all(name in head for name in CONTOUR_COLUMNS[:3])


def contour_description(path: Path) -> dict[str, str]:
    """The report's parameters, such as "Segment Name" and "Start Date"; none if the sheet is gone."""
    try:
        if not (sheet := sheet_called(path, "PeMS Report Description")):
            return {}
        rows = read_table(path, sheet=sheet, header=False).frame.to_numpy()
    except InputError:
        return {}
    filled = ([value for value in row if value] for row in rows)
    return {row[0]: row[1] for row in filled if len(row) > 1}
