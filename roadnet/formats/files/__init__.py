"""Get at a file's content safely: its kind, its encoding, zips and XML."""
