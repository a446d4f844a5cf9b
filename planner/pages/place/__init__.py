"""The Place page: controls beside the map, and what a planner asks of the plan."""


def show() -> None:
    # Imported here, so that other pages can use `solving` and `history` without loading the rest.
    from planner.pages.place.place_page import show_page

    show_page()
