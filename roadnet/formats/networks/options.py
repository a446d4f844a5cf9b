"""The options of the network readers, checked once."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import shapely
from shapely.geometry.base import BaseGeometry

from roadnet.errors import InputError
from roadnet.formats.layers.coordinates import parse_crs, within_lon_lat
from roadnet.formats.lengths import unit_named
from roadnet.formats.networks.attributes.fields import Fields, RoadField, checked_fields
from roadnet.formats.networks.attributes.words import road_class
from roadnet.support.limits import MAX_CELLS, check_cell_count

MAX_ROADS_TO_CLIP = 5 * MAX_CELLS

Area = BaseGeometry | Collection[BaseGeometry]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """See `read_network`."""

    length_unit: str | None = None
    crs: str | None = None
    layer: str | None = None
    road: str | None = None
    road_classes: frozenset[str] | None = None
    area: BaseGeometry | None = None
    fields: Mapping[str, RoadField] = field(default_factory=dict)

    @property
    def clips(self) -> bool:
        return self.road_classes is not None or self.area is not None

    def check_size(self, roads: int, source: str) -> None:
        """Refuse too many roads at once, unless a clip may yet bring them under the limit."""
        if not self.clips:
            check_cell_count(roads, source)
        elif roads > MAX_ROADS_TO_CLIP:
            raise InputError(
                f"{source}: has over {MAX_ROADS_TO_CLIP:,} roads, the most that can be clipped. "
                "Export a smaller area."
            )


def checked_options(
    *,
    length_unit: str | None = None,
    road_classes: Collection[str] | None = None,
    area: Area | None = None,
    crs: str | None = None,
    layer: str | None = None,
    road: str | None = None,
    fields: Fields | None = None,
) -> ReadOptions:
    unit = unit_named(length_unit) if length_unit else None
    if length_unit and not unit:
        raise InputError(f"The length unit '{length_unit}' is not known. Use m, km, ft or mi.")
    if crs:
        parse_crs(crs, "The setting")
    given = [road_classes] if isinstance(road_classes, str) else road_classes or ()
    names = {name.strip().lower() for text in given for name in text.split(",")} - {""}
    return ReadOptions(
        length_unit=unit,
        crs=crs,
        layer=layer,
        road=road,
        fields=checked_fields(fields),
        # The readers turn a file's "freeway" into "motorway", so either word finds it.
        road_classes=frozenset(names | set(map(road_class, names))) or None,
        area=None if area is None else one_polygon(area),
    )


def one_polygon(area: Area) -> shapely.Polygon | shapely.MultiPolygon:
    parts = shapely.get_parts([area] if isinstance(area, BaseGeometry) else list(area))
    if within_lon_lat(parts):
        parts = shapely.make_valid(parts, method="structure", keep_collapsed=False)
        whole = shapely.union_all(parts[shapely.area(parts) > 0])
        if isinstance(whole, shapely.Polygon | shapely.MultiPolygon):
            return whole
    raise InputError("The area is not a polygon in longitude and latitude. Give one in WGS 84 degrees.")
