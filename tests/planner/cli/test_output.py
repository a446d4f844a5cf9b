import sys

import pytest

from planner.cli.option_groups import with_option_groups
from planner.cli.output import print_notes
from roadnet.errors import Advice, Caution, by_weight, reworded

NOTES = ["One.", "Two.", Caution("Miles were guessed.", "length_unit"), "Three.", "One.", ""]
WARNING = "Warning: Miles were guessed. See --length-unit."
IN_FULL = [WARNING, "Note: One.", "Note: Two.", "Note: Three."]
FOLDED = [WARNING, "3 notes say what was read and assumed. Add --notes to see them."]


@pytest.mark.parametrize(
    ("terminal", "asked", "lines"), [(True, False, FOLDED), (True, True, IN_FULL), (False, False, IN_FULL)]
)
def test_warnings_come_first_and_a_terminal_folds_the_rest(capsys, monkeypatch, terminal, asked, lines):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with_option_groups(lambda: print_notes(NOTES))(notes=asked)
    said = capsys.readouterr().err.replace("\x1b[33m", "").replace("\x1b[0m", "")
    assert said.splitlines() == lines


def test_a_note_keeps_its_weight_and_place_in_other_words():
    caution = reworded(Caution("Off road.", "repair", cells=["a"], sites=["7"]), "x.csv: Off road.")
    assert (caution.settings, caution.cells, caution.sites) == (("repair",), ("a",), ("7",))
    advice = reworded(Advice("Read.", "fields"), "x.csv: Read.")
    assert by_weight([advice, "x.csv: Off road.", caution]) == (["x.csv: Off road."], ["x.csv: Read."])
    assert advice.settings == ("fields",)
