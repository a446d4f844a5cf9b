"""Moved."""

from planner.pages.frame import Download as Download
from planner.pages.frame import show_downloads as show_downloads
from planner.pages.frame import study_stem as study_stem
