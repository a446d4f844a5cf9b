"""A plan or a comparison as one HTML file that opens offline and prints well."""

from planner.views.report.document import comparison_report, plan_report

__all__ = ["comparison_report", "plan_report"]
