"""Read a network, and make it carry the traffic that its file gives."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from flowmodel.loading.assignment import assign_trips
from flowmodel.loading.even_turns import ratios_from_flows
from flowmodel.loading.fitting import fitted_to_flows
from roadnet.building.cell_columns import as_text
from roadnet.formats.networks.attributes.fields import Fields, field_error
from roadnet.formats.networks.options import Area, ReadOptions
from roadnet.formats.networks.reading import read_roads
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.networks.turns import on_any_arm, with_turns
from roadnet.network import Network, RatioSource


def read_network(
    path: Path | str,
    *,
    length_unit: str | None = None,
    road_classes: Collection[str] | None = None,
    area: Area | None = None,
    crs: str | None = None,
    layer: str | None = None,
    road: str | None = None,
    fields: Fields | None = None,
) -> Network:
    """Read a network in any supported format, with the files that belong to it.

    The result may hold faults that `repair` can mend; `require_sound` reports them.

    Parameters
    ----------
    path
        A file, a folder or a zip. Nodes, flows, turns and detectors are found beside the network's file.
    length_unit
        "m", "km", "ft" or "mi", for lengths whose unit the file does not settle.
    road_classes
        Keep only roads of these classes, and their slip roads.
    area
        Keep only what lies in these polygons, given in longitude and latitude.
    crs
        The coordinate system, such as "EPSG:2154", where the file has none or a wrong one.
    layer
        The layer of a GeoPackage that has several.
    road
        The road and direction, in a station list that has several.
    fields
        Which column holds the "road_class", "lanes", "speed", "direction", "name", "volume" (counted vehicles
        a day) or "forecast" (a model's): `{"road_class": "MajorRoad:1=primary,*=residential"}`. A value may
        be a `RoadField`, and the whole a list of texts such as "speed=LIMIT:mph".
    """
    options = ReadOptions(
        length_unit=length_unit,
        road_classes=road_classes,
        area=area,
        crs=crs,
        layer=layer,
        road=road,
        fields=fields,
    )
    roads = read_roads(Path(path), options)
    if options.fields and roads.attributes is None:
        raise field_error(f"{roads.source}: a list of stations has no fields to map. Leave them out.")
    return _with_modelled_turns(roads).build(options, fit=_fitted)


def _with_modelled_turns(roads: RoadTables) -> RoadTables:
    """Ratios from the file's trips, or its flows on every link. A cell with no traffic keeps its own."""
    cells, turns = roads.cells, roads.turns
    if turns is None or (roads.trips is None and not roads.turns_follow_flows):
        return roads
    position = pd.Index(cells["cell"]).get_indexer
    pairs = turns.reindex(columns=turns.columns.union(["ratio", "count", "source"])).assign(
        origin=position(pd.Index(turns["from_cell"])), target=position(pd.Index(turns["to_cell"]))
    )
    if roads.trips is None:
        flow, notes = cells["flow_vph"].to_numpy(), list[str]()
        ratios = np.where(flow[pairs["origin"]] > 0, ratios_from_flows(cells, pairs, flow), np.nan)
    else:
        cells, ratios, notes = assign_trips(cells, pairs, roads.trips)
    modelled = ~on_any_arm(pairs["count"].notna(), pairs) & np.isfinite(ratios)
    pairs["ratio"] = np.where(modelled, ratios, pairs["ratio"])
    pairs["source"] = np.where(modelled, RatioSource.MODELLED.value, as_text(pairs["source"]))
    cells, turns = with_turns(cells, pairs)
    return replace(roads, cells=cells, turns=turns).noting(*notes)


def _fitted(network: Network, roads: RoadTables) -> Network:
    if "flow_vph" not in roads.cells:
        return network
    return fitted_to_flows(network, roads.cells["flow_vph"].to_numpy(dtype=float), roads.turns)
