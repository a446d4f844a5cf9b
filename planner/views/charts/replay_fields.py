"""Moved to `replay_heatmaps`."""

from planner.views.charts.replay_heatmaps import Steps

__all__ = ["Steps"]
