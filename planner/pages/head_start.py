"""Moved."""

from planner.pages.current_plan import start_first_plan as start_first_plan
