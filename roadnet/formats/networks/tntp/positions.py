"""Where a TNTP network's links lie and how long they are. The format states neither system nor unit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import Caution, name_some
from roadnet.formats import lengths
from roadnet.formats.files.contents import first_text
from roadnet.formats.files.kinds import Kind
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.gis_files import read_layer
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.tntp import files
from roadnet.support.arrays import Floats, Shapes, filled

# Plane coordinates are in feet or metres, so their ratio to the lengths gives the longer units away.
_COORDINATES_PER_LENGTH = ((5280, "mi"), (1609.344, "mi"), (1000, "km"), (3280.84, "km"))
_SPEED_KMH = {
    "mph": 1.609344,
    "mi/h": 1.609344,
    "km/h": 1,
    "kmh": 1,
    "kph": 1,
    "m/s": 3.6,
    "ft/min": 0.018288,
}
_MINUTES = {
    **dict.fromkeys(("h", "hr", "hour", "hours"), 60),
    **dict.fromkeys(("s", "sec", "seconds"), 1 / 60),
}


def layout(
    file: files.LinkFile, beside: dict[Kind, list[Path]], options: ReadOptions, path: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Each link's line, `length_km` and `speed_kmh`, and what was assumed."""
    links, notes = file.links, []
    nodes, crs, plane_unit = _node_points(beside, links)
    lines = np.full(len(links), None, dtype=object)
    if nodes is not None:
        ends = (nodes.reindex(links[end])[["x", "y"]].to_numpy(dtype=float) for end in ("tail", "head"))
        lines = coordinates.straight_lines(*ends)
        if len(absent := np.setdiff1d(links[["tail", "head"]], nodes.dropna().index)):
            notes.append(f"Coordinates are missing for node {name_some(absent)}, so its links are not drawn.")
    stated = links["length"].to_numpy()
    geographic = False
    if options.crs or not plane_unit:
        lines, geographic = coordinates.place(lines, options.crs or crs, path.name, stated)
    notes += coordinates.sketch_notes(lines, geographic)
    drawn = coordinates.drawn_km(lines, geographic)
    minutes = links["minutes"] * _MINUTES.get(_unit_of("(?:time|fftt)", file.header), 1)
    limit_kmh = links["speed"] * _SPEED_KMH.get(_unit_of("speed(?:[ _]limit)?", file.header), np.nan)
    declared = (
        lengths.unit_named(_unit_of("(?:length|distance)", file.header))
        or lengths.unit_by_geometry(stated, (limit_kmh * minutes / 60).to_numpy())
        or lengths.unit_by_geometry(
            stated, shapely.length(lines) * lengths.UNIT_KM.get(plane_unit or "", np.nan), straight=True
        )
    )
    if np.isnan(lengths.typical_ratio(stated, drawn)) and not (declared or options.length_unit):
        declared, reason = _likely_unit(stated, lines)
        lead = f"{path.name} gives no length unit: {lengths.UNIT_NAMES[declared]} are assumed, {reason}."
        advice = lengths.ask_for_unit(f"{lead} If that is wrong")
        notes.append(Caution(advice, *advice.settings))
    km, _, found = lengths.settle_lengths(
        stated, drawn, chosen=options.length_unit, declared=declared, source=path.name, straight=True
    )
    speed_kmh = filled(
        _speeds(links.assign(minutes=minutes), km), limit_kmh.where(limit_kmh.between(5, 160)).to_numpy()
    )
    columns = {coordinates.line_column(geographic): lines, "length_km": km, "speed_kmh": speed_kmh}
    return pd.DataFrame(columns, index=links.index), notes + found


def _unit_of(quantity: str, header: str) -> str:
    """The unit after a word of the header: ft for `Length (ft)` and for `length_ft`."""
    found = re.search(rf"{quantity}(?: *[(\[] *|_(?!limit)| unit> *)([a-z/]+)", header.lower())
    return found[1] if found else ""


def _likely_unit(stated: Floats, lines: Shapes) -> tuple[str, str]:
    scale = lengths.typical_ratio(shapely.length(lines), stated)
    for expected, unit in _COORDINATES_PER_LENGTH:
        if 0.7 < scale / expected < 1.05:
            return unit, "from the scale of the coordinates"
    typical = np.median(stated[stated > 0]) if (stated > 0).any() else 0
    return "m" if typical > 30 else "km", "from the size of the numbers"


def _speeds(links: pd.DataFrame, km: Floats) -> Floats:
    """Length over free-flow time, unless the times are plainly not minutes or only repeat the lengths."""
    minutes = links["minutes"].where(links["minutes"] > 0).to_numpy()
    speeds = 60 * km / minutes
    plausible = (speeds >= 5) & (speeds <= 160)
    if plausible.sum() < np.isfinite(speeds).sum() / 2 or (links["minutes"] == links["length"]).all():
        return np.full(len(links), np.nan)
    return np.where(plausible, speeds.round(3), np.nan)


def _node_points(
    beside: dict[Kind, list[Path]], links: pd.DataFrame
) -> tuple[pd.DataFrame | None, str, str | None]:
    """`x` and `y` by node number, their system and unit: from the node file, else GeoJSON points."""
    if beside[Kind.TNTP_NODES]:
        nodes, header = files.read_nodes(beside[Kind.TNTP_NODES][0])
        return nodes, "", lengths.unit_named(_unit_of(r"\bx(?:_?coord)?", header))
    for path in (path for path in beside[Kind.GEOJSON] if '"Point"' in first_text(path)):
        layer = read_layer(path, "Point")
        numbers = layer.table.numbers(layer.table.find("id", "node", "node_id") or "feature_id", strict=False)
        points = pd.DataFrame({"x": shapely.get_x(layer.shapes), "y": shapely.get_y(layer.shapes)})
        if links["tail"].isin(numbers).all():
            return points.groupby(numbers.to_numpy()).first(), layer.crs, None
    return None, "", None
