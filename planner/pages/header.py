"""Moved to `guide`."""

from planner.pages.guide import show_top_bar

show_tools = show_top_bar
