"""A comparison as one HTML file that opens offline and prints well."""

from planner.views.report.document import report_html

__all__ = ["report_html"]
