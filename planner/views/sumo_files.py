"""Volumes and plans as SUMO reads them: edge data to sample routes from, and induction loops."""

from collections.abc import Iterable
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from planner.views.text import xml_text
from roadnet import Network
from roadnet.agency_attributes import unpacked
from roadnet.formats.networks.sumo_network import LANE_IDS

_DAY_S, _LOOP_PERIOD_S = 86_400, 300


def is_from_sumo(network: Network) -> bool:
    return any(f'"{LANE_IDS}"' in text for text in network.attributes)


def edge_data(network: Network, figures: pd.DataFrame, label: str, about: str) -> bytes:
    """One interval of a whole day.

    Parameters
    ----------
    network
        If it came from SUMO, roads that were drawn since are left out. Otherwise edges take the cells' ids.
    figures
        Vehicles on each cell. The first column is written as `entered`, the attribute that SUMO's tools read.
    label, about
        The interval's id, and a comment. Neither may hold users' text.
    """
    edges = pd.Series(network.cells)
    if is_from_sumo(network):
        edge = _lane_ids(network).str[0].str.rpartition("_")[0]
        # The lanes of an edge add up to it. A piece that was cut off it has the same traffic again.
        edges = edge.where(
            edges.str.replace(r"-+L\d+$", "", regex=True).where(network.lane > 0, edges) == edge
        )
    sums = figures.rename(columns={figures.columns[0]: "entered"}).groupby(edges, sort=False).sum()
    root = Element("data")
    root.append(Comment(f" {about} "))
    interval = SubElement(root, "interval", id=label, begin="0", end=str(_DAY_S))
    for name, row in zip(sums.index, sums.round().astype(int).astype(str).to_dict("records"), strict=True):
        SubElement(interval, "edge", {"id": xml_text(name), **{str(key): it for key, it in row.items()}})
    return _document(root)


def induction_loops(network: Network, sites: Iterable[tuple[int, str]]) -> bytes:
    """An additional file with a loop halfway along each lane for cars.

    Parameters
    ----------
    network
        One that came from SUMO. Roads that were drawn since are left out, and a comment says so.
    sites
        Pairs of a site's number and one of its cells.
    """
    root, lane_ids, laid = Element("additional"), _lane_ids(network), set[str]()
    for site, cell in sites:
        at = network.index[cell]
        lanes, number = lane_ids[at] if isinstance(lane_ids[at], list) else [], network.lane[at]
        if not lanes:
            root.append(Comment(f" Site {site} is on a road that the SUMO network does not have. "))
        for lane in lanes[number - 1 : number] if number else lanes:
            if lane not in laid:
                laid.add(lane)
                place = {"lane": lane, "pos": f"{500 * network.length_km[at]:.2f}", "friendlyPos": "true"}
                output = {"period": str(_LOOP_PERIOD_S), "file": "loops.out.xml"}
                SubElement(root, "inductionLoop", {"id": f"site{site}_{lane}", **place, **output})
    return _document(root)


def _lane_ids(network: Network) -> pd.Series:
    """Each cell's list of lanes. A cell that is no part of its edge, such as a new way back, has none."""
    lanes = unpacked(network.attributes).reindex(columns=[LANE_IDS], fill_value="")[LANE_IDS].map(str.split)
    own = [
        bool(it) and cell.startswith(it[0].rpartition("_")[0])
        for cell, it in zip(network.cells, lanes, strict=True)
    ]
    return lanes.where(np.array(own))


def _document(root: Element) -> bytes:
    indent(root)
    content: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return content + b"\n"
