"""What every network reader is given, and what it hands back."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from shapely.geometry.base import BaseGeometry

from roadnet.assembly import build_network
from roadnet.errors import InputError
from roadnet.network import Network
from roadnet.splitting import MAX_TURNS


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The options of `read_network`, checked."""

    length_unit: str | None = None
    crs: str | None = None
    layer: str | None = None
    road: str | None = None
    road_classes: frozenset[str] | None = None
    area: BaseGeometry | None = None


@dataclass(frozen=True, eq=False)
class Roads:
    """A file's content as the tables of `build_network`."""

    cells: pd.DataFrame
    turns: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    credit: str = ""
    turns_source: str | None = None

    @property
    def has_flows(self) -> bool:
        """Whether the file says how much traffic there is or how it splits, which a clip must carry over."""
        given = [self.cells.filter(["inflow_vph", "count"])]
        given += [] if self.turns is None else [self.turns.filter(["ratio", "count"])]
        return any(table.notna().to_numpy().any() for table in given)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def build(self, name: str, source: str) -> Network:
        return build_network(
            self.cells,
            self.turns,
            name=name,
            notes=self.notes,
            credit=self.credit,
            cells_source=source,
            turns_source=self.turns_source,
        )


def numbered(ids: pd.Series) -> pd.Series:
    """Tell repeated ids apart: the second `a` becomes `a#2`."""
    while (repeat := ids.groupby(ids.to_numpy(), sort=False).cumcount()).any():
        ids = ids.where(repeat == 0, ids + "#" + (repeat + 1).astype(str))
    return ids


def possible_turns(cells: pd.DataFrame) -> pd.DataFrame:
    """Every pair of cells that meet, U-turns too, as positions `origin` and `target`."""
    total = len(cells)
    nodes, names = pd.factorize(pd.concat([cells["from_node"], cells["to_node"]]))
    start, end = nodes[:total], nodes[total:]
    leaving = np.bincount(start, minlength=len(names))
    if leaving[end].sum() > MAX_TURNS:
        raise InputError(
            f"The junctions allow over {MAX_TURNS:,} turns, the limit; {leaving.max():,} roads start at "
            f"node '{names[leaving.argmax()]}'. Check that the node columns hold junction ids."
        )
    pairs = pd.DataFrame({"origin": np.arange(total), "node": end}).merge(
        pd.DataFrame({"target": np.arange(total), "node": start})
    )
    pairs["u_turn"] = start[pairs["origin"]] == end[pairs["target"]]
    return pairs.drop(columns="node")


def with_turns(cells: pd.DataFrame, pairs: pd.DataFrame) -> Roads:
    """Allow these turns (positions, and perhaps `ratio`, `count`, `source`) and no others."""
    ids = cells["cell"].to_numpy(dtype=object)
    turns = pairs[[column for column in ("ratio", "count", "source") if column in pairs]].assign(
        from_cell=ids[pairs["origin"].to_numpy()], to_cell=ids[pairs["target"].to_numpy()]
    )
    position = np.arange(len(cells))
    closed = cells.assign(entry=~np.isin(position, pairs["target"]), exit=~np.isin(position, pairs["origin"]))
    return Roads(closed, turns.reset_index(drop=True))
