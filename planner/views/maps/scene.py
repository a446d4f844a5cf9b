"""Turn a network and its layers into the compact description that static/view.js reads."""

import base64
import hashlib
import json
import pickle
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import lru_cache
from itertools import compress
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
import shapely
from plotly.colors import sample_colorscale

from planner.views.layers import Areas, Categories, Detail, Markers, Overlay, Pins, Points, Shading, Widths
from planner.views.palette import GREY, ON_DARK
from planner.views.streets import main_streets, street_lines
from roadnet.building.drawing import drawn_lines, lane_slots
from roadnet.errors import counted
from roadnet.network import Network
from roadnet.support.arrays import Floats, Shapes

Json = dict[str, Any]
SHADES = 32
GRID_STEPS = 2**22


def pack(content: object) -> str:
    """Deflated JSON in base 64: small, and free of every character that a template could act on."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 3)).decode()


def digest(*inputs: object) -> str:
    """A name for what is made from these inputs. It is far quicker to work out than the part itself."""
    return hashlib.sha1(pickle.dumps(inputs), usedforsecurity=False).hexdigest()[:16]


def packed_layers(
    network: Network | None,
    colours: Shading | Categories | None,
    widths: Widths | None,
    details: Sequence[Detail],
    overlays: Sequence[Overlay],
) -> str:
    """The part of a scene that is drawn on the roads. A selection leaves it as it is."""
    return pack(
        {
            "colours": describe_colours(colours),
            "widths": describe_widths(widths),
            "details": [describe_detail(detail) for detail in details],
            "streets": main_streets(network, widths.values if widths else None) if network else [],
            **describe_overlays(network, overlays),
        }
    )


@lru_cache(maxsize=8)
def packed_roads(network: Network | None) -> str:
    """The part of a scene that changes only with the network. Points are steps on a fine grid."""
    if network is None or not len(network):
        nothing: Json = {"sizes": [], "steps": []}
        return pack({"cells": [], "names": [], "slots": [], "lines": nothing, "streets": nothing, "note": ""})
    lines, streets = drawn_lines(network), street_lines(network)
    points = shapely.get_coordinates(lines)
    origin = points.min(axis=0)
    unit = (np.ptp(points, axis=0).max() or 1) / GRID_STEPS

    def on_grid(shapes: Shapes) -> Json:
        places = np.rint((shapely.get_coordinates(shapes) - origin) / unit).astype(np.int64)
        steps = np.diff(places, axis=0, prepend=0).ravel()
        return {"sizes": shapely.get_num_coordinates(shapes).tolist(), "steps": steps.tolist()}

    return pack(
        {
            "cells": network.cells.tolist(),
            "names": network.names.tolist(),
            "slots": lane_slots(lines, network.lane).tolist(),
            "origin": origin.tolist(),
            "unit": unit,
            "lines": on_grid(lines),
            "streets": {"names": streets.index.tolist(), **on_grid(streets.to_numpy())},
            "note": _layout_note(network, undrawn=int(shapely.is_missing(lines).sum())),
        }
    )


def describe_colours(colours: Shading | Categories | None) -> Json:
    """A short list of pens, and each cell's number in it."""
    if colours is None:
        return {"pens": [_pen(GREY)]}
    return _shading(colours) if isinstance(colours, Shading) else _categories(colours)


def describe_widths(widths: Widths | None) -> Json | None:
    if widths is None or not widths.top:
        return None
    return {**describe_detail(widths), "top": widths.top, "samples": widths.samples}


def describe_detail(detail: Detail | Widths | Shading) -> Json:
    values = np.asarray(detail.values)
    if values.dtype.kind in "fiu":
        shown = [value if isfinite(value) else None for value in _four_figures(values.astype(float)).tolist()]
    else:
        shown = values.tolist()
    return {"title": detail.title, "unit": detail.unit, "values": shown}


