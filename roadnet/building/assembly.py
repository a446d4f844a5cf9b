"""From a cell table and a turn table to a network, and back. Every reader and editor goes through here."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from roadnet.building.cell_columns import VOLUME_COLUMNS, as_text, complete_cells, is_sketch
from roadnet.building.splitting import splitting_ratios
from roadnet.errors import Caution, counted, name_some
from roadnet.geometry import geodesic_km
from roadnet.network import Network
from roadnet.support.arrays import Floats, filled
from roadnet.support.limits import check_cell_count
from roadnet.typical_traffic import typical_flow_vph

ASSUMED_LENGTH_KM = 0.5
SHORTEST_KM = 0.001
# The only ids that an edit could give again: those of a drawn road, and of a piece cut off another.
_EDITORS_ID = re.compile(r"R\d+|.*\.\d+", re.DOTALL)
# The columns of a cell table, in order. `Network` has a field for each, but for `entry` and `exit`.
_COLUMNS = (
    *("cell", "from_node", "to_node", "length_km", "lanes", "lane", "name", "road_class", "group"),
    *("inflow_vph", "ending_share", "speed_kmh", "capacity_vph", "cost", "variance", "turn_samples"),
    *("allowed", "existing", "entry", "exit", "derived", "keep_ratios", *VOLUME_COLUMNS, "lanes_known"),
    *("connector", "position_km", "counted_on_weekdays", "agency_class", "attributes", "geometry"),
)
_PLURAL = ("cell", "from_node", "to_node", "name", "group")
_FIELDS = {it: f"{it}s" if it in _PLURAL else it for it in _COLUMNS if it not in ("entry", "exit")}


def build_network(
    cells: pd.DataFrame,
    turns: pd.DataFrame | None = None,
    *,
    name: str = "network",
    notes: Iterable[str] = (),
    credit: str = "",
    cells_source: str | None = None,
    turns_source: str | None = None,
) -> Network:
    """Make a network from typed tables. Their index labels are the row numbers used in messages.

    Parameters
    ----------
    cells
        `cell`, `from_node`, `to_node`, and any column of `cell_table`. Lines are Shapely objects, in
        `geometry` (lon, lat) or `sketch` (any plane). No turn is derived into a cell flagged `entry`, or
        out of one flagged `exit`. `count` is the number of vehicles counted on the cell. Cells other than
        entries take an `inflow_vph` only if the table has an `ending_share` too, be it 0.
    turns
        `from_cell`, `to_cell`, and `ratio` or `count`; `source` overrides the label of the ratios.
        Absent turns are derived at shared nodes, without U-turns, unless the listed ones already take
        all the traffic. A row with neither value permits a turn and leaves its share to be assumed:
        a cell that has such a row gets no turns but the listed ones.
    name, notes, credit
        What to call the network, what was assumed on the way in, and whom its data come from.
    cells_source, turns_source
        The files to name in messages.
    """
    cells_source = cells_source or name
    check_cell_count(len(cells), cells_source)
    table = complete_cells(cells, cells_source)
    if turns is not None and not table["entry"].any() and _inflows_mark_the_entries(table, turns):
        table["entry"] = table["inflow_vph"].notna()
    geographic = not is_sketch(cells)
    lanes = table["lanes"].fillna(1).to_numpy(dtype=np.int64)
    capacity = table["capacity_vph"].to_numpy()
    size = (
        capacity if np.isfinite(capacity).all() else typical_flow_vph(table["road_class"].to_numpy(), lanes)
    )
    split = splitting_ratios(table, turns, size, turns_source or cells_source)
    length_km, length_notes = _lengths(table, geographic)
    inflow_vph, inflow_notes = _inflows(table, fed=split.ratios.indices)
    table = table.assign(
        length_km=length_km,
        lanes=lanes,
        lane=table["lane"].fillna(0).astype(np.int64),
        inflow_vph=inflow_vph,
        ending_share=np.where(np.diff(split.ratios.indptr) > 0, table["ending_share"].fillna(0), 0.0),
        turn_samples=filled(split.samples, table["turn_samples"].to_numpy()),
        keep_ratios=table["keep_ratios"] | split.partly_given,
        lanes_known=table["lanes"].notna() & (table["lanes_known"] | (lanes > 1)),
        counted_on_weekdays=table["counted_on_weekdays"] & table["counted_aadt"].notna(),
        agency_class=table["agency_class"].mask(table["agency_class"] == table["road_class"], ""),
    )
    arrays: dict[str, Any] = {field: table[column].to_numpy() for column, field in _FIELDS.items()}
    return Network(
        **arrays,
        name=name,
        splitting_ratios=split.ratios,
        ratio_source=split.source,
        geographic=geographic,
        notes=tuple(dict.fromkeys([*notes, *length_notes, *inflow_notes])),
        credit=credit,
    )


def cell_table(network: Network) -> pd.DataFrame:
    """One row a cell. With `turn_table`, it rebuilds the network exactly.

    Parameters
    ----------
    network
        Any network, sound or not.
    """
    position = np.arange(len(network))
    arrays = {column: getattr(network, field) for column, field in _FIELDS.items()}
    arrays |= {"entry": np.isin(position, network.entries), "exit": np.isin(position, network.exits)}
    table = pd.DataFrame({column: arrays[column] for column in _COLUMNS}, index=position + 1)
    return table if network.geographic else table.rename(columns={"geometry": "sketch"})


def turn_table(network: Network) -> pd.DataFrame:
    """One row a turn, with its ratio and where that came from.

    Parameters
    ----------
    network
        Any network, sound or not.
    """
    origin, target = network.turns
    return pd.DataFrame(
        {
            "from_cell": network.cells[origin],
            "to_cell": network.cells[target],
            "ratio": network.splitting_ratios.data,
            "source": network.ratio_source[origin],
        },
        index=np.arange(len(origin)) + 1,
    )


def rebuild(
    network: Network, cells: pd.DataFrame, turns: pd.DataFrame | None, *, notes: Iterable[str] = ()
) -> Network:
    """Build from edited tables, keeping the network's name, credit, notes and system, and retiring ids."""
    rebuilt = build_network(
        cells, turns, name=network.name, credit=network.credit, notes=[*network.notes, *notes]
    )
    gone = filter(_EDITORS_ID.fullmatch, network.index.keys() - rebuilt.index.keys())
    return replace(rebuilt, crs=network.crs, retired_ids=tuple(sorted({*network.retired_ids, *gone})))


