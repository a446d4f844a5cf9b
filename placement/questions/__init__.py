"""A planner's questions about a plan: how large, in what order, and what to move."""
