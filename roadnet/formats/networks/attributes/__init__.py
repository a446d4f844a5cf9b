"""What a file's columns say about each road: its class, lanes, speed, direction, name and volume."""

from roadnet.formats.networks.attributes.fields import ROLES, RoadField

__all__ = ["ROLES", "RoadField"]
