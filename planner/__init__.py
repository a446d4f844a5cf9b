"""What people touch: studies, tasks, views, the command line and the web app. Scripts use `loopwise`."""