def describe_overlays(network: Network | None, overlays: Sequence[Overlay]) -> Json:
    index = {} if network is None else network.index
    markers = [
        {"label": layer.label, "cells": known_positions(index, layer.cells), **asdict(layer.symbol)}
        for layer in overlays
        if isinstance(layer, Markers)
    ]
    return {
        "markers": [layer for layer in markers if layer["cells"]],
        "sites": [_sites(index, layer) for layer in overlays if isinstance(layer, Pins) and layer.pins],
        "points": [
            _points(layer) for layer in overlays if isinstance(layer, Points) and len(layer.coordinates)
        ],
        "areas": [_areas(layer) for layer in overlays if isinstance(layer, Areas) and len(layer.shapes)],
    }


def known_positions(index: Mapping[str, int], cells: Iterable[str]) -> list[int]:
    return sorted(index[cell] for cell in cells if cell in index)


def _four_figures(values: Floats) -> Floats:
    with np.errstate(all="ignore"):
        decimals = 3 - np.floor(np.log10(np.abs(np.where(values == 0, 1.0, values)).clip(1e-12)))
        rounded: Floats = np.rint(values * 10**decimals) * 10 ** (-decimals).clip(0) / 10 ** decimals.clip(0)
    return rounded


def _layout_note(network: Network, *, undrawn: int) -> str:
    if not network.has_geometry:
        return "Schematic: no coordinates given"
    if undrawn:
        return f"Not drawn: {counted(undrawn, 'cell')} without coordinates"
    return "" if network.geographic else "Sketch: not a geographic map"


def _pen(colour: str, label: str = "", *, dashed: bool = False) -> Json:
    return {"colour": colour, "onDark": ON_DARK.get(colour, colour), "label": label, "dashed": dashed}


def _shading(shading: Shading) -> Json:
    shares = shading.shares()
    known = np.isfinite(shares)
    pens = [_pen(GREY, "" if known.all() else shading.missing, dashed=True)]
    pens += [_pen(colour) for colour in sample_colorscale(list(shading.scale), SHADES)]
    low, high = shading.span
    values = shading.values[known]
    ramp = {
        "colours": list(shading.scale),
        "low": low,
        "high": high,
        "under": bool((values < low).any()),
        "over": bool((values > high).any()),
    }
    return {
        "title": shading.title,
        "unit": shading.unit,
        "pens": pens,
        "pen": np.where(known, 1 + np.rint(shares * (SHADES - 1)), 0).astype(int).tolist(),
        "figure": describe_detail(shading),
        "ramp": ramp if known.any() else None,
    }


def _categories(categories: Categories) -> Json:
    numbers = pd.Index(list(categories.colours)).get_indexer(pd.Index(categories.labels)) + 1
    used = set(numbers.tolist())
    pens = [
        _pen(colour, label if number in used else "", dashed=label in categories.dashed)
        for number, (label, colour) in enumerate(categories.colours.items(), start=1)
    ]
    return {
        "title": categories.title,
        "pens": [_pen(GREY), *pens],
        "pen": numbers.tolist(),
        "figure": categories.figure and describe_detail(categories.figure),
        "written": categories.written,
    }


def _sites(index: Mapping[str, int], layer: Pins) -> Json:
    pins = [
        {
            **vars(pin),
            "cells": known_positions(index, pin.cells),
            "at": list(map(float, pin.at)) if pin.at is not None and np.isfinite(pin.at).all() else None,
        }
        for pin in layer.pins
    ]
    return {"label": layer.label, "pins": pins, **asdict(layer.symbol)}


def _points(layer: Points) -> Json:
    coordinates = np.asarray(layer.coordinates, dtype=float)
    placed = np.isfinite(coordinates).all(axis=1)
    return {
        "label": layer.label,
        "at": coordinates[placed].tolist(),
        "names": list(compress(layer.names, placed)),
        "facts": list(compress(layer.facts, placed)),
        "draggable": layer.draggable,
        **asdict(layer.symbol),
    }


def _areas(layer: Areas) -> Json:
    polygons = shapely.get_parts(np.array(layer.shapes, dtype=object))
    rings = [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)] for part in polygons
    ]
    return {"label": layer.label, "polygons": rings, "colour": layer.colour, "dashed": layer.dashed}
