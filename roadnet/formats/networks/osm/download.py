"""Fetch an area's roads from OpenStreetMap, and read them as an extract.

The servers are those in OSMnx's settings. Its own requests are not used: they retry a busy server for ever,
cannot be stopped, and accept an answer that the server cut short.
"""

import json
import logging
import re
import time
from collections.abc import Collection
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread
from typing import Any

import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry
from tenacity import Retrying, retry_if_result, wait_exponential

from roadnet.errors import InputError
from roadnet.formats.networks.options import Area, ReadOptions, one_polygon
from roadnet.formats.networks.osm.extracts import ROAD_CLASSES
from roadnet.formats.networks.osm.osm_network import read_osm
from roadnet.network import Network
from roadnet.support.limits import check_file_size
from roadnet.support.progress import Progress, silent

MAX_AREA_KM2 = 2_500
TIME_LIMIT_S = 300.0
_CONNECT_S = 8
# Overpass asks for at least this pause after it has turned a request away.
_FIRST_PAUSE_S = 30.0
_BUSY = (429, 502, 503, 504)
_INSTEAD = "or load an extract (.osm or .osm.pbf) that was saved elsewhere"

logger = logging.getLogger(__name__)


def download_osm(
    place: str | Area,
    *,
    road_classes: Collection[str] | None = None,
    time_limit_s: float = TIME_LIMIT_S,
    progress: Progress = silent,
) -> Network:
    """Download the roads of a place. This is the only reader that uses the internet.

    Parameters
    ----------
    place
        A name that has a boundary, such as "Meylan, France", or polygons in longitude and latitude.
    road_classes
        OpenStreetMap `highway` values; by default, every public road.
    time_limit_s
        How long to wait for the servers in all, retries included.
    progress
        Called several times a second while waiting. It may raise `CancelledError`.
    """
    from osmnx import settings

    name = place.strip() if isinstance(place, str) else "OpenStreetMap area"
    client = _Client(name, time_limit_s, progress, settings.requests_kwargs)
    area = _boundary(name, client, settings.nominatim_url) if isinstance(place, str) else one_polygon(place)
    _check_extent(area, name)
    options = ReadOptions(road_classes=road_classes, area=area)
    query = _query(area, options.road_classes or ROAD_CLASSES, time_limit_s)
    url = f"{settings.overpass_url.rstrip('/')}/interpreter"
    answer = client.ask("Fetching the roads", "POST", url, data={"data": query})
    with TemporaryDirectory(prefix="loopwise-") as scratch:
        extract = Path(scratch, "download.osm.pbf")
        _write_extract(answer, extract, name)
        progress(0.9, "Reading the roads")
        return replace(read_osm(extract, options), name=name, source=name).build(options)


class _Client:
    """Requests that share one deadline, and that the progress callback can stop at any moment."""

    def __init__(self, name: str, time_limit_s: float, progress: Progress, extras: dict[str, Any]) -> None:
        self._name, self._limit_s, self._progress, self._extras = name, time_limit_s, progress, extras
        self._deadline = time.monotonic() + time_limit_s

    def ask(self, step: str, method: str, url: str, **content: Any) -> Any:
        """The server's answer, as JSON. A busy server is asked again, ever less often."""
        status, body = Retrying(
            retry=retry_if_result(lambda answer: answer[0] in _BUSY or b"too busy" in answer[1][:2000]),
            wait=wait_exponential(_FIRST_PAUSE_S, max=2 * _FIRST_PAUSE_S),
            sleep=partial(self._wait, Future(), "The server is busy; waiting to ask again"),
        )(self._fetch, step, method, url, content)
        if status != 200:
            raise self._failure(f"refused the request (HTTP {status}). Try again later")
        try:
            return json.loads(body)
        except ValueError as error:
            raise self._failure("sent an answer that is cut short or unreadable. Try again") from error

    def _fetch(self, step: str, method: str, url: str, content: dict[str, Any]) -> tuple[int, bytes]:
        import requests

        logger.info("%s from %s", step, url)
        outcome: Future[tuple[int, bytes]] = Future()
        abandoned = Event()
        sent: dict[str, Any] = self._extras | content | {"headers": {"User-Agent": _user_agent()}}
        timeout = _CONNECT_S, max(self._deadline - time.monotonic(), 0) + 1

        def receive() -> None:
            try:
                with requests.request(method, url, stream=True, timeout=timeout, **sent) as response:
                    body = bytearray()
                    for chunk in response.iter_content(2**16):
                        if abandoned.is_set():
                            return
                        body += chunk
                        check_file_size(len(body), self._name)
                outcome.set_result((response.status_code, bytes(body)))
            except Exception as error:  # noqa: BLE001 - raised again in the thread that waits
                outcome.set_exception(error)

        # A silent server blocks the socket, so the waiting is done apart from it.
        Thread(target=receive, name="loopwise-download", daemon=True).start()
        try:
            self._wait(outcome, step)
            return outcome.result()
        except OSError as error:
            raise self._failure("cannot be reached. Check the internet connection") from error
        finally:
            abandoned.set()

    def _wait(self, outcome: Future[Any], step: str, seconds: float = float("inf")) -> None:
        end = time.monotonic() + seconds
        while not outcome.done() and (now := time.monotonic()) < end:
            if now >= self._deadline:
                raise self._failure(
                    f"is busy, and gave no answer in {self._limit_s:g} s. Try later, choose a smaller area"
                )
            self._progress(0.9 * (1 - (self._deadline - now) / self._limit_s), step)
            wait([outcome], timeout=min(0.2, end - now))

    def _failure(self, problem: str) -> InputError:
        return InputError(f"{self._name}: OpenStreetMap {problem}, {_INSTEAD}.")


