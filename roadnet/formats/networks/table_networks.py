"""Recognise a network that is given as tables: cells and turns, or a list of stations."""

from pathlib import Path

from roadnet.building.cell_columns import ID_COLUMNS
from roadnet.errors import InputError, name_some
from roadnet.formats.networks.cell_tables import TURN_COLUMNS, cell_table_roads, cells_file_in, is_cell_table
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.networks.stations import STATION_HEADINGS, is_station_list, station_roads
from roadnet.formats.observations.agencies.pems import contour_description, is_contour
from roadnet.formats.tables import Table, peek, read_table, sheet_called, table_stem, tables_in

_HEADINGS = (*ID_COLUMNS, *TURN_COLUMNS, *STATION_HEADINGS)


def find_table_network(path: Path) -> Path | None:
    """The cell table or station list that this file is, or that this folder holds; else None."""
    if path.is_dir():
        return cells_file_in(path) or _station_list_in(path)
    head = peek(path, _HEADINGS)
    return path if head is not None and (is_cell_table(head) or is_station_list(head)) else None


def read_table_network(file: Path, options: ReadOptions) -> RoadTables:
    """Read a table of either kind. Any other is refused, naming what it is."""
    sheet = sheet_called(file, "cells", "stations")
    head = read_table(file, expect=_HEADINGS, sheet=sheet, most_rows=5)
    if is_cell_table(head) or (table_stem(file).lower() == "cells" and not is_station_list(head)):
        return cell_table_roads(file, options)
    if is_station_list(head) or ("station" in head and "time" not in head):
        return station_roads(file, options.road)
    raise InputError(f"{head.source}: {_what_it_is(head)}")


def _station_list_in(folder: Path) -> Path | None:
    heads = {file: peek(file, STATION_HEADINGS) for file in tables_in(folder)}
    found = {file: head for file, head in heads.items() if head is not None and is_station_list(head)}
    named = [file for file in found if table_stem(file).lower() == "stations"]
    lists = named or [file for file, head in found.items() if not is_contour(head)]
    # The contour reports of one road all have the same stations.
    lists = lists or list({contour_description(file).get("Segment Name"): file for file in found}.values())
    if len(lists) > 1:
        raise InputError(f"{folder.name}: holds {name_some(file.name for file in lists)}. Give one of them.")
    return lists[0] if lists else None


def _what_it_is(head: Table) -> str:
    if all(name in head for name in TURN_COLUMNS):
        return "this is a table of turns, not a network. Give the cells.csv that it belongs with, beside it."
    if head.find("time", "timestamp", "starttime", "measurement_tstamp"):
        return "these are readings, not a network. Give their list of stations, or a cells.csv."
    return (
        f"its columns are {name_some(head.headings)}, which is no network. A cell table needs "
        f"{', '.join(ID_COLUMNS)}; a list of stations needs station, position_km."
    )
