"""Follow the manual in the app: each label in bold is a control there, and each quotation is said."""

import re

import pytest

from tests.browser.driving import visit
from tests.browser.place_steps import finish
from tests.browser.worked_examples import WALKS, check, come_to_rest
from tests.manual_pages import PAGES, labels, quotations, text

_CONTROL = re.compile(
    r'- \'?(?:button|link|tab|radio|radiogroup|switch|spinbutton|combobox|textbox) "([^"]+)"'
)
# A figure's caption and a fold's title have no role of their own.
_CAPTIONS = "[data-testid=stMetricLabel] p, summary p"


class Seen:
    """The controls and the words of every screen on a walk."""

    def __init__(self, page, walk):
        self.controls, self.words = set(), ""
        visit(page)
        finish(page)
        for _ in walk(page):
            come_to_rest(page)
            for frame in page.frames:
                self.controls.update(_CONTROL.findall(frame.locator("body").aria_snapshot()))
            self.controls.update(page.locator(_CAPTIONS).all_inner_texts())
            self.words += " ".join(page.locator("body").inner_text().split())

    def lacks(self, markdown):
        wrong_labels = [label for label in labels(markdown) if label not in self.controls]
        return wrong_labels + [said for said in quotations(markdown) if said not in self.words]


def test_every_page_that_names_a_control_is_followed():
    followed = {name for names in WALKS.values() for name in names}
    assert {name for name in PAGES if labels(text(name)) or quotations(text(name))} <= followed


@pytest.mark.sweep
@pytest.mark.parametrize("walk", WALKS)
def test_the_app_shows_what_the_manual_says(page, walk):
    seen = Seen(page, walk)
    assert seen.lacks("".join(map(text, WALKS[walk]))) == [], sorted(seen.controls)


@pytest.mark.slow
def test_a_wrong_label_or_figure_is_noticed(page):
    seen = Seen(page, check)
    assert seen.lacks("Open **Repairs**.\n\n> 7 faults at 7 of 16 stations.\n") == []
    # The start of a label on this screen, a label on another page, words that are no control, a wrong figure.
    wrong = "**Plan**, **Backtest**, **Faulty days**\n\n> 8 faults at 7 of 16 stations.\n"
    assert seen.lacks(wrong) == ["Plan", "Backtest", "Faulty days", "8 faults at 7 of 16 stations."]
