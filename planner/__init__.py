"""What people touch: the command line, the project file and the web app. Its API is `planner.api`."""
