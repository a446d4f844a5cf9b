"""The Compare page: plans side by side, what-ifs by hand, and the report."""

from planner.pages.compare.compare_page import show

__all__ = ["show"]
