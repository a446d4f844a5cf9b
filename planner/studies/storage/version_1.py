"""Format version 1, which held a network as two tables, column by column, and no history of changes."""

from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from planner.studies.stored_form import DamageError, Encoded, encode
from roadnet import Network, build_network

_Numbers = list[float | None]
_Line = Annotated[list[tuple[float, float]], Field(min_length=2)]


class _Columns(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len({len(column) for _, column in self if column is not None}) > 1:
            raise ValueError("its columns differ in length")
        return self

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(dict(self))
        return table.set_axis(table.index + 1)


class _Cells(_Columns):
    cell: list[str]
    from_node: list[str]
    to_node: list[str]
    length_km: list[float]
    lanes: list[int]
    lane: list[int]
    name: list[str]
    road_class: list[str]
    group: list[str]
    inflow_vph: _Numbers
    speed_kmh: _Numbers
    capacity_vph: _Numbers
    cost: _Numbers
    variance: _Numbers
    turn_samples: _Numbers
    allowed: list[bool]
    existing: list[bool]
    entry: list[bool]
    exit: list[bool]
    line: list[_Line | None]
    ending_share: _Numbers | None = None
    derived: list[bool] | None = None
    keep_ratios: list[bool] | None = None


class _Turns(_Columns):
    from_cell: list[str]
    to_cell: list[str]
    ratio: list[float]
    source: list[str]


class _Network(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str
    credit: str
    notes: list[str]
    geographic: bool
    cells: _Cells
    turns: _Turns

    def restore(self) -> Network:
        cells = self.cells.table().drop(columns="line")
        # Version 1 wrote one lane where the number was not known.
        cells["lanes_known"] = cells["lanes"] > 1
        lines = [line and shapely.linestrings(line) for line in self.cells.line]
        cells["geometry" if self.geographic else "sketch"] = np.array(lines, dtype=object)
        return build_network(
            cells,
            self.turns.table(),
            name=self.name,
            credit=self.credit,
            notes=self.notes,
            cells_source="its network",
        )


def migrated(document: dict[str, Any]) -> Encoded:
    """Today's stored form of a version 1 `document`. Only its network was written in another way."""
    try:
        network = encode(_Network.model_validate(document.get("network")).restore())
    except ValidationError as error:
        first = error.errors()[0]
        raise DamageError(".".join(map(str, ("network", *first["loc"]))), first["msg"]) from error
    return Encoded({"settings": {}} | document | {"network": network.document}, network.parts)
