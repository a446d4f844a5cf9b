"""Use the Network page's map with the mouse. Points are pixels from the map's top left corner."""

from playwright.sync_api import expect

from tests.browser.driving import settle


class Editor:
    def __init__(self, page):
        self.page = page
        self.frame = page.locator("iframe").first.content_frame
        self.map = self.frame.locator("#map_div")
        self.notice = self.frame.locator("#notice")

    def rest(self):
        """Wait until every gesture has been answered."""
        expect(self.frame.locator("#hint")).not_to_be_empty()
        expect(self.frame.locator("#busy")).to_be_hidden()
        settle(self.page)

    def start_blank(self, ground="A blank sheet"):
        self.page.get_by_role("button", name="Draw new").click()
        self.page.get_by_role("dialog").get_by_text(ground, exact=True).click()
        settle(self.page)
        self.page.get_by_role("button", name="Start drawing").click()
        expect(self.frame.locator("#empty")).to_be_visible()
        self.rest()

    def press(self, name):
        self.frame.get_by_role("button", name=name, exact=True).click()

    def hover(self, point):
        self.page.mouse.move(*self._on_page(point))

    def click(self, point):
        self.page.mouse.click(*self._on_page(point))

    def draw(self, *points):
        for point in points[:-1]:
            self.click(point)
        self.page.mouse.dblclick(*self._on_page(points[-1]))

    def drag(self, start, end):
        self.hover(start)
        self.page.mouse.down()
        self.page.mouse.move(*self._on_page(end), steps=3)
        self.page.mouse.up()

    def cells(self):
        return self.map.evaluate("() => Loopwise.view.roads.cells")

    def pixel_of(self, cell, share=0.5):
        at = self.map.evaluate("(_, [cell, share]) => Loopwise.view.pixelOf(cell, share)", [cell, share])
        return at["x"], at["y"]

    def _on_page(self, point):
        box = self.map.bounding_box()
        return box["x"] + point[0], box["y"] + point[1]