def _user_agent() -> str:
    try:
        return f"Loopwise/{version('loopwise')}"
    except PackageNotFoundError:
        return "Loopwise"


def _boundary(name: str, client: _Client, server: str) -> BaseGeometry:
    search = {"q": name, "format": "json", "polygon_geojson": 1, "limit": 10}
    places = client.ask("Finding the place", "GET", f"{server.rstrip('/')}/search", params=search)
    for place in places if isinstance(places, list) else ():
        if place.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
            return one_polygon(shape(place["geojson"]))
    raise InputError(
        f"{name}: OpenStreetMap has no such place, or no boundary for it. Add the region and country to the "
        f"name, give an area, {_INSTEAD}."
    )


def _check_extent(area: BaseGeometry, name: str) -> None:
    from pyproj import Geod

    km2 = abs(Geod(ellps="WGS84").geometry_area_perimeter(area.convex_hull)[0]) / 1e6
    if km2 > MAX_AREA_KM2:
        raise InputError(
            f"{name}: {km2:,.0f} km² is over the limit of {MAX_AREA_KM2:,} km² for a download. "
            f"Choose a smaller area, {_INSTEAD}."
        )


def _query(area: BaseGeometry, road_classes: Collection[str], time_limit_s: float) -> str:
    """The ways with their nodes and turn restrictions. The reader leaves out those closed to cars."""
    words = "|".join(sorted({re.sub(r"\W", "", name) for name in road_classes}))
    outline = shapely.get_coordinates(area.convex_hull.buffer(0.002).simplify(0.001))
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in outline)
    return (
        f"[out:json][timeout:{min(max(time_limit_s, 1), 900):.0f}];"
        f'way["highway"~"^({words})(_link)?$"](poly:"{corners}")->.roads;'
        '(.roads;node(w.roads);relation(bw.roads)["type"="restriction"];);out;'
    )


def _write_extract(answer: Any, path: Path, name: str) -> None:
    import osmium
    from osmium.osm import mutable

    try:
        # Overpass reports that it ran out of time or memory only here, after whatever it had found by then.
        if "error" in (remark := answer.get("remark", "")).lower():
            raise InputError(
                f"{name}: OpenStreetMap gave up before it had sent all the roads ({remark.strip()[:200]}). "
                f"Choose a smaller area or fewer road classes, {_INSTEAD}."
            )
        if not any(item["type"] == "way" for item in answer["elements"]):
            raise InputError(f"{name}: has no roads of these classes. Choose another area, or more classes.")
        with osmium.SimpleWriter(str(path)) as writer:
            for item in answer["elements"]:
                common = {"id": item["id"], "tags": item.get("tags", {})}
                if item["type"] == "node":
                    writer.add_node(mutable.Node(location=(item["lon"], item["lat"]), **common))
                elif item["type"] == "way":
                    writer.add_way(mutable.Way(nodes=item["nodes"], **common))
                elif item["type"] == "relation":
                    members = [(part["type"][0], part["ref"], part["role"]) for part in item["members"]]
                    writer.add_relation(mutable.Relation(members=members, **common))
    except (AttributeError, LookupError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name}: OpenStreetMap sent something other than roads. Try again.") from error
