"""The types of sensor on offer, with their prices and errors, and the roads that differ; and their tables."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Literal, Self, cast, get_args

import pandas as pd

from roadnet.errors import InputError, name_some
from roadnet.formats.tables import Table, column_key, read_table, sheet_called
from roadnet.formats.tables.totals import without_totals
from roadnet.support.limits import check_setting
from roadnet.typical_traffic import TYPICAL

Covers = Literal["lane", "direction", "road", "junction"]
# Each type is one more search.
MOST_TYPES = 20
_CURRENCY_SIGNS = "$€£"


@dataclass(frozen=True)
class SensorType:
    """One line of a catalogue.

    Attributes
    ----------
    type
        Its name.
    covers
        What one sensor reads: a lane, all lanes in one direction, both directions of a road, or every arm
        of a junction.
    cost, yearly_cost
        To buy and install one, and to keep it for a year.
    error
        Relative, such as 0.02. If None, it is that of the model's standard sensor.
    days
        How long a temporary count lasts; None for a permanent sensor.
    not_on, max_speed_kmh, max_lanes
        The road classes that it cannot go on, the highest speed limit, and the most lanes a direction.
        Where they are None, a type with "tube" in its name stays off motorways and spans two lanes at most.
    """

    type: str
    covers: Covers
    cost: float
    yearly_cost: float = 0.0
    error: float | None = None
    days: float | None = None
    not_on: tuple[str, ...] | None = None
    max_speed_kmh: float | None = None
    max_lanes: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.type, str) or not self.type.strip():
            raise InputError("A sensor type has no name. Give it one, such as 'loop'.")
        if self.covers not in get_args(Covers):
            raise InputError(
                f"'{self.type}' covers '{self.covers}'. Write lane, direction, road or junction."
            )
        if self.cost is None:
            raise InputError(f"'{self.type}' has no cost. Give its price, or 0 if it is free.")
        check_setting(f"The cost of '{self.type}'", self.cost)
        check_setting(f"The yearly cost of '{self.type}'", self.yearly_cost)
        check_setting(f"The error of '{self.type}'", self.error)
        check_setting(f"The number of days of '{self.type}'", self.days, positive=True)
        check_setting(f"The highest speed for '{self.type}'", self.max_speed_kmh, positive=True)
        check_setting(f"The most lanes for '{self.type}'", self.max_lanes, positive=True)
        if self.not_on is not None:
            classes = _classes(self.not_on) if isinstance(self.not_on, str) else tuple(self.not_on)
            object.__setattr__(self, "not_on", classes)
        if self.error is not None and self.error >= 1:
            raise InputError(
                f"The error of '{self.type}' is {self.error:g}, as much as the count or more. Give it as a "
                "share: 0.05 for 5%."
            )
        if self.days is not None and self.days > 366:
            raise InputError(f"'{self.type}' counts for {self.days:g} days. Leave that empty if it stays in.")

    @property
    def temporary(self) -> bool:
        return self.days is not None


@dataclass(frozen=True)
class Catalogue:
    """The types that a plan may mix. `illustrative` marks prices that are examples, not quotes."""

    types: tuple[SensorType, ...]
    currency: str = ""
    illustrative: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "types", tuple(self.types))
        names = [kind.type.casefold() for kind in self.types]
        if not 0 < len(names) <= MOST_TYPES:
            raise InputError(f"The catalogue has {len(names):,} sensor types. Give from 1 to {MOST_TYPES}.")
        if repeated := [name for at, name in enumerate(names) if name in names[:at]]:
            raise InputError(f"The catalogue lists {name_some(repeated)} twice. Keep one, or rename it.")

    def __getitem__(self, name: str) -> SensorType:
        """The type of that name, in any letter case."""
        for kind in self.types:
            if kind.type.casefold() == name.casefold():
                return kind
        raise InputError(
            f"The catalogue has no sensor type '{name}', only {name_some(kind.type for kind in self.types)}. "
            "Add it to the catalogue, or correct the name."
        )

    @property
    def standard(self) -> SensorType:
        """The type of a new sensor that names none: the first permanent one that stands by a road."""
        return min(self.types, key=lambda kind: (kind.temporary, kind.covers == "junction"))

    def only(self, *names: str) -> Self:
        """The catalogue of just these types."""
        return replace(self, types=tuple(self[name] for name in names))

    def money(self, amount: float) -> str:
        """An amount with its currency, such as "12,000 USD" or "€950.50"."""
        figure = f"{amount:,.2f}".removesuffix(".00")
        return (
            self.currency + figure if self.currency in ("", *_CURRENCY_SIGNS) else f"{figure} {self.currency}"
        )

    def table(self) -> pd.DataFrame:
        """One row a type, as `catalogue_from_table` takes it."""
        frame = pd.DataFrame(map(astuple, self.types), columns=[field.name for field in fields(SensorType)])
        frame["not_on"] = ["" if it.not_on is None else "; ".join(it.not_on) or "none" for it in self.types]
        return frame.astype(dict.fromkeys(frame.columns[2:].drop("not_on"), float))


DEFAULT_CATALOGUE = Catalogue(
    (
        SensorType("loop", "direction", 6_000, 400, 0.02),
        SensorType("radar", "road", 9_000, 300, 0.04),
        SensorType("camera", "junction", 25_000, 1_500, 0.05),
        SensorType("tube", "road", 500, 0, 0.05, days=2),
    ),
    currency="USD",
    illustrative=True,
)


@dataclass(frozen=True)
class TypeRule:
    """What differs for one type on one cell: it is not `allowed` there, or has its own `cost`."""

    cell: str
    type: str
    allowed: bool = True
    cost: float | None = None

    def __post_init__(self) -> None:
        check_setting(f"The cost of '{self.type}' on '{self.cell}'", self.cost)


def read_catalogue(path: Path | str, *, currency: str | None = None) -> Catalogue:
    """Read `type, covers, cost`, and any of `yearly_cost, error, days, not_on, max_speed_kmh, max_lanes`.

    Parameters
    ----------
    path
        A table in any of the usual formats.
    currency
        By default, that of a `currency` column or of a sign beside the prices.

    Raises
    ------
    InputError
        Naming the row of an unknown `covers`, a negative price, a repeated type or the like.
    """
    sheet = sheet_called(Path(path), "catalogue", "catalog")
    return _catalogue(
        read_table(path, expect=[field.name for field in fields(SensorType)], sheet=sheet), currency
    )


def catalogue_from_table(frame: pd.DataFrame, *, currency: str = "") -> Catalogue:
    """Check an edited table as `read_catalogue` checks a file.

    Parameters
    ----------
    frame
        With the columns of `Catalogue.table`. Rows are numbered from 1, and empty ones are passed over.
    currency
        Of its prices.
    """
    # With an exponent, 1.234 cannot be taken for a thousand and more.
    texts = frame.map(lambda x: "" if pd.isna(x) else f"{x:.15e}" if isinstance(x, float) else str(x).strip())
    texts = texts.astype("str").set_axis(range(1, len(frame) + 1))
    return _catalogue(Table(source="The catalogue", frame=texts[(texts != "").any(axis=1)]), currency)


def read_type_rules(path: Path | str) -> tuple[TypeRule, ...]:
    """Read `cell, type`, and `allowed` or `cost` or both.

    Parameters
    ----------
    path
        A table in any of the usual formats.
    """
    table = read_table(path, expect=[field.name for field in fields(TypeRule)])
    table.require("cell", "type", table.find("cost") or "allowed")
    table = without_totals(table, "cell", "type")
    cells, types, allowed = table.text("cell"), table.text("type"), table.flags("allowed").fillna(True)
    for name, texts in (("cell", cells), ("type", types)):
        table.refuse(texts == "", name, "is empty. Fill it in, or remove the row.")
    twice = pd.DataFrame({"cell": cells, "type": types.str.casefold()}).duplicated()
    table.refuse(twice, "cell", "is listed twice for that type. Keep one row.")
    rules = []
    for row, cost in _numbers(table, "cost", money=True).items():
        with _naming_row(table, row):
            rules.append(TypeRule(cells[row], types[row], bool(allowed[row]), cost))
    return tuple(rules)


def _catalogue(table: Table, currency: str | None) -> Catalogue:
    cost = table.find("cost", "price") or "cost"
    table.require("type", "covers", cost)
    table = without_totals(table, "type", "covers")
    names, covers = table.text("type"), table.text("covers").map(_covers)
    if not 0 < len(table) <= MOST_TYPES:
        raise InputError(
            f"{table.source}: there are {len(table):,} sensor types. Give from 1 to {MOST_TYPES}."
        )
    table.refuse(names.str.casefold().duplicated() & (names != ""), "type", "is listed twice. Keep one row.")
    yearly_cost = table.find("yearly_cost", "annual_cost", "upkeep") or "yearly_cost"
    costs, yearly = _numbers(table, cost, money=True), _numbers(table, yearly_cost, money=True)
    errors, days, types = _numbers(table, "error"), _numbers(table, "days"), []
    not_on, speeds, lanes = (
        table.text("not_on"),
        _numbers(table, "max_speed_kmh"),
        _numbers(table, "max_lanes"),
    )
    for row, price in costs.items():
        with _naming_row(table, row):
            # A spreadsheet often has 0 days for a sensor that stays in.
            rest = yearly[row] or 0.0, errors[row], days[row] or None
            limits = _classes(not_on[row]), speeds[row], lanes[row]
            types.append(
                SensorType(names[row], cast(Covers, covers[row]), cast(float, price), *rest, *limits)
            )
    return Catalogue(tuple(types), _currency(table, cost, yearly_cost) if currency is None else currency)


def _classes(text: str) -> tuple[str, ...] | None:
    """Those in a list such as "motorway; trunk". An agency's own names may have spaces in them."""
    names: list[str] = []
    for name in filter(None, map(str.strip, re.split(r"[;,|+]", text))):
        names += name.split() if TYPICAL.keys() >= set(name.lower().split()) else [name]
    return tuple(name for name in names if name.lower() != "none") if names else None


def _covers(text: str) -> str:
    """The keyword in a text such as "Road." or "per lane"; else the text, for the message."""
    word = column_key(unicodedata.normalize("NFKC", text)).removeprefix("per").removesuffix("s")
    return word if word in get_args(Covers) else text


def _currency(table: Table, *prices: str) -> str:
    stated = table.text("currency")
    signs = pd.concat([table.text(name) for name in prices]).str.extract(f"([{_CURRENCY_SIGNS}])")[0].dropna()
    for found in (stated[stated != ""], signs):
        if found.str.upper().nunique() > 1:
            row = found.index[found.str.upper() != found.iloc[0].upper()][0]
            raise InputError(
                f"{table.source}, row {row}: prices are in {name_some(found.unique())}. Use one."
            )
    return next((text for text in (*stated, *signs) if text), "")


def _numbers(table: Table, name: str, *, money: bool = False) -> dict[int, float | None]:
    numbers = table.numbers(name, counts=money)
    return {row: None if pd.isna(x) else x for row, x in zip(numbers.index, numbers.tolist(), strict=True)}


@contextmanager
def _naming_row(table: Table, row: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.reword(f"{table.source}, row {row}: {error}")
        raise
