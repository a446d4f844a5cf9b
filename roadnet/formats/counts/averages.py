"""Published annual averages, and a travel model's forecast of them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import BAND_Z, COUNTED, MOST_AADT, SHORT_COUNT, WEEKDAY_AVERAGES
from roadnet.errors import counted
from roadnet.formats.counts.clock import full_years
from roadnet.formats.counts.mapping import HEADINGS, CountMapping
from roadnet.formats.counts.sites import FACILITY
from roadnet.formats.tables import Table, column_key, read_table
from roadnet.network import Network
from roadnet.support.arrays import Floats
from roadnet.typical_traffic import WEEKDAY_LEVELS

# The likelier heading goes first.
AVERAGES = (
    *("aadt_unidir", "aadt", "aadf", "cur_aadt", "rdwy_aadt", "dtv_kfz_mobisso_q", "dtv", "dtv_kfz", "tmja"),
    *("imd", "tgm", "ådt", "adt", "all_motor_vehicles", "aawdt", "aawt", "awdt", "dtvw", "tmjo"),
)
_NOT_A_TOTAL = (
    r"truck|trk|single|singl|comb|hgv|heavy|year|yr|date|vd|pct|percent|future|fut|low|high|type|src"
)
_METHODS = (
    *("estimation_method", "estimation_method_detailed", "source", "method", "aadt_source", "aadt_type"),
    *("count_type", "status"),
)
_ESTIMATE = r"estimat|\best\b|derived|dependent|model|forecast|grow|interpolat|default|imputed|geschätzt"
_SHORT = r"short|manual|temporary|portable"
_NO_VALUE_CODES = (0, -1, -9, -99, -999, -9999, -99999)
# On local roads, a value that so many routes share was filled in.
_DEFAULT_ROUTES = 5


def average_columns(table: Table, mapping: CountMapping) -> list[str]:
    """The column of annual averages, or one a year; none if there is none, or a choice between several."""
    if heading := mapping.aadt or table.heading(*AVERAGES):
        return [heading]
    named = [name for name in table.headings if re.search(r"aa?dt|tmja|dtv", column_key(name))]
    named = [name for name in named if not re.search(_NOT_A_TOTAL, column_key(name))]
    by_year = len({re.sub(r"\d", "", name) for name in named}) == 1 and all(map(_year_in, named))
    return named if len(named) == 1 or by_year else []


def read_averages(table: Table, mapping: CountMapping, column: str, notes: list[str]) -> pd.DataFrame:
    """The `averages` of `CountRecords`, but for the site. Their index is the position of their row."""

    def leave_out(rows: pd.Series, why: str) -> None:
        if (rows := rows & aadt.notna()).any():
            row = int(rows.index[int(rows.argmax())])
            such = counted(int(rows.sum()), "such row is", "such rows are")
            notes.append(
                f"{table.source}, row {row}: {column} '{table.text(column)[row]}' {why}. {such} left out."
            )
            aadt[rows] = np.nan

    aadt = _daily_volumes(table, column, no_value=_NO_VALUE_CODES).copy()
    leave_out(aadt == 0, "is taken to mean no count")
    leave_out(aadt < 0, "is negative, a code for no count")
    methods = table.text("").str.cat(pd.DataFrame({name: table.text(name) for name in _METHODS}), sep=" ")
    estimated = methods.str.contains(_ESTIMATE, case=False) | table.text("estimated").str.match(r"(?i)[1ty]")
    leave_out(estimated, "is itself an estimate, not a count")
    facility = table.numbers(table.find(*FACILITY) or "", strict=False)
    leave_out(facility.isin([6, 7]), "is on a second carriageway or an unbuilt road")
    local = table.numbers("f_system", strict=False).isin([6, 7])
    routes = table.text("route_id").where(local).groupby(aadt).transform("nunique")
    leave_out(local & (routes >= _DEFAULT_ROUTES), "is a default that many local roads share")
    if re.search(WEEKDAY_AVERAGES, column_key(column)):
        aadt /= (busier := WEEKDAY_LEVELS[:5].mean())
        notes.append(
            f"{table.source}: {column} is for weekdays, assumed {busier - 1:.0%} busier than an average day."
        )
    low, high = (table.numbers(f"{column}_{end}", counts=True, strict=False) for end in ("low", "high"))
    averages = pd.DataFrame(
        {
            "year": _years(table, mapping, column),
            "aadt": aadt,
            "relative_error": np.log((high / low).where((low > 0) & (high > low))) / (2 * BAND_Z),
            "source": np.where(methods.str.contains(_SHORT, case=False), SHORT_COUNT, COUNTED),
        }
    )
    return averages.reset_index(drop=True).dropna(subset="aadt")


def read_forecast(path: Path | str, network: Network) -> Floats:
    """Read a travel model's daily volumes: one value a cell, NaN where the table has none.

    Parameters
    ----------
    path
        A table of `cell` and `aadt`.
    network
        The network whose cells it names.
    """
    names = (*AVERAGES, "volume", "daily_volume")
    table = read_table(path, expect=(*HEADINGS["cell"], *names))
    ids, column = table.find(*HEADINGS["cell"]) or "cell", table.heading(*names) or "aadt"
    table.require(ids, column)
    cells = table.text(ids)
    table = table.where(cells.isin(network.cells) | ~cells.str.lower().isin(["", "total", "sum"]))
    cells, volumes = table.text(ids), _daily_volumes(table, column, no_value=(0,))
    if (unknown := ~cells.isin(network.cells)).any():
        network.positions(cells[unknown], source=f"{table.source}, row {unknown.idxmax()}")
    differs = cells.duplicated() & ~pd.DataFrame({"cell": cells, "aadt": volumes}).duplicated()
    table.refuse(differs, ids, "is listed twice with different volumes. Keep one row.")
    forecast = np.full(len(network), np.nan)
    forecast[network.positions(cells)] = volumes
    return forecast


def _daily_volumes(table: Table, column: str, *, no_value: tuple[int, ...]) -> pd.Series:
    texts = table.text(column)
    # Nobody publishes a day's vehicles to three decimals, so 24.073 has a thousands separator.
    if texts.str.fullmatch(r"(\d{1,3}(\.\d{3})*)?").all():
        volumes = pd.to_numeric(texts.str.replace(".", "").mask(texts == "")).astype(float)
    else:
        volumes = table.numbers(column, counts=True)
    negative = (volumes < 0) & ~volumes.isin(no_value)
    table.refuse(negative, column, "is negative. Give vehicles a day, or leave it empty.")
    table.refuse(
        volumes > MOST_AADT,
        column,
        f"is absurd: no road carries over {MOST_AADT:,} vehicles a day. Is it a year's total?",
    )
    return volumes


def _years(table: Table, mapping: CountMapping, column: str) -> pd.Series:
    """The year of the count itself, else of the table's row, else the one in the column's or file's name."""
    counted_in = table.text(table.find("aadt_vd", "count_date") or mapping.date or "")
    years = counted_in.str.extract(r"\b((?:19|20)\d\d)\b")[0].astype(float)
    years = years.fillna(
        full_years(table.numbers(mapping.year or "", strict=False, counts=True).replace(0, np.nan))
    )
    years = years.where(years.between(1900, 2200))
    if named := _year_in(column):
        return pd.Series(float(named), index=years.index)
    return years.fillna(_year_in(table.source) or np.nan)


def _year_in(name: str) -> int | None:
    years = re.findall(r"(?<!\d)(?:199|20[0-4])\d(?!\d)", name)
    return int(years[0]) if len(years) == 1 else None
