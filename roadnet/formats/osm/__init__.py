"""The released home of `download_osm`."""
