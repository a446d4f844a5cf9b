"""SUMO: a network, with its turn counts, routes and detectors."""
