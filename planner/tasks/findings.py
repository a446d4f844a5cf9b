from planner.tasks.compare import measured_finding as measured  # noqa: F401
