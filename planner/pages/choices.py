"""Moved."""

from planner.pages.widgets import choose as choose
from planner.pages.widgets import chosen as chosen
from planner.pages.widgets import kept as kept
