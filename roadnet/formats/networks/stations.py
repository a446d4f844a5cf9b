"""A corridor from its list of stations: ours, PeMS metadata, a PeMS contour report, or PORTAL's."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from roadnet.errors import Advice, Caution, InputError, counted, name_some
from roadnet.formats.lengths import UNIT_KM
from roadnet.formats.networks.roads import RoadTables
from roadnet.formats.observations.agencies.pems import contour_description, is_contour
from roadnet.formats.tables import Table, column_key, read_table, sheet_called, table_beside, table_stem
from roadnet.formats.tables.totals import without_totals
from roadnet.support.arrays import Floats
from roadnet.support.limits import check_cell_count

_IDS = ("station", "station_id", "vds", "id")
_POSITIONS = {"position_km": 1.0, "position_m": UNIT_KM["m"], "position_mi": UNIT_KM["mi"]}
_MILEPOSTS = dict.fromkeys(("abs_pm", "postmile_abs", "abs_postmile", "milepost"), UNIT_KM["mi"])
STATION_HEADINGS = (*_IDS, *_POSITIONS, *_MILEPOSTS)
SHORTEST_KM = 0.01
MOST_DEGREES_OFF = 135
_BEARINGS = {"N": 0, "E": 90, "S": 180, "W": 270}
# For reports that give no coordinates to check against.
_PEMS_RISING_WESTWARD = ("580", "780")
_COMPASS = r"(?i)^([nsew])(b|orth|outh|ast|est)?(\s*bound)?$"


class RoadChoiceError(InputError):
    """The list covers several roads or directions. `roads` are the values that `road` can take."""

    def __init__(self, message: str, roads: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.roads = roads


def is_station_list(head: Table) -> bool:
    listed = head.find(*_IDS) and head.find(*_POSITIONS, *_MILEPOSTS)
    return bool(listed) and "detector_id" not in head


def station_roads(path: Path, road: str | None) -> RoadTables:
    """One cell a station, reaching halfway to its neighbours, in the direction of travel.

    `road` says which road and direction to read, such as "I-205 N", where the list has several.
    """
    table = read_table(path, expect=STATION_HEADINGS, sheet=sheet_called(path, "stations"))
    id_column = table.find(*_IDS) or "station"
    position_column = table.find(*_POSITIONS, *_MILEPOSTS) or "position_km"
    table.require(id_column, position_column)
    table = without_totals(table, id_column, position_column)
    notes = list(table.notes)
    table = _mainline(table, notes)
    if is_contour(table):
        table = _contour_stations(table, path)
    table, label, direction = _one_road(table, path, road)
    # PORTAL lists a station again each time that it was changed.
    ids, retired = table.text(id_column), is_retired(table)
    table = table.where(~(retired & ids.isin(ids[~retired])))
    check_cell_count(len(table), table.source)
    table.refuse(table.text(id_column) == "", id_column, "is empty. Give the station an id.")
    table.refuse(table.text(id_column).duplicated(), id_column, "is listed twice. Keep one row a station.")
    km = table.numbers(position_column) * (_POSITIONS | _MILEPOSTS)[position_column]
    table.refuse(~(km.abs() < 1e6), position_column, "is no position. Give the distance along the road.")
    cells = _stations(table, id_column)
    backward = _stated_backward(table, km, direction)
    if backward is None:
        backward = _likely_backward(cells.assign(km=km), label, direction, position_column, notes)
    cells = cells.assign(position_km=km, km=-km if backward else km).sort_values("km", kind="stable")
    stem = table_stem(path)
    return RoadTables(
        _as_cells(cells, notes),
        name=label or (path.resolve().parent.name if stem.lower() == "stations" else stem),
        notes=(*notes, "A station list has no ramps, so all traffic is taken to go straight on."),
        source=table.source,
    )


def _mainline(table: Table, notes: list[str]) -> Table:
    """PeMS lists ramps and carpool lanes among the stations."""
    mainline = table.text("type").str.upper().isin(["ML", "MAINLINE"])
    if mainline.any() and not mainline.all():
        notes.append("Stations on ramps, connectors and carpool lanes are left out.")
    return table.where(mainline) if mainline.any() else table


def _contour_stations(table: Table, path: Path) -> Table:
    """A report has a row for each station and time, and names its road like I405-N."""
    stations = table.where(~table.text("vds").duplicated())
    named = re.fullmatch(r"(.+)-([NSEW])", contour_description(path).get("Segment Name", ""))
    return stations.adding("road", named[1]).adding("direction", named[2]) if named else stations


def _one_road(table: Table, path: Path, wanted: str | None) -> tuple[Table, str, str]:
    """The stations of one road and direction, its name, and that direction."""
    roads = table.text(table.find("road", "fwy", "freeway", "highway", "highway_id", "route") or "road")
    directions = table.text(table.find("direction", "dir") or "direction")
    if "highway_id" in table:
        highways = table_beside(path, ("highwayid", "direction", "highwayname"), named=("highway",))
        if highways is not None:
            names, ways = (
                dict(zip(highways.text("highwayid"), highways.text(name), strict=True))
                for name in ("highwayname", "direction")
            )
            roads, directions = roads.replace(names), roads.map(ways).astype("str").fillna("")
    directions = compass_letters(directions)
    labels = (roads + " " + directions).str.strip()
    if labels.nunique() < 2 and not (wanted and labels.any()):
        return table, labels.iloc[0] if roads.any() else "", directions.iloc[0] if len(table) else ""
    choices = tuple(sorted(labels.unique()))
    exact = [label for label in choices if wanted and road_key(label) == road_key(wanted)]
    matches = exact or [label for label in choices if wanted and road_key(wanted) == label[-1:].lower()]
    if len(matches) != 1:
        several = f"covers {counted(len(choices), 'road')} or directions"
        problem = f"has no one road '{wanted}'" if wanted else several
        remedy = f"Choose the road from {name_some(choices, most=40)}."
        raise RoadChoiceError(
            Advice(f"{table.source}: {problem}, and a corridor follows one. {remedy}", "road"), choices
        )
    chosen = labels == matches[0]
    return table.where(chosen), matches[0], directions[chosen].iloc[0]


def compass_letters(directions: pd.Series) -> pd.Series:
    """N for "north", "NB" and "Northbound". Other words are only put in capitals."""
    return directions.str.replace(_COMPASS, r"\1", regex=True).str.upper()


def is_retired(table: Table) -> pd.Series:
    """The rows of a PORTAL list whose `active_dates` have an end."""
    return table.text("active_dates").str.contains(r"upper\W+\d|,\s*\d{4}-\d\d-\d\d[^,]*[)\]]$")


def road_key(label: str) -> str:
    """The same for "I-405 North", "I405-N" and "405 NB"."""
    key = re.sub(r"([nsew])(b|orth|outh|ast|est)(bound)?$", r"\1", column_key(label))
    return re.sub(r"^(i|us|sr|ca)(?=\d)", "", key)


def _stated_backward(table: Table, km: pd.Series, direction: str) -> bool | None:
    """Whether traffic goes from high positions to low ones, if the list says so outright."""
    if "downstream" in table:
        km_of = dict(zip(table.text(table.find(*_IDS) or ""), km, strict=True))
        if not np.isnan(step := (table.text("downstream").map(km_of).astype(float) - km).mean()):
            return bool(step < 0)
    return {"DECREAS": True, "INCREAS": False}.get(direction[:7])


def _likely_backward(
    stations: pd.DataFrame, label: str, direction: str, column: str, notes: list[str]
) -> bool:
    """The same, by custom: American mileposts rise to the north and east. The coordinates overrule that."""
    km, mileposts = stations["km"], column in _MILEPOSTS
    listed_backward = len(km) > 1 and km.is_monotonic_decreasing
    if not direction and (mileposts or listed_backward):
        text = (
            "Traffic is taken to go from low positions to high ones. If it goes the other way, add a "
            "column 'direction' that says 'decreasing'."
        )
        notes.append(Caution(text))
    if direction not in _BEARINGS:
        return False
    backward = direction in ("S", "W") and (mileposts or listed_backward)
    if (rising := _rising_bearing(stations)) is None:
        flip = mileposts and column != "milepost" and road_key(label)[:-1] in _PEMS_RISING_WESTWARD
        why = "PeMS postmiles rise westward on this road"
    else:
        flip = abs((rising + 180 * backward - _BEARINGS[direction] + 180) % 360 - 180) > MOST_DEGREES_OFF
        why = f"By the stations' coordinates, the usual order would run against the direction {direction}"
    if flip:
        order, word = (
            ("low positions to high", "decreasing") if backward else ("high positions to low", "increasing")
        )
        notes.append(
            f"{why}, so traffic is taken to go from {order} ones. "
            f"If that is wrong, make the direction '{word}'."
        )
    return backward != flip


def _rising_bearing(stations: pd.DataFrame) -> float | None:
    """Degrees from north in which positions rise; None if the stations' places do not tell."""
    placed = stations.dropna(subset=["lat", "lon"]).query("lat != 0 or lon != 0")
    if placed["km"].nunique() < 2:
        return None
    from scipy.stats import siegelslopes

    # A median of slopes, so that one misplaced station cannot turn the road round.
    placed = placed.iloc[:: len(placed) // 500 + 1]
    north, east = (siegelslopes(placed[name], placed["km"])[0] for name in ("lat", "lon"))
    east *= np.cos(np.radians(placed["lat"].median()))
    return float(np.degrees(np.arctan2(east, north))) if north or east else None


def _stations(table: Table, id_column: str) -> pd.DataFrame:
    lat, lon = read_places(table)
    return pd.DataFrame(
        {
            "cell": table.text(id_column),
            "name": table.text(table.find("name", "location_text") or "name"),
            "lanes": table.numbers(table.find("lanes", "number_lanes", "lane_points") or "lanes"),
            "group": table.text("group"),
            **{name: table.numbers(name) for name in ("speed_kmh", "cost", "variance")},
            "inflow_vph": table.numbers("inflow_vph", counts=True),
            **{name: table.flags(name) for name in ("allowed", "existing")},
            "lat": lat,
            "lon": lon,
        }
    )


def read_places(table: Table) -> tuple[pd.Series, pd.Series]:
    """Latitude and longitude, from two columns or from one "lat,lon"; NaN where absent."""
    names = table.find("lat", "latitude") or "lat", table.find("lon", "longitude", "lng", "long") or "lon"
    if "latlon" in table and names[0] not in table:
        pairs = (
            table.text("latlon").str.extract(r"^(-?[0-9]+\.?[0-9]*)[,; ]+(-?[0-9]+\.?[0-9]*)$").astype(float)
        )
        table.refuse(pairs[0].isna() & (table.text("latlon") != ""), "latlon", "is not like 45.43,-122.56.")
        lat, lon, names = pairs[0], pairs[1], ("latlon", "latlon")
    elif names[0] not in table and "x_coord" in table and "y_coord" in table:
        # PORTAL gives degrees under these names, and -1 for no place. Other lists may hold any grid.
        lat, lon = (table.numbers(name, strict=False) for name in ("y_coord", "x_coord"))
        in_degrees = (lat.abs() <= 90) & (lon.abs() <= 180) & ~((lat == -1) & (lon == -1))
        lat, lon = lat.where(in_degrees), lon.where(in_degrees)
    else:
        lat, lon = (table.numbers(name) for name in names)
    table.refuse(lat.abs() > 90, names[0], "is no latitude. Give degrees, and check that lon is not lat.")
    table.refuse(lon.abs() > 180, names[1], "is no longitude. Give degrees (WGS 84).")
    return lat, lon


def _as_cells(stations: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    km = stations["km"].to_numpy()
    borders = np.r_[km[:1], (km[1:] + km[:-1]) / 2, km[-1:]]
    nodes = [f"n{number}" for number in range(len(km) + 1)]
    if (shared := stations["km"].duplicated(keep=False)).any():
        notes.append(f"{name_some(stations['cell'][shared])} share a position, and keep the file's order.")
    if stations["lanes"].isna().any():
        notes.append(f"One lane is assumed at {counted(int(stations['lanes'].isna().sum()), 'station')}.")
    return stations.assign(
        from_node=nodes[:-1],
        to_node=nodes[1:],
        length_km=np.maximum(np.diff(borders).round(9), SHORTEST_KM) if len(km) > 1 else np.nan,
        road_class="motorway",
        geometry=_lines(stations, km, notes),
    )


def _lines(stations: pd.DataFrame, km: Floats, notes: list[str]) -> np.ndarray | None:
    """Straight from each border to the station and on. Stations with no place are put between the others."""
    places = stations[["lon", "lat"]].to_numpy(copy=True)
    known = np.isfinite(places).all(axis=1) & places.any(axis=1)
    if len(np.unique(km[known])) < 2:
        return None
    if not known.all():
        from scipy.interpolate import make_interp_spline

        at, first = np.unique(km[known], return_index=True)
        places[~known] = make_interp_spline(at, places[known][first], k=1)(km[~known])
        notes.append(
            f"{name_some(stations['cell'][~known])} had no lat and lon, and went in line with the rest."
        )
    borders = np.r_[places[:1], (places[1:] + places[:-1]) / 2, places[-1:]]
    lines = shapely.linestrings(np.stack([borders[:-1], places, borders[1:]], axis=1))
    return np.asarray(shapely.remove_repeated_points(lines))
