from planner.cli.plan_options import CatalogueFile, ScoringOptions  # noqa: F401
