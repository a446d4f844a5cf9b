"""A released import path. Use `loopwise.write_report`."""

from planner.api import report_html

__all__ = ["report_html"]
