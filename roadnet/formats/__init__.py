"""Readers and writers: `networks` and `readings`, over `files`, `tables` and `layers`."""
