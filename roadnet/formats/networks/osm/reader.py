"""An OpenStreetMap extract as cells: one for each direction of a way, from junction to junction."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.errors import InputError, counted, name_some
from roadnet.formats.networks.junctions import possible_turns, with_turns
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.osm.extracts import Extract, Way, scan
from roadnet.formats.networks.osm.restrictions import allowed_turns
from roadnet.formats.networks.road_tags import OSM_CREDIT, implies_one_way, lane_count, parsed, speed_kmh
from roadnet.formats.networks.roads import (
    BACKWARD,
    BOTH,
    FORWARD,
    RoadTables,
    cut_positions,
    directed_cells,
    lanes_each_way,
    lines_between,
)

_ONEWAY = {
    **dict.fromkeys(("yes", "true", "1"), FORWARD),
    **dict.fromkeys(("-1", "reverse"), BACKWARD),
    **dict.fromkeys(("no", "false", "0", "reversible", "alternating"), BOTH),
}
_TAGS = ["highway", "name", "ref", "oneway", "junction"] + [
    key + side for key in ("lanes", "maxspeed") for side in ("", ":forward", ":backward")
]


def read_osm(path: Path, options: ReadOptions) -> RoadTables:
    extract = scan(path, options)
    if not extract.ways:
        raise InputError(f"{path.name}: {_why_empty(extract, options)}")
    tags = pd.DataFrame([[way.tags.get(key, "") for key in _TAGS] for way in extract.ways], columns=_TAGS)
    pieces = _between_junctions(extract.ways)
    cells = directed_cells(pieces.join(_attributes(tags), on="run"))
    options.check_size(len(cells), path.name)
    pairs, inexpressible = allowed_turns(cells, possible_turns(cells), extract.restrictions)
    notes = []
    if extract.left_out:
        ways = counted(extract.left_out.total(), "way")
        classes = name_some(name for name, _ in extract.left_out.most_common())
        notes.append(f"Left out {ways} closed to cars or of other classes: {classes}.")
    if reversible := int((tags["oneway"] == "reversible").sum()):
        notes.append(f"Both directions are kept on {counted(reversible, 'reversible way')}.")
    if inexpressible:
        notes.append(
            f"Not applied in full: {counted(inexpressible, 'turn restriction')} through roads that other "
            "traffic shares. Splitting ratios cannot depend on where a vehicle came from."
        )
    return with_turns(cells, pairs).noting(*notes).crediting(OSM_CREDIT)


def _why_empty(extract: Extract, options: ReadOptions) -> str:
    if options.area is not None:
        return "no road of the chosen classes lies in the area. Choose another area, or more classes."
    if options.road_classes and extract.left_out:
        classes = name_some((name for name, _ in extract.left_out.most_common()), most=15)
        return f"no road is of class {name_some(sorted(options.road_classes))}. Choose from {classes}."
    return "has no roads open to cars. Export the ways tagged highway, together with their nodes."


def _between_junctions(ways: list[Way]) -> pd.DataFrame:
    """Cut each way at the nodes that it shares with another, or with itself."""
    nodes = np.array([node for way in ways for node in way.nodes], dtype=np.int64)
    points = np.array([point for way in ways for point in way.points])
    run = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    first, last = cut_positions(run, pd.Series(nodes).duplicated(keep=False).to_numpy())
    return pd.DataFrame(
        {
            "run": run[first],
            "way": np.array([way.id for way in ways])[run[first]],
            "from_node": nodes[first].astype(str),
            "to_node": nodes[last].astype(str),
            "geometry": lines_between(points, first, last),
        }
    )


def _attributes(tags: pd.DataFrame) -> pd.DataFrame:
    implied = implies_one_way(tags["highway"], tags["junction"])
    direction = tags["oneway"].map(_ONEWAY).fillna(implied.map({True: FORWARD, False: BOTH}))
    total, forward, backward = (parsed(tags[key], lane_count) for key in _TAGS if key.startswith("lanes"))
    limit, ahead, behind = (parsed(tags[key], speed_kmh) for key in _TAGS if key.startswith("maxspeed"))
    shared = lanes_each_way(total, direction == BOTH)
    return pd.DataFrame(
        {
            "direction": direction,
            "name": tags["name"].mask(tags["name"] == "", tags["ref"]),
            "road_class": tags["highway"],
            "lanes": forward.fillna((total - backward).clip(lower=1)).fillna(shared),
            "lanes_backward": backward.fillna((total - forward).clip(lower=1)).fillna(shared),
            "speed_kmh": ahead.fillna(limit),
            "speed_kmh_backward": behind.fillna(limit),
        }
    )
