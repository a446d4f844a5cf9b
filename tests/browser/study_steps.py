"""Work on a saved study as a planner does, and look at what reached the disk."""

from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from planner.studies.storage.store import Store
from tests.browser.drawing import Editor
from tests.browser.driving import settle, visit


def stored(page, data_folder):
    """The tab's study, as it is on disk."""
    return Store(data_folder).open(parse_qs(urlsplit(page.url).query)["study"][0])


def open_editor(page, address):
    visit(page, f"/network{address[1:]}")
    (editor := Editor(page)).rest()
    return editor


def select_road(editor, cell):
    editor.rest()
    editor.click(editor.pixel_of(cell))
    expect(editor.page.get_by_text(f"{cell}, from")).to_be_visible()
    editor.rest()


def press(page, name, *, exact=True):
    page.get_by_role("button", name=name, exact=exact).click()


def csv_file(name, text):
    """As `set_input_files` takes it."""
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def upload(page, files):
    page.get_by_role("button", name="Upload").first.click()
    dialog = page.get_by_role("dialog")
    dialog.locator("input[type=file]").first.set_input_files(files)
    expect(dialog.get_by_role("button", name="Open as a new study")).to_be_enabled()
    settle(page)
    dialog.get_by_role("button", name="Open as a new study").click()
