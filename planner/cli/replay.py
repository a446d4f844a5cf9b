def replay() -> None:
    """Being written."""
