"""The Health page: which stations miscount, and when."""

from planner.pages.health.health_page import show_page as show

__all__ = ["show"]
