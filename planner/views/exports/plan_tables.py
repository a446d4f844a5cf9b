from planner.views.plan_tables import is_money, year_table  # noqa: F401
