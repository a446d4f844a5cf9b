"""Daily volumes: a travel model's forecast, and the last steps for published annual averages."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.counts import BAND_Z, COUNTED, MOST_AADT, SHORT_COUNT, WEEKDAY_AVERAGES
from roadnet.formats.counts.hourly import added_up, class_totals
from roadnet.formats.observations.clock import UNDATED_YEAR, years_of
from roadnet.formats.observations.columns.headings import HEADINGS, WHERE
from roadnet.formats.observations.columns.wide import AVERAGES
from roadnet.formats.observations.job import ReadingJob
from roadnet.formats.observations.roles import Roles
from roadnet.formats.observations.series import PARTS, PROBLEMS, Flaw, Observations, changes, runs
from roadnet.formats.observations.sheet import Sheet
from roadnet.formats.tables import column_key, read_table
from roadnet.formats.tables.numbers import without_thousands_points
from roadnet.formats.tables.totals import TOTAL_WORD
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats
from roadnet.typical_traffic import WEEKDAY_LEVELS

_METHODS = (
    *("estimation_method", "estimation_method_detailed", "estimation", "estimati_1", "source", "method"),
    *("aadt_source", "aadt_type", "count_type", "status"),
)
_ESTIMATE = (
    r".*(estimat|\best\b|derived|dependent|model|forecast|grow|interpolat|default|imputed|geschätzt).*"
)
_SHORT = r".*(short|manual|temporary|portable).*"
# Files that differ by more than this on most of their common sites do not count the same thing.
_DISAGREEING = 1.25
_ABSURD = f"is absurd: no road carries over {MOST_AADT:,} vehicles a day"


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
    table = table.where(cells.isin(network.cells) | ~cells.str.fullmatch(f"(?i)({TOTAL_WORD})?"))
    table = replace(table, frame=table.frame.assign(**{column: without_thousands_points(table.text(column))}))
    cells, volumes = table.text(ids), table.numbers(column, counts=True)
    table.refuse(volumes < 0, column, "is negative. Give vehicles a day, or leave it empty.")
    table.refuse(volumes > MOST_AADT, column, f"{_ABSURD}. Is it a year's total?")
    if (unknown := ~cells.isin(network.cells)).any():
        network.positions(cells[unknown], source=f"{table.source}, row {unknown.idxmax()}")
    differs = cells.duplicated() & ~cells.to_frame("cell").assign(aadt=volumes).duplicated()
    table.refuse(differs, ids, "is listed twice with different volumes. Keep one row.")
    forecast = np.full(len(network), np.nan)
    forecast[network.positions(cells)] = volumes
    return forecast


def keep_counted_rows(sheet: Sheet, roles: Roles) -> Roles:
    """Drop the rows that are estimates. Returns the roles, with a street's stretch if one shows."""
    heading = roles.measures[0].columns[0]
    estimated = _says(sheet, _ESTIMATE) | sheet.matches("estimated", "[1ty].*")
    estimated &= ~sheet.matches(heading, "")
    sheet.drop(estimated, heading, "is itself an estimate, not a count", caution=False)
    if [role for role in WHERE if roles[role]] != ["name"] or roles["stretch"] or roles["stretch_from"]:
        return roles
    # A street alone is no site. What tells its rows of one year apart says where they were counted.
    street = sheet.combinations(roles[role] for role in ("name", "year", "direction", *PARTS))[0]
    words = [name for name in roles.unknown(list(sheet.columns)) if sheet.matches(name, r".*\pL.*").any()]
    telling = [name for name in words if (pd.Series(sheet[name].codes).groupby(street).nunique() > 1).any()]
    if telling:
        sheet.put("stretch", [", ".join(words) for words in zip(*map(sheet.text, telling), strict=True)])
    else:
        figures = pd.Series(sheet[heading].codes).groupby(street)
        figure = figures.transform(lambda own: pd.factorize(own)[0] + 1)
        sheet.put("stretch", np.where(figure > 1, "(" + figure.astype("str") + ")", ""))
    return replace(roles, columns={**roles.columns, "stretch": "stretch"})


