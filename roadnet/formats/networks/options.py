"""The options of the network readers, checked once."""

from collections.abc import Collection

import shapely
from shapely.geometry.base import BaseGeometry

from roadnet.errors import InputError
from roadnet.formats.layers.coordinates import parse_crs, within_lon_lat
from roadnet.formats.lengths import unit_named
from roadnet.formats.networks.attributes.fields import Fields, checked_fields
from roadnet.formats.networks.attributes.words import road_class
from roadnet.support.limits import MAX_CELLS, check_cell_count

MAX_ROADS_TO_CLIP = 5 * MAX_CELLS

Area = BaseGeometry | Collection[BaseGeometry]


class ReadOptions:
    """The options of `read_network`, which describes them, checked and each in one form."""

    def __init__(
        self,
        *,
        length_unit: str | None = None,
        road_classes: Collection[str] | None = None,
        area: Area | None = None,
        crs: str | None = None,
        layer: str | None = None,
        road: str | None = None,
        fields: Fields | None = None,
    ) -> None:
        self.length_unit = unit_named(length_unit or "")
        if length_unit and not self.length_unit:
            raise InputError(f"The length unit '{length_unit}' is not known. Use m, km, ft or mi.")
        if crs:
            parse_crs(crs, "The setting")
        self.crs, self.layer, self.road = crs, layer, road
        self.fields = checked_fields(fields)
        self.road_classes = _class_names(road_classes or ())
        self.area = None if area is None else one_polygon(area)
        self.clips = bool(self.road_classes) or self.area is not None

    def check_size(self, roads: int, source: str) -> None:
        """Refuse too many roads at once, unless a clip may yet bring them under the limit."""
        if not self.clips:
            check_cell_count(roads, source)
        elif roads > MAX_ROADS_TO_CLIP:
            raise InputError(
                f"{source}: has over {MAX_ROADS_TO_CLIP:,} roads, the most that can be clipped. "
                "Export a smaller area."
            )


def _class_names(given: Collection[str]) -> frozenset[str]:
    """The readers turn a file's "freeway" into "motorway", so either word finds it."""
    listed = given if isinstance(given, str) else ",".join(given)
    names = {name.strip().lower() for name in listed.split(",")} - {""}
    return frozenset(names | set(map(road_class, names)))


def one_polygon(area: Area) -> shapely.Polygon | shapely.MultiPolygon:
    parts = shapely.get_parts([area] if isinstance(area, BaseGeometry) else list(area))
    if within_lon_lat(parts):
        parts = shapely.make_valid(parts, method="structure", keep_collapsed=False)
        whole = shapely.union_all(parts[shapely.area(parts) > 0])
        if isinstance(whole, shapely.Polygon | shapely.MultiPolygon):
            return whole
    raise InputError("The area is not a polygon in longitude and latitude. Give one in WGS 84 degrees.")
