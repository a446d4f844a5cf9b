"""Read the roads' attributes from a table, the same way for every format.

One odd value never refuses a file: it is left unknown, and a note names its row.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from roadnet.agency_attributes import packed
from roadnet.counts import WEEKDAY_AVERAGES
from roadnet.errors import Advice, Caution, counted, name_some
from roadnet.formats.networks.attributes import columns, words
from roadnet.formats.networks.attributes.access import NOT_FOR_CARS, closed_to_cars
from roadnet.formats.networks.attributes.dialects import SAY_WHAT, direction_words, in_plain_columns
from roadnet.formats.networks.attributes.fields import (
    ANY_OTHER,
    EACH_WAY,
    ROLES,
    TWO_WAY,
    RoadField,
    field_error,
)
from roadnet.formats.networks.attributes.lanes import LANE_TAGS, car_lanes
from roadnet.formats.networks.attributes.words import ALONG, BOTH, CLOSED, parsed
from roadnet.formats.tables import Table, column_key
from roadnet.formats.tables.numbers import NO_VALUE, without_thousands_points

# The busiest road in the world carries about half a million vehicles a day.
MOST_A_DAY = 700_000
_SAYS_UNKNOWN = "|".join((*map(re.escape, NO_VALUE), r"0(\.0*)?|-1|-99+|signals|variable|unknown"))
_USUAL_HEADINGS = "name|roadclass|highway|fclass|facilitytype|lanes.*|(max|free)speed.*|oneway|direction"
_LINES = ("geometry", "wkt", "sketch", "geom", "thegeom")


class Attributes:
    """The table of a file's roads, one a row, and the field that plays each role.

    Parameters
    ----------
    table
        The file's own columns.
    chosen
        The user's fields, which come first.
    stated
        The fields that the format itself defines; one with no column turns a role off.
    lanes_each_way
        Whether the format counts lanes for one direction. Maps count both together.
    """

    def __init__(
        self,
        table: Table,
        chosen: Mapping[str, RoadField],
        stated: Mapping[str, RoadField] | None = None,
        *,
        lanes_each_way: bool = False,
    ) -> None:
        self.table, fixed = in_plain_columns(table)
        self._given, self._lanes_each_way = table, lanes_each_way
        self._stated = dict(stated or {})
        self._found = columns.find_fields(self.table) | fixed | self._stated
        self.chosen = {role: self._checked(role, field) for role, field in chosen.items()}
        # A column has one role, and the user's choice frees it from the one that it was found in.
        taken = {field.column for field in self.chosen.values()}
        found = {role: field for role, field in self._found.items() if field.column not in taken}
        self.fields = {role: field for role, field in (found | self.chosen).items() if field.column}
        self._notes: list[str] = []
        self.taken = {field.column for field in self.fields.values()}
        self.classes = self._classes()

    @property
    def notes(self) -> list[str]:
        """What was assumed so far, which columns were used, and which likely ones were not."""
        found = [
            f"{ROLES[role]} from '{field.column}'"
            for role, field in self.fields.items()
            if role not in (*self.chosen, *self._stated, "volume", "forecast")
            and not re.fullmatch(_USUAL_HEADINGS, column_key(field.column))
        ]
        notes = [f"Read the {', '.join(found)}."] if found else []
        if unused := self.unused():
            role, names = next(iter(unused.items()))
            listed = "; ".join(f"{name_some(names, most=3)} the {ROLES[it]}" for it, names in unused.items())
            text = f"Not used, though they may hold what is missing: {listed}. To use one, map its field."
            notes.append(Advice(text, f"fields={role}={names[0]}"))
        return [*dict.fromkeys(self._notes), *notes]

    def unused(self) -> dict[str, list[str]]:
        """The likely columns for each role that has none."""
        missing = ROLES.keys() - {*self.fields, *self.chosen, *self._stated}
        if "road_class" not in self.chosen and not self.classes.isin(words.CLASSES).any():
            missing.add("road_class")
        unused: dict[str, list[str]] = {}
        for role, column in columns.likely_roles(self.table, self.taken):
            if role in missing:
                unused.setdefault(role, []).append(column)
        return {role: unused[role] for role in ROLES if role in unused}

    def directions(self, default: int) -> pd.Series:
        """Which way each road may be driven: `default` where nothing says."""
        table = self.table
        implied = words.implies_one_way(table.text("highway"), table.text("junction"))
        fallback = pd.Series(np.where(implied, ALONG, default), table.frame.index)
        if not (field := self.fields.get("direction")):
            return fallback
        texts = self._coded("direction").str.lower()
        direction = texts.map(direction_words(table, field, set(texts.unique())))
        blank = texts.isin(NO_VALUE)
        odd = direction.isna() & ~blank
        if odd.any() and direction.isna().all() and "highway" not in table:
            row = odd[odd].index[0]
            raise field_error(
                f"{table.source}, row {row}: {field.column} '{texts[row]}' is no direction. {SAY_WHAT}"
            )
        way = "two-way" if default == BOTH else "one-way"
        self._note_odd(odd, field.column, f"no known direction, and taken to be {way}")
        if default == BOTH and "highway" not in table and (empty := int((blank & ~implied).sum())):
            self._notes.append(
                f"The field '{field.column}' is empty on {counted(empty, 'road')}, taken to be two-way."
            )
        return pd.Series(np.where(direction.isna(), fallback, direction), texts.index).astype(int)

    def for_cars(self, direction: pd.Series, wanted: frozenset[str]) -> pd.Series:
        """Flag the roads that exist and are open to cars, or are of a class that is `wanted` all the same."""
        barred = NOT_FOR_CARS - wanted
        closed = (direction == CLOSED) | self.classes.isin({"closed", *barred})
        # A footway stays one, whichever column the user takes the classes from.
        if own := self._found.get("road_class"):
            closed |= parsed(self.table.text(own.column), words.road_class).isin(barred)
        return ~(closed | closed_to_cars(self.table, wanted))

    def values(self, direction: pd.Series, paired: pd.Series | bool = False) -> pd.DataFrame:
        """Columns of the cell table, each with a `_backward` twin where the directions may differ.

        `paired` flags the one-way rows whose other direction has a row of its own.
        """
        values = {"name": self._names(), "road_class": self.classes, "attributes": self._own_columns()}
        own_class = self.table.find("agency_class") or self._column("road_class")
        values["agency_class"] = self.table.text(own_class or "")
        if column := columns.heading(self.table, *columns.CONNECTOR_FLAGS):
            meanings = dict.fromkeys(words.YES, True) | dict.fromkeys(words.NO, False)
            values["connector"] = parsed(self.table.text(column), words.code).map(meanings).astype("boolean")
        two_way = direction == BOTH
        sided = {"lanes": self._lanes(direction, paired), "speed_kmh": self._speeds()}
        for role, column in (("volume", "counted_aadt"), ("forecast", "forecast_aadt")):
            if role in self.fields:
                sided[column] = self._volumes(role, two_way, paired)
        if "volume" in self.fields:
            on_weekdays = re.search(WEEKDAY_AVERAGES, column_key(self.fields["volume"].column))
            values["counted_on_weekdays"] = pd.Series(bool(on_weekdays), direction.index)
            years = columns.count_years(self.table, self.fields["volume"].column)
            ahead, behind = sided["counted_aadt"]
            values["count_year"] = years.where(ahead.notna() | behind.notna())
        # OSMnx copies a way's tags to the edge that runs against it.
        against = self.table.text("reversed").str.lower() == "true"
        for column, (ahead, behind) in sided.items():
            values[column] = ahead.mask(against, behind)
            values[f"{column}_backward"] = behind.mask(against, ahead)
        return pd.DataFrame(values)

    def amounts(self, column: str, *, counts: bool = True) -> pd.Series:
        """Take a column of numbers that are zero or more; NaN for any other value."""
        self.taken.add(column)
        return self._amounts(self.table, column, most=1e12, counts=counts)

    def guessed_classes(self, column: str) -> Mapping[str, str]:
        """What a column's numbered classes may mean. Lanes, speeds or volumes show which are biggest."""
        if _is_hpms(column):
            return words.FUNCTIONAL_SYSTEM
        known = filter(None, map(self._column, ("volume", "speed", "lanes")))
        size = next((self.table.numbers(name, counts=True, strict=False) for name in known), None)
        return words.ranked_classes(parsed(self.table.text(column), words.code), size)

    def assume_mph(self, reason: str) -> None:
        """Take speeds whose unit nothing states to be in mph."""
        field = self.fields.get("speed")
        if field and not _speed_unit(field):
            self.fields["speed"] = replace(field, unit="mph")
            text = f"'{field.column}' is taken to be in mph, {reason}."
            self._notes.append(Advice(text, f"fields=speed={field.column}:km/h"))

    def _checked(self, role: str, field: RoadField) -> RoadField:
        if not field.column:
            return field
        if not (column := columns.heading(self.table, field.column)):
            problem = "has no values in" if field.column in self.table else "has no column"
            raise field_error(
                f"{self.table.source}: {problem} '{field.column}' for the {ROLES[role]}. "
                f"Choose from {name_some(self.table.headings, most=40)}."
            )
        present = set(parsed(self.table.text(column), words.code).unique())
        if field.codes and not field.codes.keys() & {*present, ANY_OTHER}:
            raise field_error(
                f"{self.table.source}: '{column}' never holds {name_some(field.codes)}. "
                f"Its codes are {name_some(sorted(present), most=15)}."
            )
        found = self._found.get(role)
        usual = found if found and found.column == column else field
        return RoadField(column, field.codes or usual.codes, field.unit or usual.unit)

    def _coded(self, role: str) -> pd.Series:
        """The texts of a role's column, with the field's codes replaced by what they mean."""
        return self._decoded(role, self._column(role))

    def _decoded(self, role: str, column: str | None) -> pd.Series:
        if column is None:
            return self.table.text("")
        texts, codes = self.table.text(column).str.strip(), self.fields[role].codes
        if not codes:
            return texts
        return parsed(texts, lambda text: codes.get(words.code(text), codes.get(ANY_OTHER, text)))

    def _column(self, role: str) -> str | None:
        return self.fields[role].column if role in self.fields else None

    def _own_columns(self) -> pd.Series:
        """Each row as the file has it, but for its line, packed for `Network.attributes`."""
        frame = self._given.frame
        return packed(frame.loc[:, [column_key(name) not in _LINES for name in frame.columns]])

    def _names(self) -> pd.Series:
        names = self._coded("name")
        if "highway" in self.table and "name" not in self.chosen:
            names = names.mask(names == "", self.table.text("ref"))
        # Names that look the same are one name, however their accents and spaces were stored.
        return parsed(names.str.normalize("NFC").str.replace("\u00a0", " "), words.first_value)

    def _classes(self) -> pd.Series:
        field = self.fields.get("road_class")
        # Numbered classes are guessed only in a column that the user has chosen.
        if field and not field.codes and ("road_class" in self.chosen or _is_hpms(field.column)):
            codes = self.guessed_classes(field.column)
            self.fields["road_class"] = replace(field, codes=codes)
            if codes and not _is_hpms(field.column):
                listed = ", ".join(f"{code or 'empty'} is {meaning}" for code, meaning in codes.items())
                text = f"In '{field.column}' it is assumed that {listed}. If not, say what its codes mean."
                self._notes.append(Caution(text, "fields"))
        classes = parsed(self._coded("road_class"), words.road_class)
        slip_road = (self.table.text("subclass") == "link") & (classes + "_link").isin(words.CLASSES)
        return classes.mask(slip_road, classes + "_link")

    def _sided(self, role: str, parse: Callable[[str], float]) -> list[pd.Series]:
        """The values for the whole road, along its line, and against it."""
        found = columns.sides(self.table, self.fields[role].column) if role in self.fields else [None] * 3
        values, noun = [], "lane count" if role == "lanes" else role
        for column in found:
            texts = self._decoded(role, column)
            values.append(parsed(texts, parse).astype(float))
            self._note_unread(values[-1], texts, column or "", f"no possible {noun}")
        return values

    def _speeds(self) -> tuple[pd.Series, pd.Series]:
        field = self.fields.get("speed", RoadField(""))
        unit = _speed_unit(field)
        whole, ahead, behind = self._sided("speed", lambda text: words.speed_kmh(text, unit == "mph"))
        if not unit and self._coded("speed").str.fullmatch(r"[1-9][\d.,]*").any():
            text = f"'{field.column}' is taken to be in km/h. If it is in mph, say so for its field."
            self._notes.append(Caution(text, f"fields=speed={field.column}:mph"))
        return ahead.fillna(whole), behind.fillna(whole)

    def _lanes(self, direction: pd.Series, paired: pd.Series | bool) -> tuple[pd.Series, pd.Series]:
        total, ahead, behind = self._sided("lanes", words.lane_count)
        unit = self.fields["lanes"].unit if "lanes" in self.fields else ""
        if unit == EACH_WAY or (self._lanes_each_way and not unit):
            return ahead.fillna(total), behind.fillna(total)
        tags = {tag: self.table.text(tag) for tag in LANE_TAGS if tag in self.table}
        direction = direction.mask((direction == ALONG) & paired & (unit == TWO_WAY), BOTH)
        rows = pd.DataFrame({"total": total, "ahead": ahead, "behind": behind, "way": direction, **tags})
        kind = rows.groupby(list(rows), dropna=False, sort=False).ngroup().to_numpy()
        distinct = rows.iloc[np.unique(kind, return_index=True)[1]].itertuples(index=False)
        found = [
            car_lanes(both, along, against, way, {tag: it for tag, it in zip(tags, texts, strict=True) if it})
            for both, along, against, way, *texts in distinct
        ]
        lanes = np.reshape(found, (-1, 2))[kind]
        return pd.Series(lanes[:, 0], rows.index), pd.Series(lanes[:, 1], rows.index)

    def _volumes(
        self, role: str, two_way: pd.Series, paired: pd.Series | bool
    ) -> tuple[pd.Series, pd.Series]:
        field = self.fields[role]
        total, ahead, behind = (
            self._daily(role, column) for column in columns.sides(self.table, field.column)
        )
        shared = (two_way | (paired & (field.unit == TWO_WAY))) & (field.unit != EACH_WAY)
        each = total / np.where(shared, 2, 1)
        what = "counted vehicles" if role == "volume" else "a travel model's vehicles"
        halved = (shared & total.notna() & ahead.isna()).any()
        how = "of both directions together on a two-way road" if halved else "in one direction"
        roads = counted(int((each.notna() | ahead.notna() | behind.notna()).sum()), "road")
        text = f"'{field.column}' is read as {what} a day, {how}, on {roads}."
        if re.search(WEEKDAY_AVERAGES, column_key(field.column)):
            self._notes.append(f"'{field.column}' is kept as it is, so those volumes are for weekdays.")
        other = f"fields={role}={field.column}:{EACH_WAY if halved else TWO_WAY}"
        in_doubt = not field.unit and (halved or (total.notna() & paired).any())
        self._notes.append(
            Caution(f"{text} If that is wrong, say so for its field.", other) if in_doubt else text
        )
        return ahead.fillna(each), behind.fillna(each)

    def _daily(self, role: str, column: str | None) -> pd.Series:
        if column is None:
            return pd.Series(np.nan, self.table.frame.index)
        texts = without_thousands_points(self._decoded(role, column))
        decoded = replace(self.table, frame=self.table.frame.assign(**{column: texts}))
        values = self._amounts(decoded, column, most=MOST_A_DAY, counts=True)
        # Agencies write 0 where they have not counted; a model's 0 is its answer.
        return values.replace(0, np.nan) if role == "volume" else values

    def _amounts(self, table: Table, column: str, *, most: float, counts: bool) -> pd.Series:
        values = table.numbers(column, counts=counts, strict=False)
        values = values.where(values.between(0, most))
        self._note_unread(values, table.text(column), column, "negative, absurd or no number")
        return values

    def _note_unread(self, values: pd.Series, texts: pd.Series, column: str, cause: str) -> None:
        unread = values.isna() & (texts != "")
        if unread.any():
            odd = unread & ~texts.str.lower().str.fullmatch(_SAYS_UNKNOWN)
            self._note_odd(odd, column, f"{cause}, and left unknown")

    def _note_odd(self, odd: pd.Series, column: str, verdict: str) -> None:
        if odd.any():
            row, others = odd[odd].index[0], int(odd.sum()) - 1
            value = self.table.text(column)[row][:40]
            also = f"; so {'are' if others > 1 else 'is'} {counted(others, 'other value')}" if others else ""
            self._notes.append(f"{self.table.source}, row {row}: {column} '{value}' is {verdict}{also}.")


def _speed_unit(field: RoadField) -> str:
    """As the field says, or else its heading; "" if neither does."""
    key = column_key(field.column)
    in_kmh = re.search("kmh|kph|maxspeed|vitesse", key)
    return field.unit or ("mph" if "mph" in key else "km/h" if in_kmh else "")


def _is_hpms(column: str) -> bool:
    return column_key(column) in ("fsystem", "fsys")
