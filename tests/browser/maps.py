"""Look at the shared map, and use it with the mouse."""

_COUNT_PIXELS = """(canvas, wanted) => {
    const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) {
        count += data[i + 3] > 0 && (!wanted || wanted.every((value, k) => data[i + k] === value));
    }
    return count;
}"""


def painted_map(page):
    """The canvas of the page's first map, once it has been painted."""
    canvas = page.frame_locator("iframe").first.locator("canvas[data-cells]")
    canvas.wait_for()
    return canvas


def in_map(page, selector):
    return page.frame_locator("iframe").first.locator(selector)


def painted_pixels(page, colour=None):
    """How many pixels are painted at all, or in exactly this hex colour."""
    return painted_map(page).evaluate(_COUNT_PIXELS, colour and list(bytes.fromhex(colour[1:])))


def pixel_of(page, cell):
    at = painted_map(page).evaluate("(_, cell) => Loopwise.view.pixelOf(cell)", cell)
    return {"x": at["x"], "y": at["y"]}


def hover_road(page, cell):
    in_map(page, "#map_div").hover(position=pixel_of(page, cell))


def click_road(page, cell):
    in_map(page, "#map_div").click(position=pixel_of(page, cell))


def map_frame(page):
    return painted_map(page).element_handle().owner_frame()


def in_view(page, expression):
    """The value of a JavaScript expression in `view`."""
    return painted_map(page).evaluate(f"() => (view => {expression})(Loopwise.view)")


def pixel_of_spot(page, name):
    """Where a site is drawn, by its id, or a point, by its name."""
    find = "(name) => window.Loopwise.view.stops().find((spot) => (spot.pin?.id ?? spot.name) === name)?.at"
    at = map_frame(page).wait_for_function(find, arg=name).json_value()
    return {"x": at["x"], "y": at["y"]}


def click_site(page, name):
    in_map(page, "#map_div").click(position=pixel_of_spot(page, name))


def drag_point(page, name, to):
    area = in_map(page, "#map_div")
    area.drag_to(area, source_position=pixel_of_spot(page, name), target_position=to)


def draw_area(page, corners, tool="Forbid area"):
    in_map(page, ".area-tools").get_by_role("button", name=tool).click()
    for corner in corners:
        in_map(page, "#map_div").click(position=corner)
    in_map(page, ".area-tools").get_by_role("button", name="Finish").click()
