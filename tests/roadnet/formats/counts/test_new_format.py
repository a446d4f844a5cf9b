"""Adding a format takes one new file and one line."""

import pytest

from roadnet.formats.counts import UnknownCountLayoutError
from roadnet.formats.observations import agencies
from tests.roadnet.formats.counts.tallies import DAY, day_of, hours, read, site

NEW_FILE = """
from roadnet.formats.observations.agencies.agency_format import AgencyFormat


def _prepare(sheet):
    sheet.respell("kurs", sheet["kurs"].texts.replace({"K1": "north", "K2": "south"}))


FORMATS = (
    AgencyFormat(
        name="Ruritanian Roads",
        marks="posto kiam kurs kvanto",
        mapping={"site": "posto", "time": "kiam", "direction": "kurs", "flow": "kvanto"},
        day_first=True,
        stamped_at_end=True,
        faults={"stato": "X"},
        prepare=_prepare,
    ),
)
"""
LINES = [
    "Site survey of the royal road office",
    "Posto,Kiam,Kurs,Kvanto,Stato",
    *(f"P7,05/03/2024 {hour + 1:02}:00,K2,{count}," for hour, count in enumerate(DAY)),
    "P7,06/03/2024 01:00,K2,5,X",
]


def test_a_format_is_one_file_and_one_line(tmp_path, monkeypatch):
    with pytest.raises(UnknownCountLayoutError):
        read(*LINES)

    (tmp_path / "ruritania.py").write_text(NEW_FILE)
    monkeypatch.setattr(agencies, "__path__", [*agencies.__path__, str(tmp_path)])
    monkeypatch.setattr(agencies, "MODULES", (*agencies.MODULES, "ruritania"))

    records = read(*LINES)
    assert hours(records, "P7") == day_of("2024-03-05")
    assert site(records, "P7")["bearing"] == 180
    (receipt,) = records.receipt
    assert (receipt.layout, receipt.rows, receipt.used) == ("Ruritanian Roads", 25, 24)
