"""Road networks, one module or folder a format. `reading.py` is the way in, and lists the formats."""
