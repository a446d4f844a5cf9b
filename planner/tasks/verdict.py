from planner.tasks.plan_quality import busiest_roads_error, quality, verdict  # noqa: F401
