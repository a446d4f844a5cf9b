"""Road centre lines from a GIS layer."""
