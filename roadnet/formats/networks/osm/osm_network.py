"""An OpenStreetMap extract as cells: one for each direction of a way, from junction to junction."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadnet.building.splitting import possible_turns
from roadnet.errors import InputError, counted, name_some
from roadnet.formats.networks.attributes.dialects import OSM_TAGS
from roadnet.formats.networks.attributes.road_attributes import Attributes
from roadnet.formats.networks.attributes.words import BOTH
from roadnet.formats.networks.noding import cut_lines
from roadnet.formats.networks.options import ReadOptions
from roadnet.formats.networks.osm.extracts import Extract, Way, scan
from roadnet.formats.networks.osm.restrictions import allowed_turns
from roadnet.formats.networks.roads import RoadTables, directed_cells
from roadnet.formats.networks.turns import with_turns
from roadnet.formats.tables import Table, column_key


def read_osm(path: Path, options: ReadOptions) -> RoadTables:
    extract = scan(path, options)
    if not extract.ways:
        raise InputError(f"{path.name}: {_why_empty(extract, options)}")
    used = set().union(*(way.tags for way in extract.ways))
    chosen = {column_key(field.column) for field in options.fields.values()}
    keys = sorted(key for key in used if key in OSM_TAGS or column_key(key) in chosen)
    tags = pd.DataFrame({key: [way.tags.get(key, "") for way in extract.ways] for key in keys}, dtype="str")
    tags["osm_id"] = [str(way.id) for way in extract.ways]
    attributes = Attributes(Table(source=path.name, frame=tags.set_axis(tags.index + 1)), options.fields)
    direction = attributes.directions(BOTH)
    values = attributes.values(direction).assign(direction=direction)
    values = values[attributes.for_cars(direction, options.road_classes)]
    pieces = _between_junctions(extract.ways)
    cells = directed_cells(pieces.join(values, on="run", how="inner").reset_index(drop=True))
    options.check_size(len(cells), path.name)
    pairs, inexpressible = allowed_turns(cells, possible_turns(cells), extract.restrictions)
    notes = []
    if extract.left_out:
        ways = counted(extract.left_out.total(), "way")
        classes = name_some(name for name, _ in extract.left_out.most_common())
        notes.append(f"Left out {ways} closed to cars or of other classes: {classes}.")
    if extract.deleted:
        notes.append(f"Left out {counted(extract.deleted, 'way')} marked as deleted.")
    if extract.cut:
        notes.append(
            f"Nodes are missing from the file on {counted(len(extract.cut), 'way')}, which are cut there: "
            f"{name_some(extract.cut)}. Export the ways with all their nodes."
        )
    if reversible := int((attributes.table.text("oneway") == "reversible").sum()):
        notes.append(f"Both directions are kept on {counted(reversible, 'reversible way')}.")
    if inexpressible:
        notes.append(
            f"Not applied in full: {counted(inexpressible, 'turn restriction')} through roads that other "
            "traffic shares. Splitting ratios cannot depend on where a vehicle came from."
        )
    return RoadTables(*with_turns(cells, pairs), notes=tuple(notes)).described_by(attributes, from_osm=True)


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
    lines, first, last = cut_lines(points, run, pd.Series(nodes).duplicated(keep=False).to_numpy())
    return pd.DataFrame(
        {
            "run": run[first] + 1,
            "way": np.array([way.id for way in ways])[run[first]],
            "from_node": nodes[first].astype(str),
            "to_node": nodes[last].astype(str),
            "geometry": lines,
        }
    )
