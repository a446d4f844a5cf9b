def compare() -> None:
    """Being written."""
