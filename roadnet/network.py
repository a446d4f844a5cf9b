"""The road network: cells, and the splitting ratios between them."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from roadnet.errors import InputError, name_some
from roadnet.support.arrays import Flags, Floats, Ints, ReadOnlyArrays, Shapes, Texts, linked_groups

_IF_LEFT_OUT = {
    **{"ending_share": 0.0, "derived": False, "keep_ratios": False, "lanes_known": True},
    **dict.fromkeys(("counted_aadt", "count_year", "forecast_aadt", "position_km"), np.nan),
    **{"counted_on_weekdays": False, "agency_class": "", "attributes": ""},
}
# A "freeway connector" or a "connector street" is a real road.
_CONNECTOR_CLASS = re.compile(
    r"(?i)((centroid|zone|zonal|taz|dummy|external)([\W_]*station)?[\W_]*)?connectors?([\W_]*link)?"
    r"|centroid([\W_]*link)?"
)


class RatioSource(StrEnum):
    """Where a cell's splitting ratios came from."""

    COUNTED = "counted"
    MODELLED = "modelled"
    ENTERED = "entered"
    ASSUMED = "assumed"


@dataclass(frozen=True, eq=False, kw_only=True)
class Network(ReadOnlyArrays):
    """A directed road network. Every array has one value a cell, in input order.

    Make one with `build_network`. It may hold faults, so that an editor can show them;
    the solvers call `require_sound`.

    Attributes
    ----------
    splitting_ratios
        The paper's R: row e holds the shares of e's outflow. A stored zero is a turn that nobody takes.
    ending_share
        The share of a cell's flow whose trips end on it, so that its ratios sum to 1 less this. 0 on exits.
    inflow_vph
        What enters by an entry, or sets off along another cell. It is part of that cell's flow.
    derived
        Whether the cell's inflow and ending share were derived by Loopwise, and not given.
    keep_ratios
        Whether the cell's ratios are to stay even if assumed, as when some of them were given.
    ratio_source
        A `RatioSource` value for the turns out of each cell.
    turn_samples
        How many vehicles' worth of evidence is behind those ratios; NaN if unknown.
    lane
        In a lane-level network, 1 for the slow lane and upward; 0 for a whole carriageway.
    road_class
        OpenStreetMap's `highway` word where the source allows, else the source's own; "" if unknown.
    agency_class
        The source's own word or code for the class, where that is not `road_class`; else "".
    attributes
        The source's own columns, its ids among them: see `roadnet.agency_attributes`.
    groups
        Cells with the same non-empty label get sensors together.
    inflow_vph, speed_kmh, capacity_vph, cost, variance
        NaN where not given. `speed_kmh` is the limit or free-flow speed.
    counted_aadt, count_year
        Vehicles a day in this direction, as the network's own file has counted them, and when; else NaN.
    counted_on_weekdays
        Whether that count is an average of weekdays only.
    forecast_aadt
        Vehicles a day from a travel model; else NaN.
    lanes_known
        False where one lane is only the default.
    connector
        Whether the cell is a travel model's link to a zone. It carries flow, but is no road on the ground:
        totals leave it out, and it never gets a sensor. If left out, it follows from the class and nodes.
    position_km
        A station's kilometre post, as its list gives it; NaN for other cells.
    retired_ids
        The ids of deleted roads, which an edit never gives to another.
    geometry
        A LineString in the direction of travel, or None: lon/lat if `geographic`, else a plain sketch.
    crs
        The coordinate system that the source was in, which a GeoPackage is written in again; maybe "".
    notes
        What was assumed or changed on the way in, a sentence each.
    """

    name: str
    cells: Texts
    from_nodes: Texts
    to_nodes: Texts
    splitting_ratios: csr_array
    ratio_source: Texts
    turn_samples: Floats
    length_km: Floats
    lanes: Ints
    lane: Ints
    names: Texts
    road_class: Texts
    groups: Texts
    inflow_vph: Floats
    speed_kmh: Floats
    capacity_vph: Floats
    cost: Floats
    variance: Floats
    allowed: Flags
    existing: Flags
    geometry: Shapes
    ending_share: Floats = field(default_factory=lambda: np.zeros(0))
    derived: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    keep_ratios: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    counted_aadt: Floats = field(default_factory=lambda: np.zeros(0))
    count_year: Floats = field(default_factory=lambda: np.zeros(0))
    forecast_aadt: Floats = field(default_factory=lambda: np.zeros(0))
    lanes_known: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    connector: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    position_km: Floats = field(default_factory=lambda: np.zeros(0))
    counted_on_weekdays: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    agency_class: Texts = field(default_factory=lambda: np.zeros(0, dtype=object))
    attributes: Texts = field(default_factory=lambda: np.zeros(0, dtype=object))
    crs: str = ""
    retired_ids: tuple[str, ...] = ()
    geographic: bool = True
    notes: tuple[str, ...] = ()
    credit: str = ""

    def __post_init__(self) -> None:
        for name, default in _IF_LEFT_OUT.items():
            if not len(left_out := getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), default, dtype=left_out.dtype))
        if not len(self.connector):
            evident = evident_connectors(self.road_class, self.from_nodes, self.to_nodes)
            object.__setattr__(self, "connector", evident)
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self)} cells, {len(self.entries)} entries>"

    @cached_property
    def index(self) -> dict[str, int]:
        """Each cell's position, by id."""
        return {cell: position for position, cell in enumerate(self.cells)}

    @cached_property
    def junctions(self) -> Ints:
        """Two rows: each cell's first junction and its last, numbered from 0."""
        return np.array(number_junctions(self.from_nodes, self.to_nodes))

    @cached_property
    def turns(self) -> Ints:
        """Two rows: the cell before each turn and the cell after, in the order of `splitting_ratios.data`."""
        return np.array(self.splitting_ratios.tocoo().coords, dtype=np.int64)

    @cached_property
    def entries(self) -> Ints:
        """Positions of the cells that no turn leads into."""
        return np.flatnonzero(np.bincount(self.splitting_ratios.indices, minlength=len(self)) == 0)

    @cached_property
    def exits(self) -> Ints:
        """Positions of the cells that no turn leads out of."""
        return np.flatnonzero(np.diff(self.splitting_ratios.indptr) == 0)

    @cached_property
    def onward_ratios(self) -> csr_array:
        """The splitting ratios as shares of the traffic that drives on, which sum to 1."""
        ratios = self.splitting_ratios.copy()
        ratios.data /= np.repeat(np.maximum(1 - self.ending_share, 1e-300), np.diff(ratios.indptr))
        return ratios

    @cached_property
    def open_ratios(self) -> Flags:
        """Whether each cell's ratios are a mere guess, which a better one may replace."""
        return (self.ratio_source == RatioSource.ASSUMED.value) & ~self.keep_ratios

    @cached_property
    def count_site(self) -> Texts:
        """Which published count each cell's `counted_aadt` is, named by its first cell; "" if it has none.

        Cells that meet and have the same value share one count: a road's two directions, or its sections.
        """
        seen = np.flatnonzero(~np.isnan(self.counted_aadt))
        spots: dict[tuple[str, float], int] = {}
        start, end = (
            np.array([spots.setdefault((nodes[cell], self.counted_aadt[cell]), len(spots)) for cell in seen])
            for nodes in (self.from_nodes, self.to_nodes)
        )
        sites = np.full(len(self), "", dtype=object)
        if len(seen):
            part = linked_groups(start, end, len(spots))[start]
            _, first, site = np.unique(part, return_index=True, return_inverse=True)
            sites[seen] = self.cells[seen[first[site]]]
        return sites

    @cached_property
    def reported_class(self) -> Texts:
        """Each cell's class in the agency's own words."""
        return np.where(self.agency_class == "", self.road_class, self.agency_class)

    @cached_property
    def has_geometry(self) -> bool:
        return not shapely.is_missing(self.geometry).all()

    @property
    def is_on_map(self) -> bool:
        """Whether it has lines in longitude and latitude, unlike a sketch or a bare table."""
        return self.geographic and self.has_geometry

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the whole content, for cache keys."""
        digest = hashlib.sha256()
        for part in fields(self):
            digest.update(_as_bytes(part.name, getattr(self, part.name)))
        return digest.hexdigest()

    def positions(self, cells: Iterable[str], *, source: str = "The cell list") -> Ints:
        """Find cells by id, naming `source` if some are not in the network."""
        wanted = list(cells)
        if unknown := [cell for cell in wanted if cell not in self.index]:
            raise InputError(
                f"{source}: {self.name} has no cell {name_some(unknown)}. "
                f"Use its own ids, such as {name_some(self.cells[:3])}."
            )
        return np.array([self.index[cell] for cell in wanted], dtype=np.int64)

    def mask(self, cells: Iterable[str], *, source: str = "The cell list") -> Flags:
        """One flag a cell, set for the given ids."""
        flags = np.zeros(len(self), dtype=bool)
        flags[self.positions(cells, source=source)] = True
        return flags


def number_junctions(from_nodes: Texts | pd.Series, to_nodes: Texts | pd.Series) -> tuple[Ints, Ints]:
    """Each road's first and last junction, numbered from 0."""
    numbers, _ = pd.concat([pd.Series(from_nodes), pd.Series(to_nodes)]).factorize()
    return numbers[: len(from_nodes)], numbers[len(from_nodes) :]


def evident_connectors(road_class: Texts, from_nodes: Texts, to_nodes: Texts) -> Flags:
    """The zone connectors that a class names, or that join junction `n` to its zone `zn`, as from TNTP."""
    named = {name for name in set(road_class) if _CONNECTOR_CLASS.fullmatch(name)}
    return np.array(
        [
            name in named
            or (tail == f"z{head}" and head.isdecimal())
            or (head == f"z{tail}" and tail.isdecimal())
            for name, tail, head in zip(road_class, from_nodes, to_nodes, strict=True)
        ],
        dtype=bool,
    )


def _as_bytes(name: str, value: object) -> bytes:
    if isinstance(value, csr_array):
        return b"".join(part.astype(float).tobytes() for part in (value.data, value.indices, value.indptr))
    if not isinstance(value, np.ndarray):
        return repr(value).encode()
    if name == "geometry":
        return shapely.get_coordinates(value).tobytes() + shapely.get_num_coordinates(value).tobytes()
    return repr(value.tolist()).encode() if value.dtype == object else value.tobytes()
