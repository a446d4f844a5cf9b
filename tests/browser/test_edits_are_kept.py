"""Edits outlast a second tab, a search and a restart, and say what they touched."""

import pytest
from playwright.sync_api import expect

from placement import Constraints
from planner.studies.project import NamedPlan, Project
from planner.studies.storage.store import Store
from planner.studies.study import Study
from roadnet.counts import combined
from tests.browser.driving import free_port, go_to, offline_page, serve, settle, visit
from tests.browser.place_steps import draft_address, enter, finish
from tests.browser.study_steps import open_editor, press, select_road, stored
from tests.planner.studies.test_edit_summary import FORK, HELD, count, counted_cells
from tests.waiting import wait_until

pytestmark = pytest.mark.slow
CONNECTION = "data-test-connection-state"


def name_field(page):
    return page.get_by_role("textbox", name="Name", exact=True)


def save_name(page, name):
    name_field(page).fill(name)
    press(page, "Save road")
    expect(page.get_by_role("strong").filter(has_text=name).first).to_be_visible()
    settle(page)


def type_in_table(page, column, text):
    """Into the first row."""
    grid = page.get_by_test_id("stDataFrame")
    grid.click(position={"x": 30, "y": 52})
    expect(grid.locator("td[aria-selected=true]")).to_have_id("glide-cell-0-0")
    for step in range(1, column + 1):
        page.keyboard.press("ArrowRight")
        expect(grid.locator("td[aria-selected=true]")).to_have_id(f"glide-cell-{step}-0")
    page.keyboard.press("Enter")
    (field := page.locator("#portal").locator("textarea, input")).fill(text)
    field.press("Enter")
    expect(page.get_by_role("button", name="Discard 1 unsaved change")).to_be_visible()
    settle(page)


def search(page, words, rows):
    (field := page.get_by_role("textbox", name="Search the roads")).fill(words)
    field.press("Enter")
    expect(page.get_by_test_id("stDataFrame").locator("tbody tr")).to_have_count(rows)
    settle(page)


def test_two_tabs_keep_each_others_edits_and_a_search_keeps_the_tables(page, data_folder):
    address, other = draft_address(Project(FORK), data_folder), page.context.new_page()
    editor, others = open_editor(page, address), open_editor(other, address)

    def network():
        return stored(page, data_folder).project.network

    select_road(editor, "B")
    select_road(others, "A")
    name_field(page).fill("Bee")
    save_name(other, "First")
    press(page, "Save road")
    wait_until(lambda: network().names.tolist() == ["First", "Bee", ""])

    select_road(editor, "A")
    name_field(page).fill("Mine")
    save_name(other, "Second")
    press(page, "Save road")
    expect(page.get_by_text("changed the same values of 'A' meanwhile, to 'Second'")).to_be_visible()
    editor.rest()
    expect(name_field(page)).to_have_value("Mine")

    editor.click(editor.pixel_of("A", 1))
    expect(page.get_by_label("Left to C")).to_be_visible()
    editor.rest()
    page.get_by_label("Left to C").fill("25")
    save_name(other, "Third")
    press(page, "Save ratios")
    wait_until(lambda: network().onward_ratios.data.tolist() == [0.75, 0.25])
    editor.rest()

    page.get_by_role("tab", name="Roads").click()
    search(page, "Bee", rows=1)
    type_in_table(page, 4, "Typed")
    search(page, "Third", rows=1)
    search(page, "", rows=3)
    expect(page.locator("#glide-cell-4-1")).to_have_text("Typed")
    save_name(other, "Fourth")
    press(page, "Save the table")
    wait_until(lambda: network().names.tolist() == ["Fourth", "Typed", ""])
    expect(page.get_by_role("button", name="Discard")).to_have_count(0)
    settle(page)

    page.get_by_role("tab", name="Turns").click()
    expect(page.get_by_role("textbox", name="Search the turns")).to_be_visible()
    settle(page)
    type_in_table(page, 4, "60")
    press(page, "Save the table")
    wait_until(lambda: network().onward_ratios.data.tolist() == [0.6, 0.4])
    assert page.url == other.url


def test_each_edit_names_what_it_touched(page, data_folder):
    counts = combined([count("K1", cell="A"), count("K2", cell="B"), count("K3", cell="C")])
    plans = (NamedPlan("Four", ("A", "C")),)
    project = Project(FORK, Constraints(existing=frozenset("C")), settings=HELD, plans=plans, counts=counts)
    editor, line = open_editor(page, draft_address(project, data_folder)), page.get_by_role("alert").first

    editor.press("Move")
    x, y = editor.pixel_of("A")
    editor.drag((x, y), (x, y - 40))
    expect(editor.notice).to_have_text("Bent A")
    assert stored(page, data_folder).project.settings.held == HELD.held
    editor.press("Select")

    select_road(editor, "C")
    press(page, "Delete road")
    expect(line).to_contain_text(
        "Deleted C. Dropped: the existing sensor on 'C'; the held site on 'C'; "
        "the site of the plan 'Four' on 'C'; the count 'K3'."
    )
    expect(line).to_be_in_viewport(ratio=1)
    select_road(editor, "A")
    press(page, "Reverse")
    expect(line).to_contain_text(
        "Reversed A. Dropped: the count 'K1'. "
        "In doubt, as the road now runs the other way: the site of the plan 'Four' on 'A'."
    )
    editor.rest()
    page.get_by_role("tab", name="Whole network").click()
    press(page, "Expand to lanes")
    expect(line).to_contain_text("Dropped: the held site on 'B'. Moved to the lanes: the count 'K2'.")
    editor.rest()
    assert counted_cells(stored(page, data_folder).project) == (("B-L1", "B-L2"),)

    go_to(page, "Studies")
    expect(page.get_by_text("Dropped: the existing sensor on 'C'")).to_be_visible()
    press(page, "Undo")
    expect(page.get_by_text("Dropped: the held site on 'B'")).to_have_count(0)
    assert stored(page, data_folder).project.settings.held == HELD.held[:1]


def test_a_tab_stays_on_its_copy_across_a_restart_and_saves_its_first_change(chromium, tmp_path):
    port, store = free_port(), Store(tmp_path)
    original = store.save(Study(Project(FORK, Constraints(budget=1)), "Fork"), "")
    copy = store.save(original.copy(), "")

    def come_back(act):
        expect(page.get_by_test_id("stApp")).not_to_have_attribute(CONNECTION, "CONNECTED")
        # A tab with no address would open the study that was used last.
        store.mark_used(original.id, "")
        with serve(tmp_path, port, shared=False):
            expect(page.get_by_test_id("stApp")).to_have_attribute(CONNECTION, "CONNECTED")
            act()
            expect(page.get_by_role("heading", name="Fork (copy)")).to_be_visible()
            settle(page)
            assert copy.id in page.url

    def change_page():
        page.get_by_test_id("stTopNavLink").filter(has_text="Place").first.click()
        expect(page.get_by_role("spinbutton", name="New sensors to place").first).to_have_value("1")
        finish(page)

    def change_budget():
        finish(page)
        enter(page, "New sensors to place", 2)
        wait_until(lambda: store.open(copy.id).project.constraints.budget == 2)

    with offline_page(chromium, f"http://127.0.0.1:{port}") as page:
        with serve(tmp_path, port, shared=False):
            visit(page, f"/studies?study={original.id}")
            visit(page, f"/studies?study={copy.id}")
        come_back(change_page)
        come_back(change_budget)
    assert store.open(original.id).project.constraints.budget == 1
