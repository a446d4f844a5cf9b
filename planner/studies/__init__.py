"""What a planner makes, and how it is opened, changed and kept."""
