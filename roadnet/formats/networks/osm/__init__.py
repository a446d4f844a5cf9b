"""OpenStreetMap: extracts, OSMnx graphs and downloads."""
