"""From a network and its readings to flows and densities on every cell."""
