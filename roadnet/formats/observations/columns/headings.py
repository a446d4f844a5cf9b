"""The headings that people give to each kind of column, whatever their case, spacing and punctuation."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from types import MappingProxyType

import pandas as pd

from roadnet.formats.tables import column_key

# The likelier heading goes first. A heading has one role: the first here that lists it and is still open.
_HEADINGS = {
    "site": """site site_id count_point_id count_point cp cp_number station station_id rc_station site_no
        site_number site_code site_ref station_no station_number count_site count_station zst dz_nr zählstelle
        nb_scats_site scats_number intid intersection_id junction_id junction iu_ac identifiant_arc vds
        segment_id centreline_id fest idelem tmc tmc_code xd_id counter counter_id sensor sensor_id
        detector_id location_id loc_id local_id count_id point_id point id intersection segment detector""",
    "cell": "cell cell_id link_id link edge edge_id",
    "lat": "lat latitude nb_latitude koor_wgs84_n latitud breite breitengrad lat_dd s_ref_latitude",
    "lon": """lon longitude lng long nb_longitude koor_wgs84_e longitud länge längengrad lon_dd long_dd
        s_ref_longitude""",
    "x": "easting x x_coord point_x utm_x koor_utm32_e s_ref_e",
    "y": "northing y y_coord point_y utm_y koor_utm32_n s_ref_n",
    "direction": """direction direction_of_travel travel_dir travel_direction federal_direction dir idir
        bearing heading approach arm leg fsen richtung fahrtrichtung hi_ri himmelsrichtung sens sentido
        richting direzione""",
    "name": """name road_name street street_name roadway_name location_name location libelle libellé road
        route_name site_name description nombre dz_name""",
    "lane": """lane travel_lane lane_code lane_number lane_no lane_id nb_detector detector detector_id loop
        loop_id channel voie fahrstreifen carril corsia rijstrook""",
    "vehicle_class": """vehicle_class vehicle_type veh_class veh_type class classe klasse fahrzeugart
        fahrzeugklasse mode speed_bin""",
    "date": """date count_date date_of_count date_count date_counted count_start_date survey_date report_date
        local_date start_date datum fdia qt_interval_count dcount aadt_vd day""",
    "time": """time timestamp datetime local_time time_start start_time interval_start start start_datetime
        measurement_tstamp date_et_heure_de_comptage t_1h fecha time_of_day hour hh stunde heure
        hour_beginning hour_ending time_end end_time interval_end period_ending time_ending
        time_period_ending interval period""",
    "year": """year aadf_year year_record data_year aadt_year count_year year_counted year_of_count
        survey_year yr jahr année annee""",
    "month": "month month_record m",
    "day": "day day_record d",
    "minute": "mm minute",
    "end": "time_end end_time interval_end end",
    "minutes": "slot_minutes collection_interval interval_minutes minutes",
    "turn": "movement turn",
    "observed": "observed pct_observed percent_observed observed_pct",
    "region": "state_code",
    "two_way": "two_way",
    "bearing": "bearing",
    "shape": "geometry wkt wkt_geom the_geom geom geo_shape",
    "point": "geo_point_2d latlon lat_long coordinates",
    "start_lon": "start_longitude",
    "start_lat": "start_latitude",
    "end_lon": "end_longitude",
    "end_lat": "end_latitude",
    "stretch_from": "from from_street from_st from_road carriageway_start_name von",
    "stretch_to": "to to_street to_st to_road carriageway_end_name bis",
    "stretch": "stretch limits between cross_street section section_description milepost chainage",
    "offset": "start_offset_minutes",
    "factor": "count_factor",
}
HEADINGS = MappingProxyType({role: tuple(names.split()) for role, names in _HEADINGS.items()})
# The heading under which a fact from above the header joins the table.
ABOVE = "{} above the header"
# Under these headings an id is one of the network's own. A "link" may be from the agency's network.
OUR_CELL_KEYS = ("cell", "cellid")
LINE_ENDS = ("start_lon", "start_lat", "end_lon", "end_lat")
# The roles that can say where a row was counted, and those that say when.
WHERE = ("site", "cell", "name", "lat", "x", "shape", "point", "start_lat")
WHEN = ("date", "time", "year", "month", "day", "minute", "end")
# What sets one series of values apart from another.
LABELS = (
    *(*WHERE, "lon", "y", "start_lon", "end_lon", "end_lat", "region", "direction", "bearing", "two_way"),
    *("stretch_from", "stretch_to", "stretch", "lane", "vehicle_class", "turn"),
)
_ASIDES = re.compile(r"(?i)\(.*\)|\[.*\]|(?<![a-z])(utc|gmt|local)([-+]\d+)?(?![a-z])")
_SHAPEFILE_LETTERS = 10
_KEYS = frozenset(column_key(name) for names in HEADINGS.values() for name in names)


def find(headings: Sequence[str], names: Iterable[str]) -> str:
    """The heading that is the first of these names; "" if none is.

    Failing an exact one, it may have a unit or a zone after it, or be cut short as in a Shapefile.
    """
    exact, loose, cut = _spellings(tuple(headings))
    names = tuple(names)
    for known, letters in ((exact, None), (loose, None), (cut, _SHAPEFILE_LETTERS)):
        for name in names if known else ():
            if heading := known.get(column_key(name[:letters])):
                return heading
    return ""


def summed(text: str, headings: Sequence[str]) -> tuple[str, ...]:
    """The columns that a heading, or several joined by "+", stands for; none if one is missing."""
    whole = find(headings, [text])
    parts = (whole,) if whole else tuple(find(headings, [part]) for part in text.split("+"))
    return parts if all(parts) else ()


def is_from_above(heading: str) -> bool:
    return heading.endswith(ABOVE.format(""))


def facts_above(titles: Iterable[str]) -> dict[str, str]:
    """What lines such as "Site: K42" and "15 Minute Counts" above a header say, by role."""
    facts: dict[str, str] = {}
    for title in titles:
        if length := re.search(r"(?i)\b(\d+)[ _-]?min", title):
            facts.setdefault("minutes", length[1])
        if re.search(r"(?i)\b(zone|times?)\b\W+(in |are )*(UTC|GMT)\W*$", title):
            facts.setdefault("zone", "UTC")
        # A line may hold several pairs. With no colon, only an id or a number is taken for a value.
        pairs = re.findall(r"([^\W\d][\w .]*?) ?[:=] *(.+?)(?=,? +[^\W\d]+(?: (?i:id|no\.?))?:|$)", title)
        for name, value in pairs or re.findall(r"^(\D+?) (\S*\d\S*)$", title):
            for role in ("site", "cell", "name", "lat", "lon", "direction", "date"):
                if find([name], HEADINGS[role]):
                    facts.setdefault(role, value.strip(" ,;"))
    return facts


@lru_cache(maxsize=256)
def _spellings(headings: tuple[str, ...]) -> tuple[dict[str, str], ...]:
    others = [heading for heading in headings[::-1] if column_key(heading) not in _KEYS]
    return (
        {column_key(heading): heading for heading in headings[::-1]},
        {column_key(_ASIDES.sub("", heading)): heading for heading in others if _ASIDES.search(heading)},
        {column_key(heading): heading for heading in others if len(heading) == _SHAPEFILE_LETTERS},
    )


def share_of(texts: pd.Series, pattern: str) -> float:
    """The share of the filled values that the pattern matches."""
    filled = texts[texts != ""]
    return float(filled.str.fullmatch(pattern).mean()) if len(filled) else 0.0