def _inflows_mark_the_entries(table: pd.DataFrame, turns: pd.DataFrame) -> bool:
    """Whether every cell has either an inflow or a listed turn into it, as in a network written out whole.

    Its exits may then end where its entries start, at a zone, and must not be joined to them.
    """
    if turns.empty or "to_cell" not in turns:
        return False
    return bool((table["cell"].isin(as_text(turns["to_cell"])) != table["inflow_vph"].notna()).all())


def _lengths(table: pd.DataFrame, geographic: bool) -> tuple[Floats, list[str]]:
    lengths = table["length_km"].to_numpy(copy=True)
    if geographic and (unknown := np.isnan(lengths)).any():
        lengths[unknown] = np.maximum(geodesic_km(table["geometry"].to_numpy()[unknown]), SHORTEST_KM)
    if not (unknown := np.isnan(lengths)).any():
        return lengths, []
    lengths[unknown] = ASSUMED_LENGTH_KM
    note = f"{ASSUMED_LENGTH_KM} km is assumed for {counted(int(unknown.sum()), 'cell')} with no length."
    return lengths, [Caution(note)]


def _inflows(table: pd.DataFrame, fed: np.ndarray) -> tuple[Floats, list[str]]:
    inflows = table["inflow_vph"].to_numpy(copy=True)
    # Without ending shares, such values are more likely each road's whole flow, which must not be added up.
    if table["ending_share"].notna().any():
        return inflows, []
    misplaced = np.unique(fed[inflows[fed] > 0])
    inflows[fed] = np.nan
    if not len(misplaced):
        return inflows, []
    return inflows, [
        f"inflow_vph is ignored on {name_some(table['cell'].iloc[misplaced])}: only entries take one."
    ]
