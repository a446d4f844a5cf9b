"""The one table reader and the one CSV writer."""

from roadnet.formats.tables.companions import peek, table_beside, tables_in, tables_near
from roadnet.formats.tables.grid import column_key
from roadnet.formats.tables.reading import TABLE_SUFFIXES, is_table_file, read_pieces, read_table, table_stem
from roadnet.formats.tables.table import Table
from roadnet.formats.tables.workbooks import sheet_called, sheet_names
from roadnet.formats.tables.writing import csv_text, write_csv

__all__ = [
    "TABLE_SUFFIXES",
    "Table",
    "column_key",
    "csv_text",
    "is_table_file",
    "peek",
    "read_pieces",
    "read_table",
    "sheet_called",
    "sheet_names",
    "table_beside",
    "table_stem",
    "tables_in",
    "tables_near",
    "write_csv",
]
