"""From a network and constraints to a sensor plan."""
