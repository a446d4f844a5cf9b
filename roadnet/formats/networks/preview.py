"""A first look at a network file's columns, from which a page can offer to map them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from roadnet.errors import InputError
from roadnet.formats.networks.attributes import words
from roadnet.formats.networks.attributes.columns import MOST_CODES, likely_roles
from roadnet.formats.networks.attributes.fields import RoadField
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.reading import read_roads

_SAMPLES = 5


@dataclass(frozen=True)
class ColumnPreview:
    """One column of a network file.

    Attributes
    ----------
    name, samples
        Its heading, and its first few different values.
    codes
        How many roads have each value, the commonest first; empty if it has too many values to be codes.
    roles
        The roles that it looks fit for.
    as_classes
        The road class that each code is taken for, if the column is chosen as the class with no codes.
    """

    name: str
    samples: tuple[str, ...]
    codes: Mapping[str, int]
    roles: tuple[str, ...]
    as_classes: Mapping[str, str]


@dataclass(frozen=True)
class FieldPreview:
    """The columns of a network file that have values.

    Attributes
    ----------
    used
        The field that plays each role, unless another is chosen.
    suggested
        For each role that has none, the likeliest column.
    """

    source: str
    columns: tuple[ColumnPreview, ...]
    used: Mapping[str, RoadField]
    suggested: Mapping[str, str]


def preview_fields(path: Path | str, **reading: Any) -> FieldPreview:
    """Look at a network file's columns. A list of stations has none to map.

    Parameters
    ----------
    path
        A file, a folder or a zip.
    **reading
        The options of `read_network`.
    """
    try:
        roads = read_roads(Path(path), ReadOptions(**reading))
    except InputError as error:
        if "fields" not in error.settings or reading.get("fields"):
            raise
        # A direction that cannot be read is just what a mapping is for.
        reading["fields"] = {"direction": RoadField("")}
        roads = read_roads(Path(path), ReadOptions(**reading))
    if (attributes := roads.attributes) is None:
        return FieldPreview(roads.source, (), {}, {})
    table = attributes.table
    roles = [*((role, it.column) for role, it in attributes.fields.items()), *likely_roles(table, ())]
    columns = (_column(attributes, name, roles) for name in dict.fromkeys(table.headings))
    suggested = {role: names[0] for role, names in attributes.unused().items()}
    return FieldPreview(table.source, tuple(it for it in columns if it.samples), attributes.fields, suggested)


def _column(attributes: Attributes, name: str, roles: list[tuple[str, str]]) -> ColumnPreview:
    texts = attributes.table.text(name)
    distinct = texts.drop_duplicates()
    codes, classes = {}, {}
    if len(distinct) <= MOST_CODES:
        codes = {
            str(code): int(roads) for code, roads in words.parsed(texts, words.code).value_counts().items()
        }
        guessed = attributes.guessed_classes(name)
        classes = {code: guessed.get(code, words.road_class(code)) for code in codes}
    samples = tuple(text[:60] for text in distinct[distinct != ""][:_SAMPLES])
    fit = dict.fromkeys(role for role, column in roles if column == name)
    return ColumnPreview(name, samples, codes, tuple(fit), classes)
