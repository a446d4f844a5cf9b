"""GIS layers: GeoJSON, GeoPackage and Shapefile."""
