"""The Network page: pick, upload, build or draw a network, and edit it."""

from planner.pages.network.network_page import show

__all__ = ["show"]
