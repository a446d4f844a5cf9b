"""Moved to `events`."""

from planner.views.maps.events import AREA_EVENTS as AREA_EVENTS
