"""Where a TNTP network's links lie and how long they are. The format states neither system nor unit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.formats.files.kinds import Kind
from roadnet.formats.files.texts import first_text
from roadnet.formats.layers import coordinates
from roadnet.formats.layers.geojson_files import read_geojson_layer
from roadnet.formats.networks import lengths
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.tntp.files import LinkFile, read_nodes
from roadnet.support.arrays import Floats, Shapes

_HEADER_UNIT = re.compile(r"length\s*[(\[]\s*(\w+)", re.IGNORECASE)
# Plane coordinates are in feet or metres, so their ratio to the lengths gives the longer units away.
_COORDINATES_PER_LENGTH = ((5280, "mi"), (1609.344, "mi"), (1000, "km"), (3280.84, "km"))


def layout(
    file: LinkFile, beside: dict[Kind, list[Path]], options: ReadOptions, path: Path
) -> tuple[pd.DataFrame, list[str]]:
    """Each link's line, `length_km` and `speed_kmh`, and what was assumed."""
    links = file.links
    nodes, crs = _node_points(beside, links)
    lines = np.full(len(links), None, dtype=object)
    if nodes is not None:
        ends = (nodes.reindex(links[end])[["x", "y"]].to_numpy(dtype=float) for end in ("tail", "head"))
        lines = coordinates.straight_lines(*ends)
    stated = links["length"].to_numpy()
    lines, geographic = coordinates.place(lines, options.crs or crs, path.name, stated)
    header = _HEADER_UNIT.search(file.header)
    declared = lengths.unit_named(header[1]) if header else None
    notes = coordinates.sketch_notes(lines, geographic)
    drawn = coordinates.drawn_km(lines, geographic)
    if np.isnan(lengths.typical_ratio(stated, drawn)) and not (declared or options.length_unit):
        declared, reason = _likely_unit(stated, lines)
        notes.append(
            f"{path.name} gives no length unit: {lengths.UNIT_NAMES[declared]} are assumed, {reason}. "
            f"If that is wrong, {lengths.ASK_FOR_UNIT}."
        )
    km, found = lengths.settle_lengths(
        stated, drawn, chosen=options.length_unit, declared=declared, source=path.name
    )
    columns = {coordinates.line_column(geographic): lines, "length_km": km, "speed_kmh": _speeds(links, km)}
    return pd.DataFrame(columns, index=links.index), notes + found


def _likely_unit(stated: Floats, lines: Shapes) -> tuple[str, str]:
    scale = lengths.typical_ratio(shapely.length(lines), stated)
    for expected, unit in _COORDINATES_PER_LENGTH:
        if 0.88 < scale / expected < 1.05:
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


def _node_points(beside: dict[Kind, list[Path]], links: pd.DataFrame) -> tuple[pd.DataFrame | None, str]:
    """`x` and `y` by node number, and their system: from the node file, else from GeoJSON points."""
    if beside[Kind.TNTP_NODES]:
        return read_nodes(beside[Kind.TNTP_NODES][0]), ""
    for path in (path for path in beside[Kind.GEOJSON] if '"Point"' in first_text(path)):
        layer = read_geojson_layer(path, ReadOptions())
        numbers = layer.table.numbers(layer.table.find("id", "node", "node_id") or "feature_id", strict=False)
        points = pd.DataFrame({"x": shapely.get_x(layer.shapes), "y": shapely.get_y(layer.shapes)})
        if links["tail"].isin(numbers).all():
            return points.groupby(numbers.to_numpy()).first(), layer.crs
    return None, ""
