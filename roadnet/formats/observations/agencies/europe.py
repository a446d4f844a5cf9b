"""The counts of the UK's Department for Transport, Germany's BASt, Paris and Madrid; and Grenoble's loops."""

import numpy as np

from roadnet.formats.observations.agencies.agency_format import AgencyFormat
from roadnet.formats.observations.columns.units import PER_HOUR, PER_SLOT
from roadnet.formats.observations.sheet import Sheet

_BAST_AVERAGE = "DTV_Kfz_MobisSo_"
_GRENOBLE = ("date", "time", "location", "lane", "occupancy", "vehicles", "speed")


def _prepare_bast_hours(sheet: Sheet) -> None:
    sheet.respell("datum", sheet["datum"].texts.str.replace(r"^(\d{6})$", r"20\1", regex=True))


def _prepare_bast_stations(sheet: Sheet) -> None:
    """A station's row becomes one for both ways, and one for each of its directions 1 and 2."""
    way = np.tile([0, 1, 2], len(sheet))
    sheet.keep(np.arange(len(sheet)).repeat(3))
    figures = [sheet.text(_BAST_AVERAGE + end) for end in ("Q", "Ri1", "Ri2")]
    by_direction = (figures[1] != "") & (figures[2] != "")
    sheet.put(f"{_BAST_AVERAGE}Q", np.where(by_direction == (way > 0), np.choose(way, figures), ""))
    sheet.put("direction", np.array(["", "1", "2"])[way])
    compass = [sheet.text(heading).str.replace("O", "E") for heading in ("", "hi_ri1", "hi_ri2")]
    sheet.put("bearing", np.choose(way, compass))


def _prepare_madrid_stations(sheet: Sheet) -> None:
    """A day has two rows. Its direction ends in "-" for the morning, and in "=" for the afternoon."""
    sheet.put("start_offset_minutes", 720.0 * sheet.matches("fsen", ".*="))
    sheet.respell("fsen", sheet["fsen"].texts.str.rstrip("-="))


FORMATS = (
    AgencyFormat(
        name="UK Department for Transport",
        marks="count_point_id|cp|cp_number easting|s_ref_e|all_motor_vehicles|fdall_mv",
        crs="EPSG:27700",
    ),
    AgencyFormat(
        name="BASt hours",
        marks="zst datum stunde",
        stamped_at_end=True,
        value_faults="[adksxz]",
        prepare=_prepare_bast_hours,
    ),
    AgencyFormat(
        name="BASt stations", marks="dz_nr hi_ri1 hi_ri2", crs="EPSG:25832", prepare=_prepare_bast_stations
    ),
    AgencyFormat(name="BASt stations", marks="dz_nr", crs="EPSG:25832"),
    AgencyFormat(
        name="Paris",
        marks="iu_ac|identifiant_arc t_1h|date_et_heure_de_comptage",
        mapping={"slot_minutes": 60, "density": "k", "density_unit": "occupancy, %"},
        stamped_at_end=True,
        one_way=True,
    ),
    AgencyFormat(
        name="Madrid loops",
        marks="id|idelem fecha intensidad tipo_elem|ocupacion",
        mapping={"flow": "intensidad", "flow_unit": PER_HOUR, "speed": "vmed", "speed_unit": "km/h"},
        day_first=True,
    ),
    AgencyFormat(
        name="Madrid stations", marks="fdia fest fsen", day_first=True, prepare=_prepare_madrid_stations
    ),
    AgencyFormat(
        name="Grenoble Traffic Lab",
        purpose="detectors",
        marks=" ".join(_GRENOBLE),
        applies=lambda head, _: bool(head.text("location").str.fullmatch("[0-9a-f]{16}").any()),
        first_row=r"\d{4}-\d\d-\d\d,\d\d:\d\d:\d\d,[0-9a-f]{16},[a-z_-]+,",
        headings=lambda _: _GRENOBLE,
        mapping={"flow_unit": PER_SLOT, "density_unit": "occupancy, %", "speed_unit": "km/h"},
    ),
)
