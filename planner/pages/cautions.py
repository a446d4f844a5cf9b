"""Moved."""

from planner.pages.messages import Remedy as Remedy
from planner.pages.messages import show_by_weight as show_by_weight
