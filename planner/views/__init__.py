"""Results as maps, charts, tables, files and the report."""
