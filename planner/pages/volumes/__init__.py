"""The Volumes page: counts in, and the daily traffic on every road out."""

from planner.pages.volumes.volumes_page import show

__all__ = ["show"]
