"""Fetch an area's roads from OpenStreetMap, through OSMnx."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from threading import Lock
from typing import Any

from shapely.geometry.base import BaseGeometry

from roadnet.errors import InputError
from roadnet.formats.networks.options import Area, checked_options, one_polygon
from roadnet.formats.networks.osm.graphml import graph_roads
from roadnet.network import Network

MAX_AREA_KM2 = 2_500
_PROBE_SECONDS = 8
_INSTEAD = "or load an extract (.osm or .osm.pbf) that was saved elsewhere"
_OSMNX_SETTINGS = Lock()


def download_osm(place: str | Area, *, road_classes: Collection[str] | None = None) -> Network:
    """Download the roads of a place. This is the only reader that uses the internet.

    Parameters
    ----------
    place
        A name that has a boundary, such as "Meylan, France", or polygons in longitude and latitude.
    road_classes
        OpenStreetMap `highway` values; by default, every public road.
    """
    import osmnx
    import requests

    name = place.strip() if isinstance(place, str) else "OpenStreetMap area"
    options = checked_options(road_classes=road_classes)
    try:
        with _without_cache(osmnx.settings):
            area = one_polygon(osmnx.geocode_to_gdf(name).geometry if isinstance(place, str) else place)
            _check_extent(area, name)
            # Offline, OSMnx waits a minute before it gives up.
            requests.head(osmnx.settings.overpass_url, timeout=_PROBE_SECONDS)
            graph = osmnx.graph_from_polygon(
                area,
                network_type="drive",
                custom_filter=_filter(options.road_classes),
                retain_all=True,
                truncate_by_edge=True,
            )
    except (OSError, osmnx._errors.ResponseStatusCodeError) as error:
        raise InputError(
            f"{name}: OpenStreetMap cannot be reached. Check the internet connection, {_INSTEAD}."
        ) from error
    except (ValueError, TypeError) as error:
        raise InputError(
            f"{name}: OpenStreetMap has no such place, or no roads in it. Add the region and country to the "
            f"name, give an area, {_INSTEAD}."
        ) from error
    options = replace(options, area=area)
    roads = graph_roads(graph, options, name)
    note = "A download has no turn restrictions; an extract (.osm or .osm.pbf) does."
    return roads.noting(note).build(options, name=name, source=name)


@contextmanager
def _without_cache(settings: Any) -> Iterator[None]:
    """OSMnx would otherwise leave a cache folder wherever Loopwise was started."""
    with _OSMNX_SETTINGS:
        before, settings.use_cache = settings.use_cache, False
        try:
            yield
        finally:
            settings.use_cache = before


def _check_extent(area: BaseGeometry, name: str) -> None:
    from pyproj import Geod

    km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(area.convex_hull)[0]) / 1e6
    if km2 > MAX_AREA_KM2:
        raise InputError(
            f"{name}: {km2:,.0f} km² is over the limit of {MAX_AREA_KM2:,} km² for a download. "
            f"Choose a smaller area, {_INSTEAD}."
        )


def _filter(road_classes: frozenset[str] | None) -> str | None:
    if not road_classes:
        return None
    words = "|".join(sorted(re.sub(r"\W", "", name) for name in road_classes))
    return f'["highway"~"^({words})(_link)?$"]["area"!~"yes"]["access"!~"^(private|no)$"]'
