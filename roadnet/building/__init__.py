"""Make a network from tables, a graph or a few numbers."""
