"""The Studies page, and the list of studies and the notices about saving that other pages show."""

from planner.pages.studies.listing import show_recent
from planner.pages.studies.notices import show_notices
from planner.pages.studies.studies_page import show

__all__ = ["show", "show_notices", "show_recent"]
