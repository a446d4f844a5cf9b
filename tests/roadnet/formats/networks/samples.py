"""One small fork, written in every format: road a leads to b and c."""

import json
import sqlite3
import struct
import zipfile
from contextlib import closing
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
import shapely

from loopwise import read_network
from roadnet import InputError

NODES = {1: (5.70, 45.0), 2: (5.71, 45.0), 3: (5.72, 45.0), 4: (5.71, 45.01)}
LINKS = {"a": (1, 2), "b": (2, 3), "c": (2, 4)}
# A hundredth of a degree at 45° north on WGS 84, from tables: along the parallel, and the meridian.
EAST_KM, NORTH_KM = 0.78847, 1.11132
FORK_KM = [EAST_KM, EAST_KM, NORTH_KM]


def save(folder, files):
    """Write files given by name, and return the first."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read_network(path, **options)
    return " ".join((str(caught.value), *caught.value.settings))


def by_cell(network, values):
    return dict(zip(network.cells, np.asarray(values).tolist(), strict=True))


def ends(network):
    return set(network.cells[network.entries]), set(network.cells[network.exits])


def said(network):
    return " ".join(word for note in network.notes for word in (note, *getattr(note, "settings", ())))


def tntp(links, *, zones=0, first=1, header=""):
    """Each link is "tail head capacity length minutes [type]"."""
    rows = [(*link.split(), "1")[:6] for link in links]
    return (
        f"<NUMBER OF ZONES> {zones}\n<FIRST THRU NODE> {first}\n<NUMBER OF LINKS> {len(links)}\n"
        f"<END OF METADATA>\n\n~ {header}\n"
    ) + "".join("\t{}\t{}\t{}\t{}\t{}\t0.15\t4\t0\t0\t{}\t;\n".format(*row) for row in rows)


def feature(points, kind="LineString", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": points}}


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, ensure_ascii=False)


def osm(ways, nodes=NODES, restrictions=()):
    """Ways map an id to (nodes, tags); a restriction is (tags, from way, via node or ways, to way)."""

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    parts = [f'<node id="{node}" lon="{lon}" lat="{lat}"/>' for node, (lon, lat) in nodes.items()]
    for way, (refs, tags) in ways.items():
        listed = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        parts.append(f'<way id="{way}">{listed}{tagged({"highway": "primary"} | tags)}</way>')
    for number, (tags, origin, via, target) in enumerate(restrictions, start=1):
        vias = [("way", way, "via") for way in via] if isinstance(via, list) else [("node", via, "via")]
        members = [("way", origin, "from"), *vias, ("way", target, "to")]
        listed = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members)
        parts.append(f'<relation id="{number}">{listed}{tagged({"type": "restriction"} | tags)}</relation>')
    return '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n' + "\n".join(parts) + "\n</osm>\n"


def graphml(edges, nodes=NODES, *, directed=True, crs="epsg:4326"):
    import networkx as nx

    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)(crs=crs)
    graph.add_nodes_from((node, {"x": str(x), "y": str(y)}) for node, (x, y) in nodes.items())
    graph.add_edges_from((tail, head, {"osmid": "5", "oneway": "True"} | data) for tail, head, data in edges)
    return "\n".join(nx.generate_graphml(graph))


def sumo(edges=LINKS, connections=("a>b", "a>c"), lanes=None):
    """`lanes` maps an edge to the permissions of each of its lanes."""
    places = {1: "0,0", 2: "788,0", 3: "1576,0", 4: "788,1111"}
    parts = ['<location netOffset="-712790,-4986500" convBoundary="0,0,1,1" origBoundary="0,0,1,1" ']
    parts[0] += 'projParameter="+proj=utm +zone=31 +ellps=WGS84 +units=m"/>'
    for edge, (tail, head) in edges.items():
        parts.append(f'<edge id="{edge}" from="{tail}" to="{head}" priority="1">')
        for index, rule in enumerate((lanes or {}).get(edge, [""])):
            parts.append(
                f'<lane id="{edge}_{index}" index="{index}" {rule} speed="13.89" '
                f'length="{1111.32 if 4 in (tail, head) else 788.47}" shape="{places[tail]} {places[head]}"/>'
            )
        parts.append("</edge>")
    for node, place in places.items():
        x, y = place.split(",")
        parts.append(
            f'<junction id="{node}" type="priority" x="{x}" y="{y}" incLanes="" intLanes="" shape=""/>'
        )
    for origin, target in (connection.split(">") for connection in connections):
        parts.append(f'<connection from="{origin}" to="{target}" fromLane="0" toLane="0" dir="s" state="M"/>')
    return '<net version="1.20">\n' + "\n".join(parts) + "\n</net>\n"


def matsim(links, *, crs="EPSG:4326", period="01:00:00"):
    """Each link is a dict of its XML attributes, with any nested ones under "attributes"."""

    def nested(attributes):
        listed = (
            f'<attribute name="{name}" class="x">{text}</attribute>' for name, text in attributes.items()
        )
        return f"<attributes>{''.join(listed)}</attributes>"

    nodes = "".join(f'<node id="{node}" x="{x}" y="{y}"/>' for node, (x, y) in NODES.items())
    rows = (
        "<link "
        + " ".join(f'{name}="{text}"' for name, text in link.items() if name != "attributes")
        + f">{nested(link.get('attributes', {}))}</link>\n"
        for link in links
    )
    return (
        '<?xml version="1.0"?>\n<!DOCTYPE network SYSTEM "network_v2.dtd">\n'
        f"<network>{nested({'coordinateReferenceSystem': crs})}<nodes>{nodes}</nodes>\n"
        f'<links capperiod="{period}">{"".join(rows)}</links></network>'
    )


def aequilibrae(path, links, *, centroids=(), car="c"):
    """Each link is a dict of its columns. Shapes are SpatiaLite's: a header, WKB's body, an end mark."""

    def blob(shape):
        header = b"\0\1" + struct.pack("<i4d", 4326, *shape.bounds) + b"\x7c"
        return header + shapely.to_wkb(shape, byte_order=1)[1:] + b"\xfe"

    links = pd.DataFrame(links)
    ends = zip(links["a_node"], links["b_node"], strict=True)
    tables = {
        "links": links.assign(geometry=[blob(shapely.LineString([NODES[a], NODES[b]])) for a, b in ends]),
        "nodes": pd.DataFrame(
            {"node_id": node, "is_centroid": int(node in centroids), "geometry": blob(shapely.Point(place))}
            for node, place in NODES.items()
        ),
        "modes": pd.DataFrame({"mode_name": ["car", "walk"], "mode_id": [car, "w"]}),
    }
    with closing(sqlite3.connect(path)) as database:
        for name, table in tables.items():
            table.to_sql(name, database, index=False)
    return path


def gdal_layer(path, shapes, *, crs="EPSG:4326", layer=None, **columns):
    import pyogrio

    values = [
        np.array(column, dtype=object if isinstance(column[0], str) else None) for column in columns.values()
    ]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), values, list(columns), layer=layer, crs=crs, geometry_type=kind
    )
    return path


FORK_LINES = [shapely.LineString([NODES[tail], NODES[head]]) for tail, head in LINKS.values()]
_NODE_ROWS = "".join(f"{node},{x},{y}\n" for node, (x, y) in NODES.items())
FORKS = {
    "tntp": {
        "fork_net.tntp": tntp(["1 2 3600 788.47 1", "2 3 1800 788.47 1", "2 4 1800 1111.32 1"]),
        "fork_node.tntp": "Node X Y\n" + _NODE_ROWS.replace(",", " "),
        "fork_flow.tntp": "From To Volume Cost\n1 2 100 1\n2 3 30 1\n2 4 70 1\n",
    },
    "gmns": {
        "link.csv": "link_id,name,from_node_id,to_node_id,directed,length,lanes,free_speed,volume\n"
        "a,Allée Émile,1,2,1,788.47,2,50,100\nb,,2,3,1,788.47,1,50,\nc,,2,4,1,1111.32,1,30,\n",
        "node.csv": "node_id,x_coord,y_coord\n" + _NODE_ROWS,
        "movement.csv": "mvmt_id,node_id,ib_link_id,ob_link_id,volume\n1,2,a,b,30\n2,2,a,c,\n",
        "config.csv": "long_length,speed,crs\nmeter,kph,4326\n",
    },
    "sumo": {
        "fork.net.xml": sumo(),
        "turns.xml": '<data><interval begin="0" end="3600">\n<edgeRelation from="a" to="b" count="30"/>\n'
        '<edge id="a" entered="100"/>\n</interval></data>',
        "fork.rou.xml": '<routes><flow id="f" begin="0" end="60" number="9">'
        '<route edges="a b"/></flow></routes>',
        "fork.add.xml": '<additional><inductionLoop id="d" lane="b_0" pos="1"/></additional>',
    },
    "osm": {
        "fork.osm": osm(
            {10: ([1, 2, 3], {"oneway": "yes", "name": "Allée Émile"}), 11: ([2, 4], {"oneway": "yes"})},
            restrictions=[({"restriction": "no_u_turn"}, 10, 2, 10)],
        )
    },
    "matsim": {
        "network.xml": matsim(
            {"id": name, "from": tail, "to": head, "length": 1000 * km, "freespeed": 13.89, "permlanes": 1}
            for (name, (tail, head)), km in zip(LINKS.items(), FORK_KM, strict=True)
        )
    },
    "graphml": {"fork.graphml": graphml([(*link, {"name": "Allée Émile"}) for link in LINKS.values()])},
    "geojson": {
        "fork.geojson": geojson(
            *(
                feature([NODES[tail], NODES[head]], id=name, oneway="yes", name="Allée Émile", maxspeed="50")
                for name, (tail, head) in LINKS.items()
            )
        )
    },
}


@cache
def all_forks():
    """The text formats, and the binary ones as their libraries write them."""
    with TemporaryDirectory() as scratch:
        return FORKS | _binary_forks(Path(scratch))


def _binary_forks(scratch):
    import osmium

    forks = {}
    for name, file in (("shapefile", "fork.shp"), ("geopackage", "fork.gpkg")):
        (scratch / name).mkdir()
        path = gdal_layer(scratch / name / file, FORK_LINES, id=list(LINKS), oneway=[1, 1, 1])
        forks[name] = {part.name: part.read_bytes() for part in (path, *sorted(path.parent.iterdir()))}
    with osmium.SimpleWriter(scratch / "fork.osm.pbf") as writer:
        osmium.apply(str(save(scratch, FORKS["osm"])), writer)
    links = [
        {"link_id": name, "a_node": a, "b_node": b, "direction": 1, "modes": "c"}
        for name, (a, b) in LINKS.items()
    ]
    project = aequilibrae(scratch / "project_database.sqlite", links)
    forks["aequilibrae"] = {project.name: project.read_bytes()}
    return forks | {"pbf": {"fork.osm.pbf": (scratch / "fork.osm.pbf").read_bytes()}}


FORMATS = (*FORKS, "shapefile", "geopackage", "pbf", "aequilibrae")


def fork_with(folder, kind, *extras):
    """The fork in a format, with more columns or tags on roads a, b and c, in that order."""
    roads = [
        (name, *ends, extra)
        for (name, ends), extra in zip(LINKS.items(), (*extras, {}, {}, {}), strict=False)
    ]

    def table(ids, ends):
        rows = ({ids: name, ends[0]: tail, ends[1]: head, **extra} for name, tail, head, extra in roads)
        return pd.DataFrame(rows, dtype=object).to_csv(index=False)

    if kind == "aequilibrae":
        base = {"direction": 1, "modes": "cw"}
        links = [{"link_id": name, "a_node": a, "b_node": b, **base, **extra} for name, a, b, extra in roads]
        return aequilibrae(folder / "project_database.sqlite", links)
    if kind == "tntp":
        frame = pd.DataFrame(
            (
                {"init_node": a, "term_node": b, "capacity": 1800, "length": 1, "fftt": 1, **extra}
                for _, a, b, extra in roads
            ),
            dtype=object,
        )
        return save(
            folder, {"x_net.tntp": "<END OF METADATA>\n~\t" + frame.to_csv(sep="\t", index=False, na_rep="-")}
        )
    if kind == "sumo":
        net = sumo()
        for name, *_, extra in roads:
            params = "".join(f'<param key="{key}" value="{value}"/>' for key, value in extra.items())
            net = net.replace(f'<lane id="{name}_0"', f'{params}<lane id="{name}_0"')
        return save(folder, {"x.net.xml": net})
    files = {
        "cells": lambda: {"cells.csv": table("cell", ("from_node", "to_node"))},
        "gmns": lambda: {
            "link.csv": table("link_id", ("from_node_id", "to_node_id")),
            "node.csv": FORKS["gmns"]["node.csv"],
        },
        "geojson": lambda: {
            "x.geojson": geojson(
                *(
                    feature([NODES[a], NODES[b]], **{"id": name, "oneway": "yes"} | extra)
                    for name, a, b, extra in roads
                )
            )
        },
        "osm": lambda: {
            "x.osm": osm(
                {way: ([a, b], {"oneway": "yes"} | extra) for way, (_, a, b, extra) in enumerate(roads, 1)}
            )
        },
        "graphml": lambda: {
            "x.graphml": graphml(
                [(a, b, {key: str(it) for key, it in extra.items()}) for _, a, b, extra in roads]
            )
        },
        "matsim": lambda: {
            "network.xml": matsim(
                {"id": name, "from": a, "to": b, "attributes": extra} for name, a, b, extra in roads
            )
        },
    }
    return save(folder, files[kind]())
