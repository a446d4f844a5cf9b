"""The Place page: controls beside the map, and what a planner asks of the plan."""
