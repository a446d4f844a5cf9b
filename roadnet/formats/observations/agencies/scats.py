"""SCATS volumes from signals' loops: a row for each loop and day, or for each approach."""

from roadnet.formats.observations.agencies.agency_format import AgencyFormat

_HEADINGS = ("NB_SCATS_SITE", "QT_INTERVAL_COUNT", "NB_DETECTOR", *(f"V{slot:02}" for slot in range(96)))


FORMATS = (
    AgencyFormat(
        name="SCATS",
        marks="nb_scats_site|scats_number v00",
        first_row=r"\d+,\d{4}-\d\d-\d\d[ T0:]*,\d+(,-?\d+){20,}",
        headings=lambda _: _HEADINGS,
        mapping={"at_junctions": True},
        day_first=True,
    ),
)
