"""The Replay page: what a set of sensors would have shown of a day's traffic, beside the truth."""

from planner.pages.replay.replay_page import show

__all__ = ["show"]
