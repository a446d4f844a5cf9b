"""Lets `python -m planner` stand for `loopwise`."""

from planner.cli import main

main()
