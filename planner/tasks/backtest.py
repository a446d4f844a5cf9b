from planner.tasks.plan_quality import backtest_of  # noqa: F401
