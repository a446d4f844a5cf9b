"""The released import path of `roadnet.formats.networks.osm.download`."""

from roadnet.formats.networks.osm.download import download_osm

__all__ = ["download_osm"]
