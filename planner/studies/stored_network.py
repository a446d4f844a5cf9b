"""A network as the project file holds it: two tables, column by column, at full precision."""

from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel, ConfigDict, Field, model_validator

from roadnet import Network, build_network, cell_table, turn_table

_Numbers = list[float | None]
_Line = Annotated[list[tuple[float, float]], Field(min_length=2)]


class _Columns(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="after")
    def _same_length(self) -> Self:
        if len({len(column) for _, column in self}) > 1:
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


class _Turns(_Columns):
    from_cell: list[str]
    to_cell: list[str]
    ratio: list[float]
    source: list[str]


class StoredNetwork(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str
    credit: str
    notes: list[str]
    geographic: bool
    cells: _Cells
    turns: _Turns

    def restore(self, source: str) -> Network:
        cells = self.cells.table().drop(columns="line")
        lines = [line and shapely.linestrings(line) for line in self.cells.line]
        cells["geometry" if self.geographic else "sketch"] = np.array(lines, dtype=object)
        return build_network(
            cells,
            self.turns.table(),
            name=self.name,
            credit=self.credit,
            notes=self.notes,
            cells_source=source,
        )


# A draft is saved at every change of a setting, and the network is nearly always the same.
@lru_cache(maxsize=4)
def store_network(network: Network) -> StoredNetwork:
    cells = cell_table(network).drop(columns=["geometry", "sketch"], errors="ignore")
    points = np.split(
        shapely.get_coordinates(network.geometry),
        np.cumsum(shapely.get_num_coordinates(network.geometry))[:-1],
    )
    return StoredNetwork(
        name=network.name,
        credit=network.credit,
        notes=list(network.notes),
        geographic=network.geographic,
        cells=_Cells(**_lists(cells), line=[line.tolist() or None for line in points]),
        turns=_Turns(**_lists(turn_table(network))),
    )


def _lists(table: pd.DataFrame) -> dict[str, Any]:
    return {str(name): column.tolist() for name, column in table.items()}
