"""Open GIS files (GeoJSON, GeoPackage and Shapefile) as shapes with attributes."""
