"""What a file's columns say about each road: its class, lanes, speed, direction, name and volume.

The two names below were released at this path.
"""

from roadnet.formats.networks.attributes.fields import ROLES, RoadField

__all__ = ["ROLES", "RoadField"]