def checked_averages(observations: Observations, sheet: Sheet, roles: Roles) -> pd.DataFrame:
    """Withhold what is no day's traffic. Returns each row's `relative_error` and `source`, by its id."""
    aadt, heading = observations.values["aadt"], roles.measures[0].columns[0]
    absurd = aadt > MOST_AADT
    if absurd.sum() > max(len(aadt) / 5, 1) or absurd.all():
        row = int(np.searchsorted(sheet.ids, observations.row[absurd].min()))
        raise sheet.refusal(row, heading, f"{_ABSURD}. Is it a year's total?")
    problems = {
        "is taken to mean no count": aadt == 0,
        "is negative, a code for no count": aadt < 0,
        _ABSURD: absurd,
    }
    for problem, bad in problems.items():
        rows, value = observations.withhold("aadt", bad)
        sheet.log.report(
            rows, f"the average {problem}", f"{heading} '{value}' {problem}", caution=bad is absurd
        )
    _drop_shares(observations)
    if re.search(WEEKDAY_AVERAGES, column_key(heading)):
        aadt /= (busier := WEEKDAY_LEVELS[:5].mean())
        assumed = f"assumed {busier - 1:.0%} busier than an average day"
        sheet.log.note(f"{sheet.source}: {heading} is for weekdays, {assumed}.")
    low, high = (sheet.numbers(f"{heading}_{end}", counts=True) for end in ("low", "high"))
    from_band = np.log(high / np.where((low > 0) & (high > low), low, np.nan)) / (2 * BAND_Z)
    stated = sheet.numbers("relative_error")
    about = {
        "relative_error": np.where(stated > 0, stated, from_band),
        "source": np.where(_says(sheet, _SHORT), SHORT_COUNT, COUNTED),
    }
    return pd.DataFrame(about, index=sheet.ids)[changes(sheet.ids)]


def annual_tables(
    observations: Observations, about: list[pd.DataFrame], job: ReadingJob
) -> dict[str, list[pd.DataFrame]]:
    """The `averages` and `classes` of `CountRecords`, with the position of a series in place of the site."""
    observations.keep(~np.isnan(observations.values["aadt"]))
    streams = observations.sort_by_stream()
    observations.keep(_from_one_file(observations, streams, job))
    # A site that was counted twice in a year keeps both figures. Where parts are added, each is their mean.
    recount = runs(streams[observations.series], observations.time)
    is_part = (observations.labels[list(PARTS)] != "").any(axis=1).to_numpy()[observations.series]
    for values in observations.values.values():
        values /= np.where(is_part, np.bincount(recount)[recount], 1)
    parts, classes = added_up(observations, "aadt", job.log)
    job.log.use(parts.row)
    places, years = parts.numbered("place")[parts.series], years_of(parts.time)
    is_part = (parts.labels[list(PARTS)] != "").any(axis=1).to_numpy()[parts.series]
    figure = runs(places, years, np.cumsum(~is_part))
    first = np.unique(figure, return_index=True)[1]
    averages = (
        pd.concat(about)
        .loc[parts.row[first]]
        .assign(
            series=parts.series[first],
            year=np.where(years == UNDATED_YEAR, np.nan, years)[first],
            aadt=np.bincount(figure, parts.values["aadt"]),
        )
    )
    by_class = class_totals(classes, "aadt")
    by_class["year"] = by_class["year"].where(by_class["year"] != UNDATED_YEAR)
    return {"averages": [averages.sort_index(kind="stable")], "classes": [by_class.drop(columns="date")]}


def _from_one_file(observations: Observations, streams: np.ndarray, job: ReadingJob) -> Flags:
    """A figure is taken once. Where two files differ on a site and year, the first is kept."""
    rows = pd.DataFrame(
        {
            "figure": runs(streams[observations.series], observations.time),
            "file": observations.labels["file"].to_numpy()[observations.series],
            "aadt": observations.values["aadt"],
            "row": observations.row,
        }
    )
    first = rows.groupby("figure").transform("first")
    repeated, rival = rows.duplicated(["figure", "aadt"]), rows["file"] != first["file"]
    far = rival & (np.abs(np.log(rows["aadt"] / first["aadt"])) > np.log(_DISAGREEING))
    if 2 * far.sum() > rival.sum():
        raise job.disagreement(first["row"][far].iloc[0], rows["row"][far].iloc[0])
    for flaw, bad in ((Flaw.REPEATED, repeated), (Flaw.CONFLICTING, rival & ~repeated)):
        job.log.report(np.sort(observations.row[bad]), f"it {PROBLEMS[flaw]}", caution=bad is not repeated)
    return (~repeated & ~rival).to_numpy()


def _drop_shares(observations: Observations) -> None:
    """Beside an average, the columns of classes may hold shares or percentages in place of vehicles."""
    classes = {name: values for name, values in observations.values.items() if name != "aadt"}
    busy = (observations.values["aadt"] > 500).any()
    for name, values in classes.items():
        in_percent = any("car" in other and not (classes[other] > 100).any() for other in classes)
        if busy and (in_percent or not (values > 1).any()):
            del observations.values[name]


def _says(sheet: Sheet, pattern: str) -> Flags:
    """Which rows' method of counting matches."""
    return np.any([sheet.matches(heading, pattern) for heading in _METHODS], axis=0)
