"""The search for the least Vp, and the bounds that prove how close it came. Internal to `placement`."""
