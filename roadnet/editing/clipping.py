"""Keep part of a network: some road classes, or what lies in an area."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from roadnet.building.assembly import SHORTEST_KM, cell_table, rebuild, turn_table
from roadnet.checks import find_faults, repair
from roadnet.errors import Advice, InputError, NetworkError, name_some
from roadnet.flows import expected_flows
from roadnet.network import Network
from roadnet.support.arrays import Flags, Floats


def clip(
    network: Network, *, area: BaseGeometry | None = None, road_classes: Collection[str] | None = None
) -> Network:
    """Keep the roads of some classes, cut at the edge of an area.

    A cut road becomes an entry or an exit. Where the network has inflows, a new entry takes the flow that
    it was expected to carry, so that clipping to an area changes no flow inside it.

    Parameters
    ----------
    network
        The network to clip.
    area
        A polygon, in longitude and latitude.
    road_classes
        Values of `Network.road_class`, in any case. A class brings its slip roads (`motorway_link`).
    """
    if area is None and not road_classes:
        return network
    cells, turns, notes = clip_tables(
        cell_table(network).assign(flow=_known_flows(network)),
        turn_table(network),
        area=area,
        road_classes=road_classes,
        source=network.name,
    )
    assert turns is not None
    entering = cells["flow"].mask(cells["cell"].isin(turns["to_cell"]))
    cells["inflow_vph"] = entering.fillna(cells["inflow_vph"])
    # A slip in the ratios as given is still to be reported, so only cells that lost a turn are rescaled.
    origins = network.positions(turns["from_cell"])
    before, going_on = network.splitting_ratios.sum(axis=1)[origins], 1 - network.ending_share[origins]
    after = turns.groupby("from_cell")["ratio"].transform("sum")
    turns["ratio"] = turns["ratio"].where((after - before).abs() < 1e-12, going_on * turns["ratio"] / after)
    return rebuild(network, cells, turns, notes=notes)


def clip_tables(
    cells: pd.DataFrame,
    turns: pd.DataFrame | None,
    *,
    area: BaseGeometry | None,
    road_classes: Collection[str] | None,
    source: str,
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[str]]:
    """Clip the tables of `build_network`, which may still be over the size limit. Ratios are not rescaled."""
    total = len(cells)
    flags = cells.reindex(columns=["entry", "exit"]).astype("boolean").fillna(False).astype(bool)
    cells = cells.assign(entry=flags["entry"].to_numpy(), exit=flags["exit"].to_numpy())
    if road_classes:
        cells = cells[_of_classes(cells.get("road_class", pd.Series("", cells.index)), road_classes, source)]
    if area is not None:
        cells = _cut(cells, area, source)
    if turns is not None:
        had_turns = cells["cell"].isin(turns["from_cell"])
        origins, targets = cells["cell"][~cells["exit"]], cells["cell"][~cells["entry"]]
        turns = turns[turns["from_cell"].isin(origins) & turns["to_cell"].isin(targets)]
        cells["exit"] |= had_turns & ~cells["cell"].isin(turns["from_cell"])
    kept = [f"of class {name_some(sorted(road_classes))}"] if road_classes else []
    kept += ["in the area"] if area is not None else []
    return cells, turns, [f"Kept {len(cells):,} of {total:,} cells: those {' and '.join(kept)}."]


def _of_classes(classes: pd.Series, wanted: Collection[str], source: str) -> Flags:
    """Flag the roads of the wanted classes and their slip roads, and refuse to flag none."""
    names = {name.strip().lower() for name in wanted}
    classes = classes.astype("str").fillna("")
    kept = classes.str.lower().isin(names | {f"{name}_link" for name in names}).to_numpy()
    if not kept.any():
        present = classes[classes != ""].value_counts().index
        remedy = f"Choose from {name_some(present, most=15)}." if len(present) else "Its roads have no class."
        raise InputError(f"{source}: no road is of class {name_some(sorted(wanted))}. {remedy}")
    return kept


def _known_flows(network: Network) -> Floats:
    flows = np.full(len(network), np.nan)
    if np.isnan(network.inflow_vph).all():
        return flows
    try:
        sound = repair(network)[0] if find_faults(network) else network
    except NetworkError:
        return flows
    flows[network.positions(sound.cells)] = expected_flows(sound)
    # An entry's guessed inflow stays a guess.
    flows[network.entries] = np.nan
    return flows


def _cut(cells: pd.DataFrame, area: BaseGeometry, source: str) -> pd.DataFrame:
    if "geometry" not in cells or cells["geometry"].isna().all():
        raise InputError(
            Advice(
                f"{source}: has no longitude and latitude, so it cannot be clipped to an area. "
                "Give its coordinate system, or leave the area out.",
                "crs",
            )
        )
    lines = cells["geometry"].to_numpy(dtype=object, copy=True)
    start, end = _span_inside(lines, area)
    if not (kept := end > start).any():
        west, south, east, north = shapely.total_bounds(lines)
        raise InputError(
            f"{source}: no road lies in the area. The roads are within longitude {west:.4f} to {east:.4f} "
            f"and latitude {south:.4f} to {north:.4f}; choose an area there."
        )
    cells, lines, start, end = cells[kept], lines[kept], start[kept], end[kept]
    enters, leaves = start > 0, end < 1
    for cut in np.flatnonzero(enters | leaves):
        lines[cut] = substring(lines[cut], start[cut], end[cut], normalized=True)
    if "length_km" in cells:
        shortened = np.maximum(cells["length_km"] * (end - start), SHORTEST_KM)
        cells["length_km"] = cells["length_km"].mask(enters | leaves, shortened)
    # Each cut end gets a node of its own, which the two directions of a road share.
    tail, head = cells["from_node"], cells["to_node"]
    return cells.assign(
        geometry=lines,
        from_node=tail.mask(enters, tail + "@" + head),
        to_node=head.mask(leaves, head + "@" + tail),
        entry=cells["entry"] | enters,
        exit=cells["exit"] | leaves,
    )


def _span_inside(lines: np.ndarray, area: BaseGeometry) -> tuple[Floats, Floats]:
    """How far along each line, from 0 to 1, it first enters the area and last leaves it."""
    shapely.prepare(area)
    inside = shapely.covers(area, lines)
    start, end = np.where(inside, 0.0, 1.0), np.where(inside, 1.0, 0.0)
    crossing = np.flatnonzero(shapely.intersects(area, lines) & ~inside)
    points, line = shapely.get_coordinates(shapely.intersection(lines[crossing], area), return_index=True)
    along = shapely.line_locate_point(lines[crossing[line]], shapely.points(points), normalized=True)
    np.minimum.at(start, crossing[line], along)
    np.maximum.at(end, crossing[line], along)
    start[crossing[shapely.covers(area, shapely.get_point(lines[crossing], 0))]] = 0
    end[crossing[shapely.covers(area, shapely.get_point(lines[crossing], -1))]] = 1
    return start, end
