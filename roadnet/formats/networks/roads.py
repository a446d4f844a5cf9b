"""What every network reader hands back."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from roadnet.building.assembly import build_network
from roadnet.editing.clipping import clip, clip_tables
from roadnet.formats.networks.options import ReadOptions
from roadnet.network import Network


@dataclass(frozen=True, eq=False)
class Roads:
    """A file's content as the tables of `build_network`."""

    cells: pd.DataFrame
    turns: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    credit: str = ""
    name: str = ""

    @property
    def has_flows(self) -> bool:
        """Whether the file says how much traffic there is or how it splits, which a clip must carry over."""
        given = [self.cells.filter(["inflow_vph", "count"])]
        given += [] if self.turns is None else [self.turns.filter(["ratio", "count"])]
        return any(table.notna().to_numpy().any() for table in given)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def crediting(self, credit: str) -> Self:
        return replace(self, credit=credit)

    def build(self, options: ReadOptions, *, name: str, source: str) -> Network:
        """Clip and build. With no flows to carry over, the clip comes first and can meet the size limit."""
        if self.has_flows or not options.clips:
            return clip(self._network(name, source), area=options.area, road_classes=options.road_classes)
        cells, turns, notes = clip_tables(
            self.cells, self.turns, area=options.area, road_classes=options.road_classes, source=source
        )
        return replace(self, cells=cells, turns=turns).noting(*notes)._network(name, source)

    def _network(self, name: str, source: str) -> Network:
        return build_network(
            self.cells,
            self.turns,
            name=self.name or name,
            notes=self.notes,
            credit=self.credit,
            cells_source=source,
        )


def numbered(ids: pd.Series) -> pd.Series:
    """Tell repeated ids apart: the second `a` becomes `a#2`."""
    while (repeat := ids.groupby(ids.to_numpy(), sort=False).cumcount()).any():
        ids = ids.where(repeat == 0, ids + "#" + (repeat + 1).astype(str))
    return ids
