from planner.tasks.plan_quality import evidence  # noqa: F401
