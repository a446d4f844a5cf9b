"""Moved."""

from planner.pages.current_plan import current_request as current_request
from planner.pages.current_plan import placed as placed
