"""The columns of a cell table: their defaults, and what values they may hold."""

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import InputError, NetworkError, name_some
from roadnet.network import evident_connectors
from roadnet.support.arrays import Flags, Shapes

ID_COLUMNS = ("cell", "from_node", "to_node")
TEXT_COLUMNS = ("name", "road_class", "group", "agency_class")
FLAG_DEFAULTS = {
    "allowed": True,
    "existing": False,
    "entry": False,
    "exit": False,
    "derived": False,
    "keep_ratios": False,
    "lanes_known": True,
    "connector": False,
    "counted_on_weekdays": False,
}
VOLUME_COLUMNS = ("counted_aadt", "count_year", "forecast_aadt")
POSITIVE_COLUMNS = ("length_km", "lanes", "speed_kmh", "capacity_vph", "variance")
NON_NEGATIVE_COLUMNS = ("lane", "inflow_vph", "cost", "count", "turn_samples", "ending_share")
NUMBER_COLUMNS = (*POSITIVE_COLUMNS, *NON_NEGATIVE_COLUMNS, *VOLUME_COLUMNS, "position_km")
MAX_LANES = 50


def complete_cells(given: pd.DataFrame, source: str) -> pd.DataFrame:
    """Check a typed cell table and add its absent columns. Unknown numbers are NaN."""
    require_columns(given, ID_COLUMNS, source)
    if given.empty:
        raise InputError(f"{source}: there are no cells. Add at least one road.")
    cells = pd.DataFrame(index=given.index)
    for column in (*ID_COLUMNS, *TEXT_COLUMNS, "attributes"):
        cells[column] = as_text(given[column]) if column in given else ""
    for column in ID_COLUMNS:
        if (blank := cells[column] == "").any():
            raise InputError(f"{source}, row {blank.idxmax()}: '{column}' is empty. Give it an id.")
    if (repeated := cells["cell"].duplicated()).any():
        raise NetworkError(
            f"{source}, row {repeated.idxmax()}: duplicate cell id "
            f"{name_some(cells['cell'][repeated].unique())}. Give every cell an id of its own."
        )
    for column, default in FLAG_DEFAULTS.items():
        cells[column] = (
            given[column].astype("boolean").fillna(default).astype(bool) if column in given else default
        )
    evident = evident_connectors(*(cells[it].to_numpy() for it in ("road_class", "from_node", "to_node")))
    cells["connector"] |= evident & (given["connector"].isna().to_numpy() if "connector" in given else True)
    for column in NUMBER_COLUMNS:
        cells[column] = given[column].astype(float) if column in given else np.nan
        _check_numbers(cells, column, source)
    cells["geometry"] = _lines(given, cells, source)
    return cells


def require_columns(table: pd.DataFrame, columns: tuple[str, ...], source: str) -> None:
    if absent := [column for column in columns if column not in table]:
        raise InputError(f"{source}: no column {name_some(absent)}. The table needs {', '.join(columns)}.")


def as_text(column: pd.Series) -> pd.Series:
    return column.astype("str").fillna("")


def is_sketch(cells: pd.DataFrame) -> bool:
    """Whether the lines are in the `sketch` column: a drawing with no place on Earth."""
    return _has_values(cells, "sketch") and not _has_values(cells, "geometry")


def _has_values(cells: pd.DataFrame, column: str) -> bool:
    return column in cells and bool(cells[column].notna().any())


def _check_numbers(cells: pd.DataFrame, column: str, source: str) -> None:
    values = cells[column].to_numpy()
    if column in ("lanes", "lane"):
        least = 1 if column == "lanes" else 0
        bad = (values < least) | (values > MAX_LANES) | (np.floor(values) < values)
        rule = f"a whole number from {least} to {MAX_LANES}"
    elif column == "ending_share":
        bad, rule = (values < 0) | (values > 1), "a share from 0 to 1"
    elif column in POSITIVE_COLUMNS:
        bad, rule = (values <= 0) | np.isinf(values), "a number above zero"
    elif column == "position_km":
        bad, rule = np.isinf(values), "a number"
    else:
        bad, rule = (values < 0) | np.isinf(values), "zero or more"
    if bad.any():
        _refuse(cells, bad, source, f"{column} is {values[bad][0]:g}. Make it {rule}, or leave it empty.")


def _lines(given: pd.DataFrame, cells: pd.DataFrame, source: str) -> Shapes:
    column = "sketch" if is_sketch(given) else "geometry"
    lines = np.full(len(given), None, dtype=object)
    if column not in given:
        return lines
    present = given[column].notna().to_numpy()
    lines[present] = shapely.force_2d(given[column].to_numpy(dtype=object)[present])
    bad = present & (
        (shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING) | shapely.is_empty(lines)
    )
    if bad.any():
        _refuse(cells, bad, source, "its geometry is not one line. Give a LINESTRING, or leave it empty.")
    points, line = shapely.get_coordinates(lines, return_index=True)
    reach = (180, 90) if column == "geometry" else (1e12, 1e12)
    bad[line[~(np.abs(points) <= reach).all(axis=1)]] = True
    if bad.any():
        _refuse(cells, bad, source, "its coordinates are not longitude and latitude. Reproject to WGS 84.")
    return lines


def _refuse(cells: pd.DataFrame, bad: Flags, source: str, problem: str) -> None:
    first = int(bad.argmax())
    raise InputError(f"{source}, row {cells.index[first]}, cell '{cells['cell'].iloc[first]}': {problem}")
