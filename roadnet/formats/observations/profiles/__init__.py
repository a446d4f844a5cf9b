"""Has moved."""

EXPORTED_HEADINGS: tuple[str, ...] = ()
