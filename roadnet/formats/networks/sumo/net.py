"""Moved to `roadnet.formats.networks.sumo_network`."""

from roadnet.formats.networks.sumo_network import LANE_IDS

__all__ = ["LANE_IDS"]
