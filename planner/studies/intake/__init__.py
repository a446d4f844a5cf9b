"""Take a planner's files in: open a project from them, or tell what each is for and add it to a study."""
