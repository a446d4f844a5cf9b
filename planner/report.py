"""The released import path of `planner.views.report`."""

from planner.views.report import report_html

__all__ = ["report_html"]
