"""Moved to `base_map`."""

from planner.views.maps.base_map import tile_server as tile_server
