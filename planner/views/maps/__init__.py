"""The map that every page shows: describe it with `planner.views.layers`, and draw it with `show_map`."""

from planner.views.maps.events import AREA_EVENTS, MapEvent, apply_area
from planner.views.maps.view import inbox, show_map, take_clicks

__all__ = ["AREA_EVENTS", "MapEvent", "apply_area", "inbox", "show_map", "take_clicks"]
